"""A theory's prediction for a whole protocol."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator
from threadpoolctl import ThreadpoolController

from stdp_assemblies.config.schema import Experiment, TheoryName
from stdp_assemblies.config.slices import for_transfer
from stdp_assemblies.errors import TheoryError, warn_and_list
from stdp_assemblies.model.circuit import EXC, Projection
from stdp_assemblies.model.quantities import Floats, boundary_minutes, sample_minutes
from stdp_assemblies.model.start import is_inherited, warn_of_clipping
from stdp_assemblies.model.translation import circuit_of, departure_from_paper
from stdp_assemblies.results.labels import COMPLETE, dataset, labelled
from stdp_assemblies.theory.limits.scope import caveats, require_covered, start_caveats
from stdp_assemblies.theory.limits.validity import RangeMonitor
from stdp_assemblies.theory.network.classes import Classes
from stdp_assemblies.theory.network.covariances import REST
from stdp_assemblies.theory.network.homeostasis import out_of_reach
from stdp_assemblies.theory.network.operating_point import RateModel
from stdp_assemblies.theory.observables import (
    COEFFICIENTS,
    DIMENSIONS,
    FLAGS,
    Observer,
    coordinates,
    unpacked,
)
from stdp_assemblies.theory.paper.network import PaperNetwork
from stdp_assemblies.theory.paper.settled import SettledIntegrator
from stdp_assemblies.theory.plasticity.distribution import OutOfCells
from stdp_assemblies.theory.plasticity.integrator import Integrator
from stdp_assemblies.theory.plasticity.weights import (
    Masses,
    State,
    initial_state,
    mean_weights,
    trial_masses,
)
from stdp_assemblies.theory.single_neuron.transfer import table_or_explanation

# The state is observed ever more rarely as a phase goes on, and interpolated in between.
_GAP_PER_ELAPSED, _GAP_STEPS = 0.25, 3
_thread_pools = functools.cache(ThreadpoolController)


class _Run(NamedTuple):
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


def _at_bounds(system: Integrator, theory: TheoryName) -> Iterator[tuple[str, str, str]]:
    """The projections that are at or beyond a bound now: a name, its flag, and a remark."""
    circuit = system.rates.circuit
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


def _run(experiment: Experiment, system: Integrator) -> _Run:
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
                for name, flag, remark in _at_bounds(system, system.theory):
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
    return _Run(rows, histograms, status, system.state(), monitor.remarks(), dated)


def _continued(
    experiment: Experiment, transfer: xr.Dataset, theory: TheoryName, classes: Classes
) -> _Run:
    """The prediction of the experiment in `start_from`, for the same classes."""
    earlier = experiment.earlier
    assert earlier is not None
    renamed = Classes(circuit_of(earlier), classes.sets, classes.alike)
    if for_transfer(earlier) != for_transfer(experiment):
        transfer = table_or_explanation(earlier)
    try:
        before = _predicted(earlier, transfer, theory, renamed)
    except TheoryError as error:
        raise TheoryError(f"in start_from: {error}") from None
    if before.status != COMPLETE:
        raise TheoryError(f"the experiment in start_from {before.status}")
    return before


def _within_bounds(masses: Masses, projection: Projection, before: Projection) -> Masses:
    """A continuing experiment may have narrower bounds than the one before it."""
    assert projection.rule and before.rule
    if (w_max := abs(projection.rule.w_max)) >= abs(before.rule.w_max):
        return masses
    mass = masses.single if masses.paired is None else masses.single + masses.paired.sum(axis=2)
    warn_of_clipping(projection, masses.weights[mass > 1e-6].max())
    return masses._replace(weights=np.minimum(masses.weights, w_max))


def rate_model(experiment: Experiment, transfer: xr.Dataset, classes: Classes) -> RateModel:
    """The paper's network also has the paper's coefficients, and the paper's theory."""
    kind = RateModel if departure_from_paper(experiment) else PaperNetwork
    return kind(experiment, transfer, classes)


