"""From the steps of any theory to the samples and the variables that a trial has too."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from stdp_assemblies.model.groups import recorded_pairs
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.quantities import Floats, mean_or_nan, sample_minutes, stored_minutes
from stdp_assemblies.results.courses import coordinates, course_variables
from stdp_assemblies.results.labels import WITH_ERRORS, dataset
from stdp_assemblies.theory.network.base import Network
from stdp_assemblies.theory.network.operating_point import OperatingPoint
from stdp_assemblies.theory.rhythms.stages import Stage

Observation = dict[str, Any]  # numbers or arrays, by name


class Errors(NamedTuple):
    """Estimates, for the rates and the weights of an operating point."""

    rate: Floats
    w: dict[str, Floats]  # a projection that is missing has none


class Moment(NamedTuple):
    minute: float
    point: OperatingPoint
    own: Observation  # for the time courses that only this theory has
    errors: Errors | None  # a theory without an estimate has NaN in its result


class _Record:
    """Observations at fixed times. It holds NaN for those that the prediction has not reached."""

    def __init__(self, times: Floats, first: Observation) -> None:
        self.times, self.filled, self.values = times, 1, Observation()
        for name, value in first.items():
            kind = np.result_type(np.asarray(value), np.float32)
            self.values[name] = np.full((times.size, *np.shape(value)), np.nan, kind)
            self.values[name][0] = value

    def add(self, seen: dict[float, Observation], until: float = np.inf) -> None:
        """Fill in the times up to the last of these minutes, which are all in one stage."""
        until = min(until, max(seen, default=-1))
        due = slice(self.filled, np.searchsorted(self.times, until, "right"))
        if not (times := self.times[due].tolist()):
            return
        self.filled, were_seen = int(due.stop), all(each in seen for each in times)
        for name, values in self.values.items():
            if were_seen:
                values[due] = [seen[each][name] for each in times]
            else:
                rows = np.array([each[name] for each in seen.values()])
                between = PchipInterpolator([*seen], np.nan_to_num(rows))(times)
                values[due] = np.where(np.isnan(rows[0]), np.nan, between)


def _result(model: Model, courses: Observation, density: Any) -> xr.Dataset:
    """It takes the rates, the weights and their errors out of `courses`."""
    values, errors = (
        course_variables(model.circuit, courses.pop(f"rate{end}"), courses.pop(f"w{end}"), density)
        for end in ("", "_error")
    )
    return dataset(
        values | {f"{name}_error": errors[name] for name in WITH_ERRORS},
        time=sample_minutes(model),
        boundary=stored_minutes(model),
        **coordinates(model.circuit),
    )


def without_answer(model: Model, others: Iterable[str]) -> xr.Dataset:
    """A result that is NaN throughout. It has these other time courses too."""
    circuit, nothing = model.circuit, np.full(sample_minutes(model).size, np.nan)
    rates, weights = (np.outer(nothing, np.ones(len(x))) for x in (circuit.groups, circuit.pairs))
    own = dict.fromkeys(others, ("time", nothing)) | interval_variable(rates[1:])
    courses = {"rate": rates, "w": weights, "rate_error": rates, "w_error": weights}
    result = _result(model, courses, [each.p for each in circuit.projections])
    return result.assign(dataset(own)).assign_attrs(notes="")


def interval_variable(rates: Floats) -> dict[str, Any]:
    """From the mean rates [interval, group]. As in a trial, the first sample repeats the next."""
    return {"interval_rate_group": (("time", "group"), np.vstack([rates[:1], rates]))}


class Observer:
    def __init__(
        self,
        model: Model,
        network: Network,
        snapshot: Callable[[OperatingPoint], Observation],
        first: Moment,
    ) -> None:
        self.model, self.network, self._snapshot = model, network, snapshot
        self._sums = {each.name: network.group_sums(each) for each in model.circuit.projections}
        self._counts = {k: sums(np.ones(first.point.w[k].size)) for k, sums in self._sums.items()}
        self._recorded = {
            x.name: recorded_pairs(model.circuit, x) for x in model.circuit.projections
        }
        learning = (end for x in model.circuit.plastic if x.learns for end in (x.pre, x.post))
        self._learning = sum({each.neurons for each in learning})
        self.courses = _Record(sample_minutes(model), self._observed(first))
        self.snapshots = _Record(stored_minutes(model), snapshot(first.point))

    def _means(self, projection: Projection, w: Floats) -> Floats:
        """Signed, by pair of groups. Counting from one weight keeps equal ones exact."""
        name, first = projection.name, w[0] if w.size else 0
        means = first + mean_or_nan(self._sums[name](w - first), self._counts[name])
        return projection.sign * means.take(self._recorded[name]) + 0

    def _observed(self, moment: Moment) -> Observation:
        self.network.require_resolved(moment.point.rate, moment.point.spectrum, self._learning)
        means = [
            self._means(each, moment.point.w[each.name]) for each in self.model.circuit.projections
        ]
        rates = self.network.by_group(moment.point.rate)
        w = np.concatenate([[], *means], axis=None)
        return {"rate": rates, "w": w, **self._errors(moment, rates, w), **moment.own}

    def _errors(self, moment: Moment, rates: Floats, w: Floats) -> Observation:
        """Those of a group are the means of its parts', since they seldom cancel."""
        if not (errors := moment.errors):
            return {"rate_error": np.nan * rates, "w_error": np.nan * w}
        means = [
            abs(self._means(each, errors.w[each.name]))
            if each.name in errors.w
            else np.zeros(len(self._recorded[each.name]))
            for each in self.model.circuit.projections
        ]
        of_weights = np.concatenate([[], *means], axis=None) + 0 * w
        return {"rate_error": self.network.by_group(errors.rate), "w_error": of_weights}

    def follow(self, stage: Stage, moments: Iterator[Moment]) -> Iterator[float]:
        """It yields each minute that is reached, and keeps what it has seen if the theory fails."""
        courses, snapshots = dict[float, Observation](), dict[float, Observation]()
        # A rhythm can have stored boundaries before its end, and a clock can tick in any stage.
        next_stored = self.snapshots.times[self.snapshots.filled]
        try:
            for moment in moments:
                courses[moment.minute] = self._observed(moment)
                if next_stored < stage.end or moment.minute == stage.end == next_stored:
                    snapshots[moment.minute] = self._snapshot(moment.point)
                # Snapshots are large, and to interpolate between two takes only their neighbours.
                if len(snapshots) > 3:
                    self.snapshots.add(snapshots, until=[*snapshots][-2])
                    del snapshots[min(snapshots)]
                yield moment.minute
        finally:
            self.courses.add(courses)
            self.snapshots.add(snapshots)

    def result(self, finish: Callable[[Observation, Observation], xr.Dataset]) -> xr.Dataset:
        """`finish` makes the theory's own variables from its time courses and its snapshots."""
        own = dict(self.courses.values)
        density = [
            mean_or_nan(self._counts[each.name][-1, -1], each.pre.size * each.post.size)
            for each in self.model.circuit.projections
        ]
        result = _result(self.model, own, density)
        others = finish(own, self.snapshots.values)
        return result.assign(others).assign_attrs(others.attrs)
