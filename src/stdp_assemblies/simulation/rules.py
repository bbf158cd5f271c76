"""Any excitatory rule, applied at each spike of either neuron.

A spike changes each of its synapses by a sum over the traces of the neuron at the other end. A rule
is a piece that adds to the coefficients of that sum; `_gather` lists the pieces. As in
`plasticity`, traces are stored as Σ exp(t/τ), and rescaled at the end of each epoch.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.config.schema import ExcitatoryStdp, Exponential
from stdp_assemblies.model.network import Rows
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import window
from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.reach import Reach, Span, whole

_EPOCH_TIME_CONSTANTS = 100
UP, DOWN = 0, 1


class End(NamedTuple):
    """The presynaptic or the postsynaptic end of the synapses, and what a spike there does."""

    amplitude: Floats  # of each exponential, paired with the other end's traces
    per_spike: float
    triplet: float
    trace: Floats  # [neuron, term]: those that the other end reads, and last the triplet's own
    decay: Floats  # of each trace, per step


class Stepwise(NamedTuple):
    rows: Reach
    columns: Rows  # the presynaptic neurons of each neuron
    position: NDArray[np.uint32]  # of those synapses in `stored`
    pre: End
    post: End
    exponent: float
    w_max: float
    learning: float  # 0 while frozen
    epoch_steps: int
    stored: Floats
    change: Floats  # scratch, [UP or DOWN, term]: the coefficients, and last a constant
    coincident: Floats  # scratch, [neuron, UP or DOWN]: for presynaptic spikes in this same step


def make_stepwise(rows: Rows, rule: ExcitatoryStdp, weights: Floats, dt: float) -> Stepwise:
    n, sides, triplet = rows.starts.size - 1, window(rule), rule.triplet
    Terms = tuple[Exponential, ...]

    def end(reads: Terms, leaves: Terms, per_spike: float, a3: float, tau_ms: float) -> End:
        decay = np.array([*(dt / term.tau_ms for term in leaves), dt / tau_ms * bool(a3)])
        amplitude = np.array([term.amplitude for term in reads], float)
        return End(amplitude, per_spike, a3, np.zeros((n, decay.size)), decay)

    pre = end(sides.acausal, sides.causal, rule.per_pre_spike, -triplet.a3_minus, triplet.tau_x_ms)
    post = end(sides.causal, sides.acausal, rule.per_post_spike, triplet.a3_plus, triplet.tau_y_ms)
    position = np.argsort(rows.targets, kind="stable").astype(np.uint32)
    starts = np.cumsum([0, *np.bincount(rows.targets, minlength=n)]).astype(uint64)
    return Stepwise(
        rows=whole(rows),
        columns=Rows(starts, rows.sources()[position]),
        position=position,
        pre=pre,
        post=post,
        exponent=rule.weight_exponent,
        w_max=rule.w_max,
        learning=1.0,
        epoch_steps=int(_EPOCH_TIME_CONSTANTS / max(*pre.decay, *post.decay, 1e-9)),
        stored=np.array(weights, float),
        change=np.zeros((2, max(pre.decay.size, post.decay.size))),
        coincident=np.zeros((n, 2)),
    )


@inlined
def _add(change: Floats, term: int, amount: float) -> None:
    change[UP if amount > 0 else DOWN, term] += amount


@inlined
def _pairs(change: Floats, end: End) -> None:
    for term in range(end.amplitude.size):
        _add(change, term, end.amplitude[term])


@inlined
def _single_spikes(change: Floats, end: End) -> None:
    _add(change, change.shape[1] - 1, end.per_spike)


@inlined
def _triplets(change: Floats, end: End, neuron: int, t: int) -> None:
    """Pfister & Gerstner 2006: the neuron's own earlier spikes scale the first exponential."""
    if end.triplet != 0:
        _add(change, 0, end.triplet * end.trace[neuron, -1] * math.exp(-t * end.decay[-1]))


