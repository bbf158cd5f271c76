"""Normalisation, which brings each neuron's summed incoming weight back to its initial value.

Subtractive normalisation adds one shift to a neuron's weights, and divisive normalisation
multiplies them by one factor (Miller & MacKay 1994). The shift or factor is the one for which the
weights have the wanted sum after they are clipped to their bounds.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Projection
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.jit import inlined, inlined_sum
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.synapses.deferred import DeferredSynapses
from stdp_assemblies.simulation.synapses.plastic import PlasticSynapses, magnitudes
from stdp_assemblies.simulation.synapses.stepwise import StepwiseSynapses
from stdp_assemblies.simulation.synapses.wiring import Columns, by_target

_ROUNDING = 1e-15  # relative, in double precision
_SMALLEST_SLOPE = 1e-200  # keeps a factor finite


class Constraint(NamedTuple):
    """What the normalisation of one projection holds, and how."""

    every_steps: int
    divisive: bool
    w_max: float
    columns: Columns
    sums: Floats  # of the magnitudes, by postsynaptic neuron


class NormalisedWeights(NamedTuple):
    """A weight is stored + pre · post.real, as in `deferred`. In `stepwise`, both traces are 0."""

    constraint: Constraint
    targets: Span
    stored: Floats
    pre: Floats
    post: NDArray[np.complex128]
    column: Floats  # scratch: the weights onto one neuron


def make_constraint(projection: Projection, synapses: PlasticSynapses, dt: float) -> Constraint:
    """The sums to hold are those of the present weights."""
    assert projection.normalisation and projection.rule
    rows, n_post = synapses.rows, projection.post.size
    weights, sums, done = magnitudes(synapses, np.empty(synapses.stored.size)), np.zeros(n_post), 0
    for first, last in zip(rows.starts.tolist(), rows.ends.tolist(), strict=True):
        sums[rows.targets[first:last]] += weights[done : done + last - first]
        done += last - first
    return Constraint(
        every_steps=max(round(projection.normalisation.every_ms / dt), 1),
        divisive=projection.normalisation.kind == "divisive",
        w_max=abs(projection.rule.w_max),
        columns=synapses.columns
        if isinstance(synapses, StepwiseSynapses)
        else by_target(rows, n_post),
        sums=sums,
    )


def normalised_weights(constraint: Constraint, synapses: PlasticSynapses) -> NormalisedWeights:
    n_pre = synapses.rows.starts.size
    if isinstance(synapses, DeferredSynapses):
        pre, post = synapses.pre, synapses.post
    else:
        pre, post = np.zeros(n_pre), np.zeros(constraint.sums.size, np.complex128)
    targets = synapses.route.targets
    return NormalisedWeights(constraint, targets, synapses.stored, pre, post, np.zeros(n_pre))


@inlined_sum
def _clipped_sum(
    w: Floats, size: uint64, factor: float, shift: float, w_max: float
) -> tuple[float, float, float, float]:
    """Σ clip(factor · w + shift); how many terms are above 0, and below w_max; Σ w of the last."""
    total = above_zero = below_max = sum_below_max = 0.0
    for k in range(size):
        moved = factor * w[k] + shift
        total += _clip(moved, w_max)
        above_zero += 1.0 if moved > 0 else 0.0
        below_max += 1.0 if moved < w_max else 0.0
        sum_below_max += w[k] if moved < w_max else 0.0
    return total, above_zero, below_max, sum_below_max


@inlined
def _clip(w: float, w_max: float) -> float:
    w = w if w < w_max else w_max
    return w if w > 0 else 0.0


@inlined
def _factor_and_shift(
    constraint: Constraint, w: Floats, size: uint64, wanted: float
) -> tuple[float, float]:
    """Newton's method on the clipped sum, which is piecewise linear.

    Weights meet only the bound towards which they move, so no step overshoots, and the answer is
    exact once a step brings no further weight to that bound. Where no factor is large enough,
    because too many weights are 0, the others end at w_max.
    """
    factor, shift, moving, rising = 1.0, 0.0, np.inf, False
    while True:
        total, above_zero, below_max, sum_below_max = _clipped_sum(
            w, size, factor, shift, constraint.w_max
        )
        if moving == np.inf:
            rising = total < wanted
        if constraint.divisive and not rising:
            return wanted / total if total > 0 else 1.0, 0.0
        before, moving = moving, below_max if rising else above_zero
        slope = sum_below_max if constraint.divisive else moving
        if moving >= before or slope < _SMALLEST_SLOPE:
            return factor, shift
        if constraint.divisive:
            factor += (wanted - total) / slope
        else:
            shift += (wanted - total) / slope


@inlined
def normalise(weights: NormalisedWeights) -> None:
    constraint, targets, stored, pre, post, column = weights
    (starts, sources, places), w_max = constraint.columns, constraint.w_max
    for i in range(targets.first, targets.last):
        first, size, causal = starts[i], starts[i + 1] - starts[i], post[i].real
        for k in range(size):
            deferred = pre[sources[first + k]] * causal
            w = _clip(stored[places[first + k]] + deferred, w_max)
            # A weight of 0 must stay 0, and not grow from the rounding of what is deferred.
            column[k] = w if w > _ROUNDING * deferred else 0.0
        factor, shift = _factor_and_shift(constraint, column, size, constraint.sums[i])
        for k in range(size):
            w = _clip(factor * column[k] + shift, w_max)
            stored[places[first + k]] = w - pre[sources[first + k]] * causal
