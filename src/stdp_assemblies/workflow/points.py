"""The predictions at the points of a sweep's batch, each kept in a file of its own."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from stdp_assemblies.config.schema import AnyTheoryName, Experiment
from stdp_assemblies.model.quantities import boundary_minutes
from stdp_assemblies.theory.mean_field import integrate_or_explain
from stdp_assemblies.theory.single_neuron.transfer import table_or_explanation
from stdp_assemblies.theory.synapses.prediction import predict_or_explain
from stdp_assemblies.workflow.batches import point_file
from stdp_assemblies.workflow.stamps import stored_or_computed

_log = logging.getLogger(__name__)


def _predict(config: dict[str, Any], theory: AnyTheoryName, seed: int) -> xr.Dataset:
    experiment = Experiment(**config)
    if theory == "synapses":  # like a sweep's trials, it keeps no single weights
        run = predict_or_explain(experiment, seed)
        return run.drop_dims([each for each in run.dims if str(each).startswith("synapse_")])
    return integrate_or_explain(experiment, table_or_explanation(experiment), theory)


def predictions(
    folder: Path,
    points: Mapping[str, dict[str, Any]],
    theories: Sequence[AnyTheoryName],
    code: str,
    seed: int = 0,
) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with its name, `hash/theory`. `code` is the fingerprint that a stored one must have.

    `seed` picks the network for the theory `synapses`.
    """
    for done, (key, config) in enumerate(points.items(), 1):
        for theory in theories:
            path, compute = point_file(key, theory, seed), partial(_predict, config, theory, seed)
            run = stored_or_computed(folder / path, config, code, compute)
            # A sweep has a stage at every boundary, whichever of them a result stores.
            stages = boundary_minutes(Experiment(**config))
            yield f"{key}/{theory}", run.drop_dims("boundary").assign_coords(boundary=stages)
        if done % 10 == 0 or "synapses" in theories:
            _log.info("point %d of %d", done, len(points))
