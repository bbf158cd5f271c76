"""The predictions at the points of a sweep's batch, each kept in a file of its own."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from stdp_assemblies.config.schema import Experiment, TheoryName
from stdp_assemblies.theory.mean_field import integrate_or_explain
from stdp_assemblies.theory.single_neuron.transfer import table_or_explanation
from stdp_assemblies.workflow.stamps import stored_or_computed

_log = logging.getLogger(__name__)


def _predict(config: dict[str, Any], theory: TheoryName) -> xr.Dataset:
    experiment = Experiment(**config)
    return integrate_or_explain(experiment, table_or_explanation(experiment), theory)


def predictions(
    folder: Path, points: Mapping[str, dict[str, Any]], theories: Sequence[TheoryName], code: str
) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with its name, `hash/theory`. `code` is the fingerprint that a stored one must have."""
    for done, (key, config) in enumerate(points.items(), 1):
        for theory in theories:
            name, compute = f"{key}/{theory}", partial(_predict, config, theory)
            yield name, stored_or_computed(folder / f"{name}.nc", config, code, compute)
        if done % 10 == 0:
            _log.info("point %d of %d", done, len(points))
