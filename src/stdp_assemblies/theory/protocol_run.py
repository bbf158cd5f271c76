"""Take an integrator through the phases of a protocol, and observe it on the way."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats, boundary_minutes, sample_minutes
from stdp_assemblies.results.labels import COMPLETE
from stdp_assemblies.theory.limits.validity import RangeMonitor
from stdp_assemblies.theory.network.covariances import REST
from stdp_assemblies.theory.network.homeostasis import out_of_reach
from stdp_assemblies.theory.observables import (
    Observer,
    unpacked,
)
from stdp_assemblies.theory.plasticity.integrator import Integrator
from stdp_assemblies.theory.plasticity.weights import (
    State,
)

# The state is observed ever more rarely as a phase goes on, and interpolated in between.
_GAP_PER_ELAPSED, _GAP_STEPS = 0.25, 3


class Run(NamedTuple):
    rows: list[Floats]
    histograms: list[tuple[Floats, Floats]]
    status: str
    end: State
    remarks: list[str]  # where the prediction leaves the theory's range
    at_bounds: list[str]  # the same, for the weights that reach or cross their bounds


def _next_stop(times: Floats, now: float, longest: float) -> float:
    farthest, following = np.searchsorted(times, [now + longest, now], "right")
    return float(times[max(farthest - 1, following)])


def _filled_in(stops: list[float], rows: list[Floats], times: Floats) -> list[Floats]:
    times = times[times <= stops[len(rows) - 1]] if rows else times[:0]
    if len(rows) == times.size:
        return rows
    values = PchipInterpolator(stops[: len(rows)], np.nan_to_num(rows))(times)
    values[:, np.isnan(rows[0])] = np.nan
    return list(values)


def _at_bounds(system: Integrator) -> Iterator[tuple[str, str, str]]:
    """The projections that are at or beyond a bound now: a name, its flag, and a remark."""
    circuit, theory = system.rates.circuit, system.theory
    weights = system.weights(system.motifs(), system.homeostatic_w)
    for each in system.homeostatic.rules:
        w, projection = weights[each.name], each.blocks.projection
        if w.min() <= 0 or w.max() >= each.rule.w_max:
            bound = -each.rule.w_max if w.max() >= each.rule.w_max else 0
            yield (
                each.name,
                "homeostatic",
                "at minute {:g} " + out_of_reach(circuit, projection, bound),
            )
    for name, gradual in system.gradual.items():
        w = weights[name][gradual.blocks.synapses > 0]
        if w.min(initial=0) < -1e-9 or w.max(initial=0) > gradual.learning.rule.w_max + 1e-9:
            remark = (
                f"theory {theory!r} has no bounds, and by minute {{:g}} its mean weights leave the"
                f" range from 0 to {gradual.projection.keys['w_max']}; 'full' keeps them within it"
            )
            yield name, "in_bounds", remark


def run_protocol(experiment: Experiment, system: Integrator) -> Run:
    """It ends early where the theory has no answer, and then says why in `status`."""
    time, observer = sample_minutes(experiment), Observer(system)
    monitor = system.on_step = RangeMonitor(system)
    first = REST.model_copy(update={"frozen": experiment.phases[0].frozen})
    rows, status = [observer.row(first)], COMPLETE
    has_histograms = observer.ee.distribution is not None
    histograms = [observer.histograms()] if has_histograms else []
    at_bounds: dict[str, tuple[str, str, float]] = {}
    spans = itertools.pairwise(boundary_minutes(experiment))
    for phase, (start, end) in zip(experiment.phases, spans, strict=True):
        times, seen = time[(time > start) & (time <= end)], []
        stops = [start]
        try:
            while (now := stops[-1]) < end:
                longest = min(_GAP_PER_ELAPSED * (now - start), _GAP_STEPS * system.longest_step)
                stops.append(_next_stop(times, now, longest * experiment.transfer.coarseness))
                system.advance(stops[-1] - now, phase)
                seen.append(observer.row(phase))
                for name, flag, remark in _at_bounds(system):
                    if not system.rates.circuit.projection(name).is_frozen(phase):
                        at_bounds.setdefault(name, (flag, remark, now))
        except TheoryError as error:
            status = f"stops before minute {stops[-1]:g}: {error}"
        rows += _filled_in(stops[1:], seen, times)
        if status != COMPLETE:
            break
        histograms += [observer.histograms()] if has_histograms else []
    # The interpolated margins tell the minute more exactly than the stops do.
    margins = unpacked(system.rates.circuit, rows, time.size)
    dated = [
        remark.format(time[np.argmax((time > after) & (margins[flag] <= 0))])
        for flag, remark, after in at_bounds.values()
    ]
    return Run(rows, histograms, status, system.state(), monitor.remarks(), dated)
