"""Take any theory through an experiment, and make the dataset of its prediction."""

import contextlib
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import xarray as xr
from threadpoolctl import ThreadpoolController

from stdp_assemblies.errors import ConfigWarning, TheoryError, warn_and_list
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.neuron_sets import NeuronSet
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.protocol import Phase, WeightChange
from stdp_assemblies.model.quantities import Floats, boundary_minutes, sample_minutes
from stdp_assemblies.results.labels import COMPLETE
from stdp_assemblies.theory.limits import scope
from stdp_assemblies.theory.limits.monitor import RangeMonitor
from stdp_assemblies.theory.network.base import Network
from stdp_assemblies.theory.network.homeostasis import with_solved_weights
from stdp_assemblies.theory.network.operating_point import OperatingPoint
from stdp_assemblies.theory.observer import Moment, Observation, Observer
from stdp_assemblies.theory.rhythms.stages import Stage, plain_stages, stages

Ends = tuple[NeuronSet, NeuronSet]  # a presynaptic and a postsynaptic group
_thread_pools = functools.cache(ThreadpoolController)


@dataclass(frozen=True)
class Given:
    """What a prediction depends on beside its model. A theory takes what it needs."""

    last: Model  # the experiment that was asked for; the others lead up to it
    seed: int = 0
    from_trial: bool = False
    table: xr.Dataset | None = None  # saves tabulating one neuron again
    # Further time courses from a block theory: from the rule, the point and the spectra of the
    # projection among the assemblies, without any input.
    readouts: Callable[..., Observation] | None = None


class Run(NamedTuple):
    theory: Any  # at the end of the protocol
    result: xr.Dataset
    remarks: list[str]  # this and the next are those of a `RangeMonitor`
    notes: list[str]


class StartAgain(Exception):
    """A theory has misjudged how far the weights would move. It gets a second try."""


class Theory(ABC):
    """The constructor sets up the network, `start` its weights, and `steps` moves them."""

    name: ClassVar[str]
    follows_rhythms: ClassVar[bool] = False
    network: Network
    threads: int | None = 1  # for small matrices, further ones would only wait for each other

    def __init__(self, model: Model, given: Given) -> None:
        self.model, self.given, self.is_second_try = model, given, False
        self.circuit, self.among = model.circuit, model.circuit.among_assemblies
        self.time = sample_minutes(model)
        self.stages = stages(model) if self.follows_rhythms else plain_stages(model)

    @classmethod
    def refusals(cls, model: Model) -> Iterator[str]:
        """What it does not cover, worded to follow its name."""
        return iter(())

    @abstractmethod
    def start(self, origin: Run | xr.Dataset | None, monitor: RangeMonitor) -> Moment:
        """From the configured weights, or those that the earlier prediction or trial left."""

    @abstractmethod
    def change(self, projection: Projection, change: WeightChange) -> bool:
        """Change weights at the start of a phase, and say whether a bound has stopped some."""

    @abstractmethod
    def steps(self, stage: Stage) -> Iterator[Moment]:
        """Up to the stage's end, and close enough that the samples can be interpolated."""

    @abstractmethod
    def snapshot(self, point: OperatingPoint) -> Observation:
        """What it keeps of the present state at a stored boundary."""

    @abstractmethod
    def finish(self, courses: Observation, snapshots: Observation) -> xr.Dataset:
        """Its own variables, with `interval_rate_group`. The monitor gets its last remarks."""

    @classmethod
    @abstractmethod
    def restored(cls, prediction: xr.Dataset, model: Model) -> Self | None:
        """With the network of this prediction; None if that lacks what `point_at` needs."""

    @abstractmethod
    def point_at(self, stored: xr.Dataset, phase: Phase) -> OperatingPoint:
        """From what the prediction holds at the end of this phase."""

    @abstractmethod
    def covariance(self, point: OperatingPoint, phase: Phase, ends: Ends, lag_ms: Floats) -> Floats:
        """[lag], in Hz²: the mean over all pairs of different neurons of two groups."""


