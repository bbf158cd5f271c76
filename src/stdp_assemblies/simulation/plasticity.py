"""All-to-all, additive, hard-bounded STDP that touches a synapse only at presynaptic spikes.

Both rules are one pair rule on the weight's magnitude. Between two presynaptic spikes a weight
only grows and nothing reads it, so that growth can wait, and one clip at the end is exact. With
t counted from the start of an epoch, the sum over pre-before-post pairs factorises:

    w_ij = min(stored_ij + pre_j · causal_i, w_max)
    pre_j = Σ_spikes exp(t/τ),    causal_i = Σ_spikes amplitude · exp(−t/τ)

The product also counts post-before-pre pairs, so each presynaptic spike takes those out of
stored_ij. Traces never decay: at the end of an epoch they are rescaled, and weights settled.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.derived import Floats
from stdp_assemblies.jit import compiled, inlined
from stdp_assemblies.network import Rows
from stdp_assemblies.simulation.intrinsics import prefetch

# Cancellation costs a factor exp(18) of double precision: 1e-8 of an amplitude per update.
_EPOCH_TIME_CONSTANTS = 18


class PairRule(NamedTuple):
    """Changes of a weight's magnitude, and decay rates per time step."""

    causal: float
    causal_decay: float
    acausal: float
    acausal_decay: float
    per_pre_spike: float
    w_max: float


class Plastic(NamedTuple):
    """Synapses onto excitatory neurons from one population."""

    rows: Rows
    rule: PairRule
    epoch_steps: int
    stored: Floats
    pre: Floats
    post: NDArray[np.complex128]  # causal + i · acausal, so that one load fetches both
    row_post: NDArray[np.complex128]  # scratch
    row_weight: NDArray[f32]  # scratch


def make_plastic(rows: Rows, rule: PairRule, weights: Floats, n_post: int) -> Plastic:
    epoch = int(_EPOCH_TIME_CONSTANTS / max(rule.causal_decay, rule.acausal_decay))
    pre = np.zeros(rows.starts.size - 1)
    post = np.zeros(n_post, complex)
    return Plastic(rows, rule, epoch, weights, pre, post, post.copy(), np.zeros(n_post, f32))


@inlined
def _at_most(value: float, bound: float) -> float:
    return value if value < bound else bound


@inlined
def _at_least(value: float, bound: float) -> float:
    return value if value > bound else bound


@inlined
def begin_post_spike(synapses: Plastic, i: int, t: int) -> None:
    """A presynaptic spike in this same step gets the mean of the two sides of the window."""
    rule = synapses.rule
    simultaneous = (rule.causal + rule.acausal) / 2
    synapses.post[i] += complex(
        rule.causal * math.exp(-t * rule.causal_decay),
        simultaneous * math.exp(t * rule.acausal_decay),
    )


@inlined
def end_post_spike(synapses: Plastic, i: int, t: int) -> None:
    """Presynaptic spikes in later steps get the acausal side."""
    rule = synapses.rule
    rest = (rule.acausal - rule.causal) / 2
    synapses.post[i] += complex(0.0, rest * math.exp(t * rule.acausal_decay))


@inlined
def pre_spike(synapses: Plastic, j: int, t: int, current: NDArray[f32]) -> None:
    """Deliver the spike of neuron j, then apply its pairs with past postsynaptic spikes."""
    (starts, targets), rule, _, stored, pre, post, row_post, row_weight = synapses
    first, size = starts[j], starts[j + 1] - starts[j]
    before = pre[j]
    after = pre[j] = before + math.exp(t * rule.causal_decay)
    decay = math.exp(-t * rule.acausal_decay)
    # Gather, compute, scatter: apart, the arithmetic runs on whole vectors, and the weights have
    # time to arrive from memory.
    for k in range(size):
        row_post[k] = post[targets[first + k]]
        prefetch(stored, first + k)
    for k in range(size):
        causal, acausal = row_post[k].real, row_post[k].imag
        w = _at_most(stored[first + k] + before * causal, rule.w_max)
        change = decay * acausal + rule.per_pre_spike
        stored[first + k] = _at_least(_at_most(w + change, rule.w_max), 0.0) - after * causal
        row_weight[k] = f32(w)
    for k in range(size):
        current[targets[first + k]] += row_weight[k]


@inlined
def _write_weights(synapses: Plastic, out: Floats) -> None:
    (starts, targets), rule, _, stored, pre, post, _, _ = synapses
    for j in range(pre.size):
        trace = pre[j]
        for k in range(starts[j], starts[j + 1]):
            w = stored[k] + trace * post[targets[k]].real
            out[k] = _at_least(_at_most(w, rule.w_max), 0.0)


@inlined
def end_epoch(synapses: Plastic) -> None:
    """Settle every weight, and move the origin of time to now."""
    _, rule, steps, stored, pre, post, _, _ = synapses
    _write_weights(synapses, stored)
    for j in range(pre.size):
        pre[j] = _without_denormal(pre[j] * math.exp(-steps * rule.causal_decay))
    for i in range(post.shape[0]):
        acausal = post[i].imag * math.exp(-steps * rule.acausal_decay)
        post[i] = complex(0.0, _without_denormal(acausal))


@inlined
def _without_denormal(trace: float) -> float:
    return 0.0 if abs(trace) < 1e-100 else trace


@compiled
def _read_weights(synapses: Plastic, out: Floats) -> None:
    _write_weights(synapses, out)


def magnitudes(synapses: Plastic) -> Floats:
    """The weights now. Reading changes nothing, so recording cannot alter a trial."""
    out = np.empty_like(synapses.stored)
    _read_weights(synapses, out)
    return out
