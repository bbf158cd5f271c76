"""The single points of a batch, each kept in a file of its own."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from stdp_assemblies.config.schema import Experiment, TheoryName
from stdp_assemblies.config.slices import for_theory
from stdp_assemblies.results import storage
from stdp_assemblies.results.fingerprint import digest, fingerprint
from stdp_assemblies.theory.mean_field import integrate_or_explain
from stdp_assemblies.theory.transfer import table_or_explanation
from stdp_assemblies.workflow.staleness import is_current

_log = logging.getLogger(__name__)


def _kept(path: Path, config: Any, code: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
    if not is_current(path, config, code):
        storage.save(storage.stamp(result := compute(), config, code=code), path, shared=True)
        return result
    return storage.load(path)


def _predict(config: dict[str, Any], theory: TheoryName) -> xr.Dataset:
    experiment = Experiment(**config)
    return integrate_or_explain(experiment, table_or_explanation(experiment), theory)


def predictions(
    folder: Path, points: Mapping[str, dict[str, Any]], theories: Sequence[TheoryName], reuse: bool
) -> Iterator[tuple[str, xr.Dataset]]:
    """Each with its name, `hash/theory`."""
    for done, (key, config) in enumerate(points.items(), 1):
        for theory in theories:
            path, code = folder / key / f"{theory}.nc", fingerprint("theory.mean_field")
            if not reuse:
                path.unlink(missing_ok=True)
            yield f"{key}/{theory}", _kept(path, config, code, partial(_predict, config, theory))
        if done % 10 == 0:
            _log.info("point %d of %d", done, len(points))


def judgements(
    folder: Path,
    config: dict[str, Any],
    samples: xr.Dataset,
    members: Sequence[int],
    transfer: xr.Dataset,
) -> xr.Dataset:
    """The claims at these admissible samples."""
    from stdp_assemblies.robustness.sampling import experiments_of
    from stdp_assemblies.robustness.stand_in import StandIn, judge
    from stdp_assemblies.workflow.robustness import code

    rows = []
    for done, index in enumerate(members, 1):
        models = experiments_of(config, samples, index)
        own = [{name: for_theory(model) for name, model in models.items()}, config["studies"]]
        compute = partial(judge, StandIn(models, transfer, config["studies"]))
        rows.append(_kept(folder / f"{digest(own)}.nc", own, code(), compute))
        _log.info("sample %d of %d", done, len(members))
    return xr.concat(rows, "sample", combine_attrs="override")
