"""Normalisation, which brings each neuron's summed incoming weight back to its initial value.

Subtractive normalisation adds one shift to a neuron's weights, and divisive normalisation
multiplies them by one factor (Miller & MacKay 1994). The shift or factor is the one for which the
weights have the wanted sum after they are clipped to their bounds. It is found for one neuron at a
time, which is fast in `stepwise`, where a neuron's weights lie together. `deferred` stores them by
rows, so there all weights first move by rows, as if they had no bounds. That leaves only the
neurons at which a weight meets a bound.
"""

import warnings
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.errors import SimulationWarning
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.memory import copy_from, copy_to, prefetch
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.roles import STATE, TALLY
from stdp_assemblies.simulation.lowlevel.tables import Matrix64, unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    filled,
    gather,
    lane_sum,
    load,
    load_indices,
    scatter_add,
    store,
    where_less,
)
from stdp_assemblies.simulation.synapses.bounds import Bounds, clip
from stdp_assemblies.simulation.synapses.deferred import DeferredSynapses
from stdp_assemblies.simulation.synapses.plastic import PlasticSynapses, magnitudes
from stdp_assemblies.simulation.synapses.stepwise import StepwiseSynapses
from stdp_assemblies.simulation.synapses.wiring import Columns, TargetRows, by_target, whole_vectors

_LANES = 8
_ROW_LANES = 4
_ROUNDING = 1e-15  # relative, in double precision
_SUM_ROUNDING = 1e-12  # the same for a sum of weights
_NOTICEABLE = 1e-6  # relative, in the single precision of results
_SMALLEST_SLOPE = 1e-200  # keeps a factor finite


class Constraint(NamedTuple):
    """What the normalisation of one projection holds, and how."""

    every_steps: int
    divisive: bool
    bounds: Bounds
    columns: Columns
    sums: Annotated[Floats, STATE]  # of the magnitudes, by postsynaptic neuron
    missed: Annotated[NDArray[np.bool_], TALLY]  # the same: at some time, no factor gave its sum


class NormalisedWeights(NamedTuple):
    """A weight is stored + pre · post.real, as in `deferred`. In `stepwise`, it is `stored`."""

    constraint: Constraint
    targets: Span
    rows: TargetRows
    stored: Floats
    pre: Floats
    post: NDArray[np.complex128]
    scratch: Matrix64  # the weights onto one neuron, and what is deferred of them
    totals: Floats  # scratch, by postsynaptic neuron
    moves: NDArray[np.complex128]  # the same: factor + i · shift, so that one load fetches both


def make_constraint(projection: Projection, synapses: Any, dt: float) -> Constraint:
    """The sums to hold are those of the present weights."""
    assert projection.normalisation
    rows, n_post = synapses.rows, projection.post.size
    is_stepwise = isinstance(synapses, StepwiseSynapses)
    weights, sums, done = magnitudes(synapses, np.empty(synapses.stored.size)), np.zeros(n_post), 0
    for first, last in zip(rows.starts.tolist(), rows.ends.tolist(), strict=True):
        sums[rows.targets[first:last]] += weights[done : done + last - first]
        done += last - first
    return Constraint(
        every_steps=max(round(projection.normalisation.every_ms / dt), 1),
        divisive=projection.normalisation.kind == "divisive",
        bounds=Bounds(*map(float, projection.bounds)),
        columns=synapses.columns if is_stepwise else by_target(rows, n_post),
        sums=sums,
        missed=np.zeros(n_post, bool),
    )


def warn_of_missed_sums(projection: Projection, constraint: Constraint) -> None:
    if count := constraint.missed.sum():
        warnings.warn(
            f"{projection.keys['normalisation']} could not always restore the summed weight of "
            f"{count} of {constraint.missed.size} neurons: too many of their weights were 0, which "
            "no factor raises. Normalise more often, or use `kind: subtractive`",
            SimulationWarning,
            stacklevel=2,
        )


def normalised_weights(constraint: Constraint, synapses: PlasticSynapses) -> NormalisedWeights:
    rows, stored, targets = synapses.rows, synapses.stored, synapses.route.targets
    n_pre, n_post = rows.starts.size, constraint.sums.size
    pre, post = np.zeros(n_pre), np.zeros(n_post, complex)
    if isinstance(synapses, DeferredSynapses):
        pre, post = synapses.pre, synapses.post
    scratch = np.zeros((2, n_pre + _LANES)), np.zeros(n_post), np.zeros(n_post, complex)
    return NormalisedWeights(constraint, targets, rows, stored, pre, post, *scratch)


@inlined
def _clipped_sum(
    w: Floats, size: int, factor: float, shift: float, bounds: Bounds, following: Floats
) -> tuple[float, float, float, float]:
    """Σ clip(factor · w + shift); how many terms are above `low`, and below `high`; Σ w of those.

    NaN fills the last vector, and counts for nothing. Meanwhile `following` is fetched.
    """
    low, high = bounds
    total = above_low = below_high = sum_below_high = filled(0.0, _LANES)
    for k in range(0, size, _LANES):
        prefetch(following, k)
        before = load(w, k, _LANES)
        moved = factor * before + shift
        total += where_less(moved, np.inf, clip(moved, bounds), 0)
        above_low += where_less(low - moved, 0, 1, 0)
        below_high += where_less(moved, high, 1, 0)
        sum_below_high += where_less(moved, high, before, 0)
    return lane_sum(total), lane_sum(above_low), lane_sum(below_high), lane_sum(sum_below_high)


