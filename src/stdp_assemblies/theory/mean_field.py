"""The theories `all_paths` and `full`, which average over blocks of synapses."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from stdp_assemblies.model.model import Model
from stdp_assemblies.model.parameters import WEIGHT
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.protocol import Phase, WeightChange
from stdp_assemblies.model.quantities import Floats, mean_or_nan, stored_minutes
from stdp_assemblies.results.courses import assembly_errors, assembly_variables
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.theory.accuracy.block_errors import BlockErrors
from stdp_assemblies.theory.driver import Ends, Given, Run, Theory
from stdp_assemblies.theory.limits import scope, validity
from stdp_assemblies.theory.limits.monitor import RangeMonitor
from stdp_assemblies.theory.network.classes import Classes
from stdp_assemblies.theory.network.covariances import (
    REST,
    Covariances,
    LinearCovariances,
    NonlinearCovariances,
    in_time,
)
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel, Weights
from stdp_assemblies.theory.observer import Moment, Observation, interval_variable
from stdp_assemblies.theory.plasticity import weights
from stdp_assemblies.theory.plasticity.integrator import Integrator
from stdp_assemblies.theory.rhythms.stages import Stage, has_rhythms

# The state is observed ever more rarely as a phase goes on, and interpolated in between.
_GAP_PER_ELAPSED, _GAP_STEPS = 0.25, 3
_HISTOGRAM_CELLS = 100


class AllPaths(Theory):
    """Linear response over all paths, and mean weights without bounds."""

    name, follows_rhythms = "all_paths", True
    knows_its_error = False  # the estimate is that of `full`, and this theory leaves out more
    network: RateModel
    rate_model: ClassVar[type[RateModel]] = RateModel
    covariances: ClassVar[Covariances] = LinearCovariances
    integrator: ClassVar[type[Integrator]] = Integrator

    def __init__(self, model: Model, given: Given) -> None:
        super().__init__(model, given)
        # Experiments in a row have the same classes, so that the weights can carry over.
        last = Classes.of(given.last, given.from_trial)
        classes = Classes(model.circuit, last.sets, last.alike)
        self.network = self.rate_model(model, given.table, classes, has_rhythms(given.last))
        for each in model.circuit.projections:
            if each.listed or (given.from_trial and model.inherits(each.name)):
                self.network.blurred[each.name] = classes.blurred_groups()

    @classmethod
    def refusals(cls, model: Model) -> Iterator[str]:
        yield from scope.beyond_rhythms(model)
        yield from scope.beyond_mean_weights(model.circuit)

    def _starting_system(self, origin: Run | xr.Dataset | None) -> Integrator:
        state: weights.WeightState = {}
        held: Weights = origin.theory.system.held() if isinstance(origin, Run) else {}
        for name, blocks in self.network.blocks.items():
            if origin is None or not self.model.inherits(name):
                state[name] = weights.initial_histogram(blocks)
            elif isinstance(origin, Run):
                end, was = origin.theory.system.state(), origin.theory.network.blocks[name]
                state[name] = weights.within_bounds(end[name], blocks.projection, was.projection)
            else:
                state[name] = weights.trial_histogram(origin, blocks)
                if blocks.projection.normalisation:
                    held[name] = weights.held_means(origin, blocks)
        spare_steps = self._stops.size + len(self.stages)
        return self.integrator(self.network, self.covariances, state, spare_steps, held)

    def start(self, origin: Run | xr.Dataset | None, monitor: RangeMonitor) -> Moment:
        self._stops = np.union1d(self.time, stored_minutes(self.model))  # where a step may end
        self.system = self._starting_system(origin)
        self.monitor, self.margins = monitor, validity.Margins(self.system)
        inherited = [name for name in self.network.blocks if self.model.inherits(name)]
        spread = {
            name: weights.input_spread(origin, each)
            for name, each in self.network.gradual.items()
            if isinstance(origin, xr.Dataset) and name in inherited and each.synapses.any()
        }
        self.errors = self.system.on_step = BlockErrors(self.system, spread)
        if isinstance(origin, Run):
            self.errors.inherit(origin.theory.errors, inherited)
        # [interval, group]: the rate since the previous sample, divided by a rhythm's mean rate.
        self.modulation = np.ones((self.time.size - 1, len(self.circuit.groups)))
        at_rest = REST.model_copy(update={"frozen": self.model.phases[0].frozen})
        first = self._moment(self.time[0], at_rest)
        monitor.say(*validity.caveats(self.network))
        monitor.say(*validity.start_caveats(spread, self.network, first.point))
        return first

    def change(self, projection: Projection, change: WeightChange) -> bool:
        self.errors.change(projection.name, change)
        return self.system.change(projection.name, change)

    def steps(self, stage: Stage) -> Iterator[Moment]:
        (phase, start, end), now, system = stage, stage.start, self.system
        possible = np.union1d(self._stops[(self._stops > start) & (self._stops <= end)], [end])
        system.begin(phase)
        while now < end:
            longest = min(_GAP_PER_ELAPSED * (now - start), _GAP_STEPS * system.longest_step)
            reach = now + longest * self.network.coarseness
            farthest, following = np.searchsorted(possible, [reach, now], "right")
            before, now = now, float(possible[max(farthest - 1, following)])
            system.advance(now - before, phase)
            if now >= self.time[-1]:
                system.catch_up()
            moment = self._moment(now, phase)
            if course := moment.point.course:
                first, last = np.searchsorted(self.time, [before, now], "right") - 1
                seconds = 60 * (self.time[first : last + 1] - start)
                extra = np.diff(course.surplus(seconds), axis=0) / np.diff(seconds)[:, None]
                mean = np.maximum(self.network.by_group(course.mean), 1e-300)
                self.modulation[first:last] = np.maximum(1 + self.network.by_group(extra) / mean, 0)
            self.margins.note_bounds(self.name, phase, before)
            yield moment

    def _moment(self, minute: float, phase: Phase) -> Moment:
        point = self.system.present_point(phase)
        own = {"spikes": self.network.by_group(self.system.rate_integral)}
        own |= self.margins.at(point) | self._of_assemblies(phase)
        errors = self.errors.at(point, phase)
        if self.among:
            blocks = self.network.blocks[self.among.name]
            of_blocks = errors.w[self.among.name] if self.knows_its_error else np.nan
            own |= assembly_errors(blocks.pairs_by_kind * blocks.density.forward, of_blocks)
        return Moment(minute, point, own, errors if self.knows_its_error else None)

    def _squares(self, name: str) -> Floats:
        """[block]: the mean of w², which only `full` knows."""
        return np.full(self.network.blocks[name].entries.size, np.nan)

    def _of_assemblies(self, phase: Phase) -> Observation:
        """Their weights, and the `readouts`."""
        if not self.among:
            return {}
        name, point = self.among.name, self.system.present_point(phase)
        if point.cycle_parts or self.network.classes.stimulus(phase).lags.size:
            point = point._replace(course=None, cycle_parts=())
            covariances = self.system.spectra(point, phase, under=REST)
        else:
            covariances = self.system.present(phase).spectra
        own = self.system.gradual[name]
        pairs, powers = own.blocks.pairs_by_kind, [point.w[name] ** 0, point.w[name]]
        sums = pairs * own.density.forward @ np.transpose([*powers, self._squares(name)])
        moments = np.column_stack([sums, pairs @ own.motifs[1]])
        values = {k: v[0] for k, v in assembly_variables(self.circuit, moments[None]).items()}
        if self.given.readouts:
            values |= self.given.readouts(own.learning, point, covariances[name])
        return values

    def snapshot(self, point: OperatingPoint) -> Observation:
        return {"w_block": np.concatenate([[], *(point.w[name] for name in self.network.blocks)])}

    def finish(self, courses: Observation, snapshots: Observation) -> xr.Dataset:
        self.monitor.say(*self.errors.remarks(at_least=not self.knows_its_error))
        self.monitor.say(*self.margins.remarks(self.time, courses))
        self.monitor.notes += self.margins.notes(self.time, courses)
        courses |= {name: np.heaviside(courses[name], 0) for name in validity.FLAGS}
        rates = np.diff(courses.pop("spikes"), axis=0) / np.diff(self.time)[:, None]
        meaning, stored = "mean magnitude of a block's weights", snapshots["w_block"]
        w_block = labelled(("boundary", "block"), stored, WEIGHT, meaning)
        w_block.attrs["from_trial"] = int(self.given.from_trial)
        variables: dict[str, Any] = {name: ("time", each) for name, each in courses.items()}
        variables |= interval_variable(rates * self.modulation) | {"w_block": w_block}
        block = labelled("block", np.arange(stored.shape[1]), "1", "synapses between two classes")
        result = dataset(variables, block=block)
        files = scope.loaded_files(self.circuit)
        return result.assign_attrs(network=f"block statistics of {files}") if files else result

    @classmethod
    def restored(cls, prediction: xr.Dataset, model: Model) -> Self | None:
        if "w_block" not in prediction:
            return None
        return cls(model, Given(model, from_trial=bool(prediction["w_block"].attrs["from_trial"])))

    def point_at(self, stored: xr.Dataset, phase: Phase) -> OperatingPoint:
        blocks = self.network.blocks
        ends = np.cumsum([each.entries.size for each in blocks.values()], dtype=int)
        w = dict(zip(blocks, np.split(stored["w_block"].values, ends), strict=False))
        state = {name: weights.all_equal(blocks[name], each) for name, each in w.items()}
        return self.integrator(self.network, self.covariances, state, 0).point(w, phase, False)

    def covariance(self, point: OperatingPoint, phase: Phase, ends: Ends, lag_ms: Floats) -> Floats:
        """The inverse Fourier transform of the cross-spectrum. A wave adds that of the rates."""
        classes, pairs = self.network.classes, self.network.classes.pairs_between(*ends)
        shares = mean_or_nan(pairs, pairs.sum())
        spectrum: Any = shares @ sum(
            each.share * self.covariances(self.network, each.point, each.phase).mean_pairs()
            for each in point.over_time(phase)
        )
        covariance = in_time(self.network.frequency, spectrum, lag_ms)
        if point.course:
            covariance += point.course.over_lag(classes.target, classes.source, shares, lag_ms)
        return covariance


class Full(AllPaths):
    """It adds the higher orders of the shared input, and distributions of bounded weights."""

    name, covariances, knows_its_error = "full", NonlinearCovariances, True

    @classmethod
    def refusals(cls, model: Model) -> Iterator[str]:
        return scope.beyond_rhythms(model)

    def _starting_system(self, origin: Run | xr.Dataset | None) -> Integrator:
        system = super()._starting_system(origin)
        system.follow_single_weights([each.phase for each in self.stages], self.is_second_try)
        self._bins = np.zeros(0)  # of the histograms within and between assemblies
        if self.among and (cells := system.gradual[self.among.name].distribution):
            count = cells.weights.shape[1] if cells.span == cells.bounds.width else _HISTOGRAM_CELLS
            self._bins = cells.bounds.low + (np.arange(count) + 0.5) * cells.bounds.width / count
        return system

    def _squares(self, name: str) -> Floats:
        own = self.system.gradual[name]
        return (own.histogram.marginal(own.density) * own.histogram.weights**2).sum(axis=1)

    def snapshot(self, point: OperatingPoint) -> Observation:
        if not (self.among and self._bins.size):
            return super().snapshot(point)
        within, between = self.system.gradual[self.among.name].densities_by_kind(self._bins)
        return super().snapshot(point) | {"histogram_aa": within, "histogram_ab": between}

    def finish(self, courses: Observation, snapshots: Observation) -> xr.Dataset:
        result = super().finish(courses, snapshots)
        own = {k: (("boundary", "weight"), v) for k, v in snapshots.items() if k not in result}
        return result.assign(dataset(own, weight=self._bins)) if own else result
