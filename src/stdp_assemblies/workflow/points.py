"""Predictions of single points, each kept in a file of its own."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from stdp_assemblies.config.schema import Experiment, TheoryName
from stdp_assemblies.results import storage
from stdp_assemblies.results.fingerprint import fingerprint
from stdp_assemblies.theory.mean_field import integrate_or_explain
from stdp_assemblies.theory.transfer import table_or_explanation
from stdp_assemblies.workflow.staleness import is_current

_log = logging.getLogger(__name__)


def prediction(path: Path, config: dict[str, Any], theory: TheoryName, reuse: bool) -> xr.Dataset:
    code = fingerprint("theory.mean_field")
    if reuse and is_current(path, config, code):
        return storage.load(path)
    experiment = Experiment(**config)
    result = integrate_or_explain(experiment, table_or_explanation(experiment), theory)
    storage.save(storage.stamp(result, config, code=code), path, shared=True)
    return result


def predictions(
    folder: Path, points: Mapping[str, dict[str, Any]], theories: Sequence[TheoryName], reuse: bool
) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with its name, `hash/theory`."""
    for done, (key, config) in enumerate(points.items(), 1):
        for theory in theories:
            name = f"{key}/{theory}"
            yield name, prediction(folder / f"{name}.nc", config, theory, reuse)
        if done % 10 == 0:
            _log.info("point %d of %d", done, len(points))