@inlined
def _gather(synapses: Stepwise, end: End, neuron: int, t: int) -> None:
    change = synapses.change
    for term in range(change.shape[1]):
        change[UP, term] = change[DOWN, term] = 0
    _pairs(change, end)
    _single_spikes(change, end)
    _triplets(change, end, neuron, t)


@inlined
def _updated(synapses: Stepwise, w: float, up: float, down: float) -> float:
    """Gütig et al. 2003: potentiation fades towards w_max, and depression towards 0."""
    exponent, share = synapses.exponent, w * (1 / synapses.w_max)
    if exponent == 1:
        up, down = up * (1 - share), down * share
    elif exponent != 0:
        up = up * max(1 - share, 0.0) ** exponent if up != 0 else 0.0
        down = down * share**exponent if down != 0 else 0.0
    return max(min(w + synapses.learning * (up + down), synapses.w_max), 0.0)


@inlined
def _fade(change: Floats, other: End, t: int) -> None:
    for term in range(other.decay.size - 1):
        fading = math.exp(-t * other.decay[term])
        change[UP, term] *= fading
        change[DOWN, term] *= fading


@inlined
def _summed(change: Floats, other: End, neuron: uint64) -> tuple[float, float]:
    up, down = change[UP, -1], change[DOWN, -1]
    for term in range(uint64(other.decay.size - 1)):
        up += change[UP, term] * other.trace[neuron, term]
        down += change[DOWN, term] * other.trace[neuron, term]
    return up, down


@inlined
def _leave_trace(end: End, neuron: int, t: int, size: float, own: float) -> None:
    for term in range(end.decay.size - 1):
        end.trace[neuron, term] += size * math.exp(t * end.decay[term])
    end.trace[neuron, -1] += own * math.exp(t * end.decay[-1])


@inlined
def begin_post_spike(synapses: Stepwise, i: int, t: int) -> None:
    """A presynaptic spike in this same step gets half of each side of the window."""
    change, (starts, sources), stored = synapses.change, synapses.columns, synapses.stored
    _gather(synapses, synapses.post, i, t)
    for term in range(synapses.post.amplitude.size):
        synapses.coincident[i, UP] += change[UP, term] / 2
        synapses.coincident[i, DOWN] += change[DOWN, term] / 2
    _fade(change, synapses.pre, t)
    for k in range(starts[i], starts[i + 1]):
        up, down = _summed(change, synapses.pre, uint64(sources[k]))
        place = uint64(synapses.position[k])
        stored[place] = _updated(synapses, stored[place], up, down)
    _leave_trace(synapses.post, i, t, 0.5, 0.0)


@inlined
def end_post_spike(synapses: Stepwise, i: int, t: int) -> None:
    _leave_trace(synapses.post, i, t, 0.5, 1.0)
    synapses.coincident[i, UP] = synapses.coincident[i, DOWN] = 0


@inlined
def pre_spike(synapses: Stepwise, j: int, t: int, current: NDArray[f32], growth: f32) -> None:
    change, (starts, ends, targets), stored = synapses.change, synapses.rows, synapses.stored
    _gather(synapses, synapses.pre, j, t)
    _fade(change, synapses.post, t)
    for k in range(starts[j], ends[j]):
        i = uint64(targets[k])
        current[i] += f32(stored[k]) * growth
        up, down = _summed(change, synapses.post, i)
        up, down = up + synapses.coincident[i, UP], down + synapses.coincident[i, DOWN]
        stored[k] = _updated(synapses, stored[k], up, down)
    _leave_trace(synapses.pre, j, t, 1.0, 1.0)


@inlined
def _rescale(end: End, steps: int, own: Span) -> None:
    for term in range(end.decay.size):
        fading = math.exp(-steps * end.decay[term])
        for neuron in range(own[0], own[1]):
            trace = end.trace[neuron, term] * fading
            end.trace[neuron, term] = trace if trace > 1e-100 else 0.0


@inlined
def end_epoch(synapses: Stepwise, own: Span) -> None:
    _rescale(synapses.pre, synapses.epoch_steps, (0, synapses.pre.trace.shape[0]))
    _rescale(synapses.post, synapses.epoch_steps, own)