def _predicted(
    experiment: Experiment,
    transfer: xr.Dataset,
    theory: TheoryName,
    classes: Classes,
    trial: xr.Dataset | None = None,
) -> _Run:
    require_covered(experiment, theory)
    rates, earlier, remarks = rate_model(experiment, transfer, classes), experiment.earlier, []
    going_on = [each for each in rates.circuit.plastic if is_inherited(each, earlier)]
    inherited: State = {}
    if trial is not None:
        inherited = {each.name: trial_masses(trial, rates.blocks[each.name]) for each in going_on}
    elif earlier:
        before = _continued(experiment, transfer, theory, classes)
        remarks = before.remarks
        for each in going_on:
            was = circuit_of(earlier).projection(each.name)
            inherited[each.name] = _within_bounds(before.end[each.name], each, was)
    start = initial_state(rates, inherited)

    def integrator() -> Integrator:
        kind = SettledIntegrator if theory == "paper" else Integrator
        return kind(rates, theory, start, sample_minutes(experiment).size)

    def attempt(whole_range: bool) -> _Run:
        system = integrator()
        if theory == "full":
            system.follow_single_weights(experiment.phases, whole_range)
        return _run(experiment, system)

    try:
        run = attempt(False)
    except OutOfCells:
        run = attempt(True)
    own = [*caveats(experiment, rates, theory, trial is not None), *run.remarks]
    if trial is not None:
        at_rest = REST.model_copy(update={"frozen": experiment.phases[0].frozen})
        point = integrator().present(at_rest).point
        own += start_caveats(trial, experiment, rates, mean_weights(rates, start), point)
    carried = [f"in start_from: {each}" for each in remarks if each not in own]
    return run._replace(remarks=own + carried)


def _result(
    experiment: Experiment, rows: list[Floats], histograms: list[tuple[Floats, Floats]]
) -> xr.Dataset:
    time, boundary = sample_minutes(experiment), boundary_minutes(experiment)
    circuit = circuit_of(experiment)
    courses = unpacked(circuit, rows, time.size)
    courses |= {name: np.heaviside(courses[name], 0) for name in FLAGS}
    # As in a trial, the first sample repeats the first interval.
    means = np.diff(courses.pop("rate_integral"), axis=0) / np.diff(time)[:, None]
    means = means[[0, *range(time.size - 1)]]
    variables: dict[str, Any] = {
        name: labelled("time", course, *COEFFICIENTS[name])
        if name in COEFFICIENTS
        else (("time", *DIMENSIONS[name]), course)
        for name, course in courses.items()
    }
    variables["interval_rate_group"] = ("time", "group"), means
    variables["interval_rate_exc"] = "time", means[:, list(circuit.groups).index(EXC)]
    if histograms:
        densities = np.full((boundary.size, *histograms[0][1].shape), np.nan)
        densities[: len(histograms)] = [each for _, each in histograms]
        variables["weight"] = "weight", histograms[0][0]
        for kind, name in enumerate(("histogram_aa", "histogram_ab")):
            variables[name] = ("boundary", "weight"), densities[:, kind]
    return dataset(variables, time=time, boundary=boundary, **coordinates(circuit))


def integrate(
    experiment: Experiment,
    transfer: xr.Dataset,
    theory: TheoryName,
    start: xr.Dataset | None = None,
) -> xr.Dataset:
    """Raises TheoryError if the initial state has no answer, and warns if a later one has none.

    `start` is a trial of `experiment.earlier`. Without one, that experiment is predicted first.
    """
    classes = Classes.of(experiment, start is not None)
    # The matrices are small, so further threads would only wait for each other.
    with _thread_pools().limit(limits=1):
        run = _predicted(experiment, transfer, theory, classes, start)
    stops = [f"theory {theory!r} {run.status}"] * (run.status != COMPLETE)
    is_loaded = any(projection.file for projection in classes.circuit.projections)
    basis = {"network": "block statistics of network.file"} if is_loaded else {}
    return _result(experiment, run.rows, run.histograms).assign_attrs(
        theory=theory,
        status=run.status,
        warnings=warn_and_list([*run.remarks, *stops, *run.at_bounds]),
        **basis,
    )


def integrate_or_explain(
    experiment: Experiment, transfer: xr.Dataset, theory: TheoryName
) -> xr.Dataset:
    """Without an answer at the start, the result is NaN throughout, and `status` says why."""
    try:
        return integrate(experiment, transfer, theory)
    except TheoryError as error:
        said = f"theory {theory!r}: {error}".replace(f": theory {theory!r}", "", 1)
        attributes = {"theory": theory, "status": str(error), "warnings": warn_and_list([said])}
        return _result(experiment, [], []).assign_attrs(attributes)
