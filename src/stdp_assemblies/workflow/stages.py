"""Each stage reads its files, calls one science function and writes the result.

Imports are local, so that a job loads only what it uses. Nothing here may compute a result: an
edit to this file makes nothing stale.
"""

import importlib
import logging
import shutil
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from stdp_assemblies import storage
from stdp_assemblies.config.schema import Experiment, Figures, Model
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.errors import SimulationError, TheoryError, TheoryWarning

_log = logging.getLogger(__name__)
_PROGRESS_SECONDS = 20


class Task(NamedTuple):
    job: dict[str, Any]
    outputs: list[Path]
    checkpoint_s: float

    def read(self, name: str) -> xr.Dataset:
        return storage.load(self.job["inputs"][name][0])

    def experiment(self) -> Experiment:
        return Experiment.model_validate(self.job["config"])

    def write(self, result: xr.Dataset) -> None:
        stamped = storage.stamp(result, self.job["config"], self.job.get("seed", "none"))
        storage.save(stamped, self.outputs[0])

    @property
    def checkpoint(self) -> Path:
        """Not a declared output, which Snakemake would delete before a retry."""
        return self.outputs[0].with_suffix(".checkpoint")


class _Progress:
    """Lines, not a bar: several jobs share the terminal, and the log keeps them."""

    def __init__(self, total: float) -> None:
        self.total, self.first, self.shown = total, -1.0, time.monotonic()
        self.started = self.shown

    def __call__(self, minutes: float) -> None:
        now = time.monotonic()
        if self.first < 0:
            self.first, self.started = minutes, now
        elif now - self.shown > _PROGRESS_SECONDS or minutes >= self.total * (1 - 1e-9):
            left = (now - self.started) * max(self.total - minutes, 0) / (minutes - self.first)
            _log.info("minute %.4g of %.4g, %d:%02d left", minutes, self.total, *divmod(left, 60))
            self.shown = now


def network(task: Task) -> None:
    from stdp_assemblies.network import generate_network

    task.write(generate_network(Model.model_validate(task.job["config"]).network, task.job["seed"]))


def transfer(task: Task) -> None:
    from stdp_assemblies.theory.transfer import tabulate

    try:
        task.write(tabulate(Model.model_validate(task.job["config"])))
    except TheoryError as error:
        # One point of a sweep must not stop the others; whatever reads the table reports this.
        warnings.warn(str(error), TheoryWarning, stacklevel=1)
        task.write(xr.Dataset(attrs={"status": str(error)}))


def _run_trial(task: Task) -> xr.Dataset:
    from stdp_assemblies.simulation.trial import run_trial

    model = with_values(task.experiment(), {"simulation.checkpoint_s": task.checkpoint_s})
    if model.synapses.w_ei == "homeostatic":
        raise SimulationError("the theory finds no homeostatic weight; give synapses.w_ei a number")
    progress = _Progress(sum(phase.minutes for phase in model.protocol))
    return run_trial(model, task.read("network"), task.job["seed"], task.checkpoint, progress)


def trial(task: Task) -> None:
    task.write(_run_trial(task))
    task.checkpoint.unlink(missing_ok=True)


def sweep_trial(task: Task) -> None:
    from stdp_assemblies.derived import boundary_minutes
    from stdp_assemblies.labels import dataset

    try:
        result = _run_trial(task).drop_dims(["spike", "phase", "synapse_ee", "synapse_ei"])
    except SimulationError as error:
        _log.warning("warning: %s", error)
        result = dataset({}, boundary=boundary_minutes(task.experiment().protocol))
        result.attrs["status"] = str(error)
    task.write(result)
    task.checkpoint.unlink(missing_ok=True)


def average(task: Task) -> None:
    from stdp_assemblies.analysis.averages import average

    task.write(average(map(storage.load, task.job["inputs"]["trials"]), task.experiment()))


def mean_field(task: Task) -> None:
    from stdp_assemblies.theory.mean_field import integrate, no_answer

    try:
        result = integrate(task.experiment(), task.read("transfer"), task.job["theory"])
    except TheoryError as error:
        _log.warning("warning: %s", error)
        result = no_answer(task.experiment(), task.job["theory"], str(error))
    task.write(result)


def phase_planes(task: Task) -> None:
    from stdp_assemblies.theory.phase_planes import phase_planes

    task.write(phase_planes(task.experiment(), task.read("transfer")))


def sweep(task: Task) -> None:
    from stdp_assemblies.analysis.sweeps import collect

    grid, points = task.job["config"], {}
    for source in [*grid["theories"], *["simulation"] * bool(grid["seeds"])]:
        runs = [storage.load(path) for path in task.job["inputs"][source]]
        each = grid["seeds"] if source == "simulation" else 1
        points[source] = [runs[first : first + each] for first in range(0, len(runs), each)]
    task.write(collect(grid["vary"], points))


def _study(task: Task) -> Any:
    from stdp_assemblies.studies.sources import Sources

    module = importlib.import_module(f"stdp_assemblies.studies.{task.job['study']}")
    return module.compute(Sources(task.job["inputs"], task.job["config"]))


def study(task: Task) -> None:
    task.write(_study(task))


def error_table(task: Task) -> None:
    storage.write_text(_study(task), task.outputs[0])


def gain_check(task: Task) -> None:
    from stdp_assemblies.studies.gain_check import compare

    config = task.job["config"]
    model = Experiment.model_validate(config["experiment"])
    task.write(compare(model, task.read("network"), task.read("transfer"), config["seconds"]))


def figure(task: Task) -> None:
    from stdp_assemblies.figures.style import render

    module = importlib.import_module(f"stdp_assemblies.figures.{task.job['figure']}")
    render(module.draw, task.read("data"), Figures.model_validate(task.job["config"]), task.outputs)


def claims(task: Task) -> None:
    from stdp_assemblies.analysis.claims import claims_table

    table = claims_table({name: task.read(name) for name in task.job["inputs"]})
    storage.write_text(table.to_csv(index=False, lineterminator="\n"), task.outputs[0])


def parameters(task: Task) -> None:
    import yaml

    text = yaml.safe_dump(task.job["config"], allow_unicode=True, default_flow_style=None)
    storage.write_text(text, task.outputs[0])


def gallery(task: Task) -> None:
    import pandas as pd

    from stdp_assemblies.analysis.gallery import gallery_page

    page, captions = task.outputs[0], dict(task.job["captions"])
    for name in captions:
        with storage.atomic(page.with_name(f"{name}.png")) as scratch:
            shutil.copyfile(task.job["inputs"][name][0], scratch)
    table = pd.read_csv(task.job["inputs"]["claims"][0], dtype=str, keep_default_na=False)
    storage.write_text(gallery_page(captions, table), page)
