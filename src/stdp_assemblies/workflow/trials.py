"""A trial as a job: with a checkpoint, its progress in the log, and its time courses so far."""

import logging
import os
import pickle
import shlex
from pathlib import Path
from typing import Any

import xarray as xr

from stdp_assemblies.workflow.job import Progress
from stdp_assemblies.errors import SimulationError, StorageError
from stdp_assemblies.model.model import Model
from stdp_assemblies.results.storage import load, save
from stdp_assemblies.results.stored_model import stamped
from stdp_assemblies.runs.spikes import simulated
from stdp_assemblies.workflow import side_files

_log = logging.getLogger(__name__)


class _CoursesSoFar:
    """A small file beside a running trial's output. It outlives an interruption."""

    def __init__(self, output: str, model: Model, seed: int) -> None:
        self.path = Path(output).with_suffix(".so_far.nc")
        self.model, self.seed, self.is_announced = model, seed, False

    def __call__(self, courses: xr.Dataset) -> None:
        status = f"running, at minute {float(courses['time'][-1]):g}"
        try:
            save(stamped(courses, self.model, self.seed).assign_attrs(status=status), self.path)
        except StorageError as error:
            _log.warning("Going on without new time courses: %s", error)
            return
        if not self.is_announced:
            self.is_announced = True
            _log.info(
                "To see this trial so far: stdp-assemblies plot %s", shlex.quote(str(self.path))
            )


def delete_checkpoint(snakemake: Any) -> None:
    for each in side_files.with_recordings(side_files.checkpoint_of(snakemake.output[0])):
        each.unlink(missing_ok=True)


def _sharing(output: str) -> dict[str, Any]:
    """This trial's part in the plan of `beginnings`, as arguments of `run_trial`."""
    if not (folder := os.environ.get(side_files.BEGINNINGS)):
        return {}
    plan = side_files.plan_of(output, Path(folder))
    if plan.exists():
        return {"followers": pickle.loads(plan.read_bytes())}
    return {"beginning": side_files.beginning_of(output, Path(folder))}


def resumable_trial(snakemake: Any, model: Model) -> xr.Dataset:
    """The rule has the inputs `network` and perhaps `start`, and the parameter `checkpoint_s`."""
    for each in model.circuit.projections:
        if each.w is None and not model.inherits(each.name):
            key = each.keys["w"]
            raise SimulationError(f"the theory finds no homeostatic weight; give {key} a number")
    seed = int(snakemake.wildcards.seed)
    so_far = _CoursesSoFar(snakemake.output[0], model, seed)
    trial = simulated(
        model,
        load(snakemake.input.network),
        seed,
        show_courses=so_far,
        start=load(snakemake.input.start[0]) if snakemake.input.get("start") else None,
        progress=Progress(model.minutes),
        threads=snakemake.threads,
        checkpoint_path=side_files.checkpoint_of(snakemake.output[0]),
        checkpoint_s=snakemake.params.checkpoint_s,
        **_sharing(snakemake.output[0]),
    )
    so_far.path.unlink(missing_ok=True)
    return trial
