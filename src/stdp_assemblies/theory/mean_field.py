"""A theory's prediction for a whole protocol."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from stdp_assemblies.config.groups import EXC, members
from stdp_assemblies.config.schema import Experiment, TheoryName
from stdp_assemblies.config.slices import for_transfer
from stdp_assemblies.errors import TheoryError, warn_and_list
from stdp_assemblies.model.quantities import Floats, boundary_minutes, sample_minutes
from stdp_assemblies.model.start import warn_of_clipping
from stdp_assemblies.results.labels import COMPLETE, dataset, labelled
from stdp_assemblies.theory.classes import Classes
from stdp_assemblies.theory.covariances import REST
from stdp_assemblies.theory.distribution import OutOfCells
from stdp_assemblies.theory.homeostasis import initial_inhibition, out_of_reach
from stdp_assemblies.theory.integrator import Integrator, State
from stdp_assemblies.theory.observables import COEFFICIENTS, COURSES, FLAGS, Observer
from stdp_assemblies.theory.operating_point import RateModel
from stdp_assemblies.theory.scope import caveats, require_covered, start_caveats
from stdp_assemblies.theory.transfer import table_or_explanation
from stdp_assemblies.theory.validity import RangeMonitor
from stdp_assemblies.theory.wiring import initial_masses, trial_state

# The state is observed ever more rarely as a phase goes on, and interpolated in between.
_GAP_PER_ELAPSED, _GAP_STEPS = 0.25, 3
_SCALARS = (*COURSES, *COEFFICIENTS)


class _Run(NamedTuple):
    rows: list[Floats]
    histograms: list[tuple[Floats, Floats]]
    status: str
    end: State
    remarks: list[str]  # where the prediction leaves the theory's range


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


def _run(experiment: Experiment, system: Integrator) -> _Run:
    time, observer = sample_minutes(experiment), Observer(system)
    monitor = system.on_step = RangeMonitor(system.rules)
    first = REST.model_copy(update={"frozen": experiment.phases[0].frozen})
    rows, status = [observer.row(first)], COMPLETE
    histograms = [observer.histograms()] if system.distribution else []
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
        except TheoryError as error:
            status = f"stops before minute {stops[-1]:g}: {error}"
        rows += _filled_in(stops[1:], seen, times)
        if status != COMPLETE:
            break
        histograms += [observer.histograms()] if system.distribution else []
    return _Run(rows, histograms, status, system.state(), monitor.remarks())


def _continued(
    experiment: Experiment, transfer: xr.Dataset, theory: TheoryName, classes: Classes
) -> _Run:
    """The prediction of the experiment in `start_from`, for the same classes."""
    earlier = experiment.earlier
    assert earlier is not None
    same = for_transfer(earlier) == for_transfer(experiment)
    renamed = Classes(earlier.network, classes.sets, classes.alike)
    try:
        before = _predicted(
            earlier, transfer if same else table_or_explanation(earlier), theory, renamed
        )
    except TheoryError as error:
        raise TheoryError(f"in start_from: {error}") from None
    if before.status != COMPLETE:
        raise TheoryError(f"the experiment in start_from {before.status}")
    return before


def _within_bounds(state: State, experiment: Experiment) -> State:
    """A continuing experiment may have narrower bounds than the one before it."""
    masses, w_max = state.masses, experiment.excitatory_stdp.w_max
    warn_of_clipping(experiment, "ei", abs(state.w_ei).max())
    if experiment.earlier and w_max < experiment.earlier.excitatory_stdp.w_max:
        occupied = masses.single + masses.paired.sum(axis=2) > 1e-6
        warn_of_clipping(experiment, "ee", masses.weights[occupied].max())
        masses = masses._replace(weights=np.minimum(masses.weights, w_max))
    return state._replace(masses=masses)


def _predicted(
    experiment: Experiment,
    transfer: xr.Dataset,
    theory: TheoryName,
    classes: Classes,
    trial: xr.Dataset | None = None,
) -> _Run:
    require_covered(experiment, theory)
    rates, remarks = RateModel(experiment, transfer, classes), []
    if trial is not None:
        start = State(*trial_state(trial, experiment, classes))
    elif experiment.earlier:
        before = _continued(experiment, transfer, theory, classes)
        start, remarks = _within_bounds(before.end, experiment), before.remarks
    else:
        start = State(
            initial_masses(experiment, classes),
            np.full(classes.count, initial_inhibition(experiment)),
        )

    def attempt(whole_range: bool) -> _Run:
        system = Integrator(rates, theory, start, sample_minutes(experiment).size)
        if theory == "full":
            system.follow_single_weights(experiment.phases, whole_range)
        return _run(experiment, system)

    try:
        run = attempt(False)
    except OutOfCells:
        run = attempt(True)
    own = [*caveats(experiment, transfer, theory, classes, trial is not None), *run.remarks]
    if trial is not None:
        own += start_caveats(trial, experiment, theory, rates, start)
    inherited = [f"in start_from: {each}" for each in remarks if each not in own]
    return run._replace(remarks=own + inherited)


def _result(
    experiment: Experiment, rows: list[Floats], histograms: list[tuple[Floats, Floats]]
) -> xr.Dataset:
    time, boundary, names = (
        sample_minutes(experiment),
        boundary_minutes(experiment),
        list(members(experiment.network)),
    )
    values = np.full((time.size, len(_SCALARS) + 2 * len(names) + (len(names) - 1) ** 2), np.nan)
    values[: len(rows)] = np.reshape(rows, (-1, values.shape[1]))
    flags = [_SCALARS.index(name) for name in FLAGS]
    values[:, flags] = np.heaviside(values[:, flags], 0)
    widths = len(_SCALARS), len(names), len(names)
    scalars, rates, integrals, weights = np.split(values, np.cumsum(widths), axis=1)
    # As in a trial, the first sample repeats the first interval.
    means = (np.diff(integrals, axis=0) / np.diff(time)[:, None])[[0, *range(time.size - 1)]]
    variables: dict[str, Any] = {
        name: labelled("time", course, *COEFFICIENTS[name])
        if name in COEFFICIENTS
        else ("time", course)
        for name, course in zip(_SCALARS, scalars.T, strict=True)
    }
    variables["rate_group"] = ("time", "group"), rates
    variables["interval_rate_group"] = ("time", "group"), means
    variables["interval_rate_exc"] = "time", means[:, names.index(EXC)]
    variables["w_group"] = ("time", "post", "pre"), weights.reshape(time.size, len(names) - 1, -1)
    if histograms:
        densities = np.full((boundary.size, *histograms[0][1].shape), np.nan)
        densities[: len(histograms)] = [each for _, each in histograms]
        variables["weight"] = "weight", histograms[0][0]
        for kind, name in enumerate(("histogram_aa", "histogram_ab")):
            variables[name] = ("boundary", "weight"), densities[:, kind]
    return dataset(
        variables, time=time, boundary=boundary, post=names[:-1], pre=names[:-1], group=names
    )


def integrate(
    experiment: Experiment,
    transfer: xr.Dataset,
    theory: TheoryName,
    start: xr.Dataset | None = None,
) -> xr.Dataset:
    """Raises TheoryError if the initial state has no answer, and warns if a later one has none.

    `start` is a trial of `experiment.earlier`. Without one, that experiment is predicted first.
    """
    run = _predicted(experiment, transfer, theory, Classes.of(experiment, start is not None), start)
    result, remarks = _result(experiment, run.rows, run.histograms), run.remarks
    if run.status != COMPLETE:
        remarks.append(f"theory {theory!r} {run.status}")
    held = np.flatnonzero(result["homeostatic"].values[1:] == 0) + 1
    learns = any("inhibitory" not in phase.frozen for phase in experiment.phases)
    if held.size and learns and experiment.inhibitory_stdp.f and experiment.network.n_inh:
        first, bound = result.isel(time=held[0]), experiment.inhibitory_stdp.w_max
        reason = out_of_reach(
            experiment, bound if run.end.w_ei.min() == bound or first["w_ei"] == bound else 0
        )
        remarks.append(f"at minute {float(first['time']):g} {reason}")
    if (outside := result["time"].values[result["in_bounds"].values == 0]).size:
        remarks.append(
            f"theory {theory!r} has no bounds, and by minute {outside[0]:g} its mean weights leave"
            " the range from 0 to excitatory_stdp.w_max; 'full' keeps them within it"
        )
    basis = {"network": "block statistics of network.file"} if experiment.network.file else {}
    return result.assign_attrs(
        theory=theory, status=run.status, warnings=warn_and_list(remarks), **basis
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