@inlined
def _factor_and_shift(
    constraint: Constraint, w: Floats, size: int, wanted: float, following: Floats
) -> tuple[float, float, bool]:
    """Newton's method on the clipped sum, which is piecewise linear.

    Weights meet only the bound towards which they move, so no step overshoots, and the answer is
    exact once a step brings no further weight to that bound. Where no factor is large enough,
    because too many weights are 0, the others end at the upper bound, and the last result is True.
    """
    factor, shift, moving, rising, bounds = 1.0, 0.0, np.inf, False, constraint.bounds
    while True:
        total, above_low, below_high, sum_below_high = _clipped_sum(
            w, size, factor, shift, bounds, following
        )
        if moving == np.inf:
            rising = total < wanted
        before, moving = moving, below_high if rising else above_low
        slope = sum_below_high if constraint.divisive and rising else moving
        if moving >= before or slope < _SMALLEST_SLOPE:
            return factor, shift, total < wanted * (1 - _NOTICEABLE)
        if not constraint.divisive:
            shift += (wanted - total) / slope
        elif rising:
            factor += (wanted - total) / slope
        else:
            at_low = (size - moving) * bounds.low
            factor *= (wanted - at_low) / (total - at_low)


@inlined
def _present(stored: Vector, waiting: Vector, high: float) -> Vector:
    """A weight of 0 must stay 0, and not grow from the rounding of what is deferred."""
    w = stored + waiting
    return where_less(w, _ROUNDING * waiting, 0, np.fmin(w, high))


@inlined
def _sum_rows(weights: NormalisedWeights, move_first: bool) -> None:
    """Put the sums of the weights into `totals`. Before that, it may apply `moves` and clip."""
    constraint, targets, rows, stored, pre, post, _, totals, moves = weights
    bounds = constraint.bounds
    for i in range(targets.first, targets.last):
        totals[i] = 0.0
    for j in range(pre.size):
        trace, rest = pre[j], whole_vectors(rows, j, _ROW_LANES)
        for k in range(rows.starts[j], rest, uint64(_ROW_LANES)):
            onto = load_indices(rows.targets, k, _ROW_LANES)
            waiting = gather(post, onto)[0] * trace
            w = _present(load(stored, k, _ROW_LANES), waiting, bounds.high)
            if move_first:
                factor, shift = gather(moves, onto)
                w = clip(factor * w + shift, bounds)
                store(stored, k, w - waiting)
            scatter_add(totals, onto, w)
        for k in range(rest, rows.ends[j]):
            target = rows.targets[k]
            waits = post[target].real * trace
            single = _present(stored[k], waits, bounds.high)
            if move_first:
                single = clip(moves[target].real * single + moves[target].imag, bounds)
                stored[k] = single - waits
            totals[target] += single


@inlined
def _move_by_rows(weights: NormalisedWeights) -> None:
    """Exact for the neurons at which no weight meets a bound. The new sums go into `totals`."""
    constraint, targets, _, _, _, _, _, totals, moves = weights
    starts, sums = constraint.columns.starts, constraint.sums
    _sum_rows(weights, False)
    for i in range(targets.first, targets.last):
        if constraint.divisive:
            moves[i] = complex(sums[i] / totals[i] if totals[i] > _SMALLEST_SLOPE else 1.0, 0.0)
        else:
            count = max(int64(starts[i + 1] - starts[i]), 1)
            moves[i] = complex(1.0, (sums[i] - totals[i]) / count)
    _sum_rows(weights, True)


@inlined
def _normalise(weights: NormalisedWeights) -> None:
    constraint, targets, _, stored, pre, post, scratch, totals, _ = weights
    (starts, sources, places), bounds, sums = constraint.columns, constraint.bounds, constraint.sums
    column, deferred, is_deferred = scratch[0], scratch[1], places.size > 0
    if is_deferred:
        _move_by_rows(weights)
    for i in range(targets.first, targets.last):
        if is_deferred and abs(totals[i] - sums[i]) <= _SUM_ROUNDING * sums[i]:
            continue
        first, size = starts[i], starts[i + 1] - starts[i]
        copy_from(stored, places, first, size, column)
        if is_deferred:
            for k in range(size):
                deferred[k] = pre[sources[first + k]] * post[i].real
                column[k] = _present(column[k], deferred[k], bounds.high)
        store(column, size, filled(np.nan, _LANES))
        factor, shift, missed = _factor_and_shift(
            constraint, column, int64(size), sums[i], stored[first + size :]
        )
        constraint.missed[i] |= missed
        for v in range(0, int64(size), _LANES):
            w = clip(factor * load(column, v, _LANES) + shift, bounds)
            store(column, v, w - load(deferred, v, _LANES))
        copy_to(stored, places, first, size, column)


@compiled_apart
def normalise_when_due(item: uint64, step: int) -> int:
    """At the end of a step, so that the weights are normalised at the multiples of the period."""
    weights = unpack_at(NormalisedWeights, item)
    every = weights.constraint.every_steps
    steps_left = every - 1 - step % every
    if steps_left == 0:
        _normalise(weights)
    return step + (steps_left or every)