@contextlib.contextmanager
def _in_start_from() -> Iterator[None]:
    try:
        yield
    except TheoryError as error:
        raise TheoryError(f"in start_from: {error}") from None


def require_covered(kind: type[Theory], model: Model, from_trial: bool = False) -> None:
    """Without a trial, the experiments that this one continues must be covered too."""
    scope.require_all_pairs(model.circuit, f"theory {kind.name!r}")
    for refusal in itertools.chain(scope.beyond_all_theories(model), kind.refusals(model)):
        raise TheoryError(f"theory {kind.name!r} {refusal}")
    scope.require_noise(model.circuit)
    if model.earlier and not from_trial:
        with _in_start_from():
            require_covered(kind, model.earlier)


def _followed(
    theory: Theory, origin: Run | xr.Dataset | None, progress: Callable[[float], None]
) -> Run:
    """Where the theory has no answer, it ends and says why. From there on, the result is NaN."""
    monitor, status = RangeMonitor(theory.model), COMPLETE
    observer = Observer(
        theory.model, theory.network, theory.snapshot, theory.start(origin, monitor)
    )
    try:
        for stage in theory.stages:
            for change in stage.phase.weights:
                for projection in theory.circuit.reached_by(change):
                    if theory.change(projection, change):
                        monitor.note_clipping(projection, change)
            for minute in observer.follow(stage, theory.steps(stage)):
                progress(minute)
    except TheoryError as error:
        first_missing = observer.courses.times[observer.courses.filled]
        status = f"stops before minute {first_missing:g}: {error}"
        monitor.say(f"theory {theory.name!r} {status}")
    result = observer.result(theory.finish).assign_attrs(theory=theory.name, status=status)
    return Run(theory, result, monitor.remarks, monitor.notes)


def _carried(own: list[str], earlier: list[str]) -> list[str]:
    return own + [f"in start_from: {each}" for each in earlier if each not in own]


def _run(
    kind: type[Theory],
    model: Model,
    given: Given,
    trial: xr.Dataset | None,
    progress: Callable[[float], None],
) -> Run:
    origin: Run | xr.Dataset | None = trial
    if model.earlier and trial is None:
        with _in_start_from():
            origin = before = _run(kind, model.earlier, given, None, progress)
        if (status := before.result.attrs["status"]) != COMPLETE:
            raise TheoryError(f"the experiment in start_from {status}")
    model = scope.with_resolved_lags(model)
    if model.transfer.frequencies != given.last.transfer.frequencies:
        given = replace(given, table=None)
    theory = kind(model, given)
    with _thread_pools().limit(limits=theory.threads):
        try:
            run = _followed(theory, origin, progress)
        except StartAgain:
            theory.is_second_try = True
            run = _followed(theory, origin, progress)
    if not isinstance(origin, Run):
        return run
    remarks, notes = _carried(run.remarks, origin.remarks), _carried(run.notes, origin.notes)
    return run._replace(remarks=remarks, notes=notes)


def run(
    kind: type[Theory], given: Given, trial: xr.Dataset | None, progress: Callable[[float], None]
) -> tuple[Theory, xr.Dataset, list[str]]:
    """Predict `given.last`. It raises TheoryError if the initial state has no answer.

    `trial` is one of the experiment that it continues. Without one, that is predicted first, and
    the minutes that `progress` gets count it too. The remarks are left to the caller, and the notes
    are issued and stored here.
    """
    require_covered(kind, given.last, given.from_trial)
    first = boundary_minutes(given.last)[0] if given.from_trial else 0
    model = with_solved_weights(given.last)
    done = _run(kind, model, given, trial, lambda minute: progress(minute - first))
    notes = warn_and_list(done.notes, ConfigWarning)
    return done.theory, done.result.assign_attrs(notes=notes), done.remarks
