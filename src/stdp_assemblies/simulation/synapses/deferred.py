"""The fast engine of plasticity, which touches a synapse only at presynaptic spikes.

It serves additive rules with one exponential on each side, such as the paper's two, and works on
the weight's magnitude. Between two presynaptic spikes a weight only grows and nothing reads it, so
that growth can be deferred, and one clip at the end is exact.
With t counted from the start of an epoch, the sum over pre-before-post pairs factorises:

    w_ij = min(stored_ij + pre_j · causal_i, w_max)
    pre_j = Σ_spikes exp(t/τ),    causal_i = Σ_spikes amplitude · exp(−t/τ)

The product also counts post-before-pre pairs, so each presynaptic spike takes those out of
stored_ij. Traces never decay: at the end of an epoch they are rescaled, and weights settled.

A triplet term makes the amplitude of a spike depend on the earlier spikes of the same neuron. That
concerns only one end of the synapse, so the sum still factorises.
"""

import dataclasses
import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rows import Rows
from stdp_assemblies.model.rules import Rule, Term
from stdp_assemblies.simulation.lowlevel.jit import compiled, compiled_apart, inlined, subroutine
from stdp_assemblies.simulation.lowlevel.memory import aligned_zeros, prefetch
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList
from stdp_assemblies.simulation.lowlevel.roles import PER_THREAD, STATE
from stdp_assemblies.simulation.lowlevel.tables import Table, unpack, unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    gather,
    load,
    load_indices,
    scatter_add,
    store,
    to_float32,
)
from stdp_assemblies.simulation.synapses.bounds import Bounds, clip
from stdp_assemblies.simulation.synapses.delays import Arrivals
from stdp_assemblies.simulation.synapses.exponentials import Exponentials, exp_at, tabulate
from stdp_assemblies.simulation.synapses.short_term import spike_scale
from stdp_assemblies.simulation.synapses.wiring import Route, TargetRows, own_target, whole_vectors

# Cancellation costs a factor exp(18) of double precision: 1e-8 of an amplitude per update.
_EPOCH_TIME_CONSTANTS = 18
# Synapses in one vector; their weights fill a cache line.
_LANES = 8
# The exponentials exp(t/τ) and exp(−t/τ) of the window's two sides.
_CAUSAL_GROWTH, _CAUSAL_DECAY, _ACAUSAL_GROWTH, _ACAUSAL_DECAY = range(4)
# The fields of a rule that this engine honours. The target rate only restates `per_pre_spike`.
_HONOURED = {"causal", "acausal", "w_min", "w_max", "per_pre_spike", "target_rate_hz"}
_HONOURED |= {"pre_triplet", "post_triplet"}
_NEGLIGIBLE = 1e-100
_AHEAD = uint64(64)  # weights and traces are fetched so many places before they are needed


class PairRule(NamedTuple):
    """A rule like Eqs. 19 and 21: changes of a weight's magnitude, and decay rates per step."""

    causal: float
    causal_decay: float
    acausal: float
    acausal_decay: float
    per_pre_spike: float
    bounds: Bounds


class Triplet(NamedTuple):
    """The earlier spikes of a neuron add amplitude · Σ exp(−age/τ) to the amplitude of its next."""

    amplitude: float
    decay: float  # per step
    trace: Annotated[Floats, STATE]  # by neuron, Σ exp(t/τ); empty without an amplitude


class DeferredSynapses(NamedTuple):
    """The synapses of one projection.

    Each row starts on a cache line. The gap up to the next row holds no synapses, and is never
    read: a row ends in single synapses, as a thread's part of one does.
    """

    route: Route
    rows: TargetRows
    unpadded_starts: NDArray[np.uint64]
    rule: PairRule
    learning: float  # 0 while frozen
    epoch_steps: int
    exponentials: Exponentials
    stored: Annotated[Floats, STATE]
    pre: Annotated[Floats, STATE, PER_THREAD]
    post: Annotated[NDArray[np.complex128], STATE]  # causal + i · acausal: one load fetches both
    pre_triplet: Annotated[Triplet, PER_THREAD]
    post_triplet: Triplet


def can_defer(rule: Rule) -> bool:
    """Whether this engine is exact for a rule of magnitudes. Any unknown term rules it out."""
    acting = {
        field.name
        for field in dataclasses.fields(rule)
        if (value := getattr(rule, field.name)) != field.default
        and not (isinstance(value, Term) and value.amplitude == 0)
    }
    one_term_each = len(rule.causal) == len(rule.acausal) == 1
    grows = all(term.amplitude >= 0 for term in (*rule.causal, rule.post_triplet))
    return acting <= _HONOURED and one_term_each and grows


def make_deferred(
    route: Route, rows: Rows, terms: Rule, bounds: Bounds, weights: Floats, dt: float
) -> DeferredSynapses:
    (causal,), (acausal,) = terms.causal, terms.acausal
    sides = causal.amplitude, dt / causal.tau_ms, acausal.amplitude, dt / acausal.tau_ms
    rule = PairRule(*sides, terms.per_pre_spike, bounds)
    sizes = np.diff(rows.starts).astype(np.int64)
    triplets = [
        Triplet(amplitude, dt / tau_ms, np.zeros(size)) if amplitude else Triplet(0, 0, np.zeros(0))
        for amplitude, tau_ms, size in (
            (terms.pre_triplet.amplitude, terms.pre_triplet.tau_ms, sizes.size),
            (terms.post_triplet.amplitude, terms.post_triplet.tau_ms, route.targets.last),
        )
    ]
    fastest = max(rule.causal_decay, rule.acausal_decay, *(each.decay for each in triplets))
    epoch = max(int(_EPOCH_TIME_CONSTANTS / fastest), 1)
    starts = np.cumsum([0, *(-(-sizes // _LANES) * _LANES)])
    targets, stored = np.zeros(starts[-1], np.uint16), aligned_zeros(starts[-1], np.float64)
    for j, (first, size) in enumerate(zip(starts, sizes, strict=False)):
        targets[first : first + size] = rows.row(j)
        stored[first : first + size] = weights[rows.starts[j] : rows.starts[j + 1]]
    aligned = TargetRows(starts[:-1].astype(uint64), (starts[:-1] + sizes).astype(uint64), targets)
    pre, post = np.zeros(sizes.size), aligned_zeros(route.targets.last, np.complex128)
    rates = rule.causal_decay, -rule.causal_decay, rule.acausal_decay, -rule.acausal_decay
    exponentials = tabulate(rates, epoch)
    return DeferredSynapses(
        route, aligned, rows.starts, rule, 1.0, epoch, exponentials, stored, pre, post, *triplets
    )


class DeferredStep(NamedTuple):
    synapses: DeferredSynapses
    arrivals: Arrivals
    fired: NeuronList
    # Scratch, for each postsynaptic spike of one step.
    coincident: NDArray[uint64]  # its neuron
    earlier: Floats  # that neuron's acausal trace before it
    causal: Floats  # its amplitude


def deferred_step(synapses: DeferredSynapses, arrivals: Arrivals, own: NeuronList) -> DeferredStep:
    size = synapses.post.size + 1
    return DeferredStep(synapses, arrivals, own, np.zeros(size, uint64), *np.zeros((2, size)))


@inlined
def _triplet_amplitude(triplet: Triplet, neuron: uint64, t: int) -> float:
    """That of a spike of this neuron, which then joins the earlier ones."""
    if not triplet.trace.size:
        return 0.0
    growth, earlier = math.exp(t * triplet.decay), triplet.trace[neuron]
    triplet.trace[neuron] += growth
    return float(triplet.amplitude * earlier / growth)


@inlined
def _at_pre_spike(
    stored: Vector, causal: Vector, acausal: Vector, spike: tuple[float, ...], rule: PairRule
) -> tuple[Vector, Vector]:
    """The weight that transmits the spike, and what is stored after it."""
    before, after, decay, constant = spike
    w = np.fmin(stored + before * causal, rule.bounds.high)
    return w, clip(w + (decay * acausal + constant), rule.bounds) - after * causal


@subroutine
def _update_row(item: uint64, j: uint64, spike: tuple[float, ...], scale: float) -> None:
    """Deliver the spike of neuron j, then apply its pairs with past postsynaptic spikes.

    Each amount is rounded before it is added: a fused multiply-add in one of the two loops would
    tell threads apart.
    """
    synapses = unpack_at(DeferredSynapses, item)
    current, rows, rule = synapses.route.current, synapses.rows, synapses.rule
    stored, post, rest = synapses.stored, synapses.post, whole_vectors(rows, j, _LANES)
    for k in range(rows.starts[j], rest, uint64(_LANES)):
        targets = load_indices(rows.targets, k, _LANES)
        prefetch(stored, k + _AHEAD)
        prefetch(post, targets[0] + _AHEAD)
        causal, acausal = gather(post, targets)
        w, kept = _at_pre_spike(load(stored, k, _LANES), causal, acausal, spike, rule)
        store(stored, k, kept)
        scatter_add(current, targets, to_float32(w * scale))
    for k in range(rest, rows.ends[j]):
        i = rows.targets[k]
        single, stored[k] = _at_pre_spike(stored[k], post[i].real, post[i].imag, spike, rule)
        current[i] += f32(single * scale)


@subroutine
def _end_epoch(item: uint64) -> None:
    """Settle every weight, and move the origin of time to now."""
    synapses = unpack_at(DeferredSynapses, item)
    route, rows, _, rule, _, steps, _, stored, pre, post, pre_triplet, post_triplet = synapses
    for j in range(pre.size):
        rest, trace = whole_vectors(rows, j, _LANES), pre[j]
        for k in range(rows.starts[j], rest, uint64(_LANES)):
            prefetch(stored, k + _AHEAD + _AHEAD)
            causal = gather(post, load_indices(rows.targets, k, _LANES))[0]
            store(stored, k, clip(load(stored, k, _LANES) + trace * causal, rule.bounds))
        for k in range(rest, rows.ends[j]):
            stored[k] = clip(stored[k] + trace * post[rows.targets[k]].real, rule.bounds)
    _fade(pre, steps * rule.causal_decay)
    _fade(pre_triplet.trace, steps * pre_triplet.decay)
    _fade(post_triplet.trace[route.targets.first : route.targets.last], steps * post_triplet.decay)
    fading = math.exp(-steps * rule.acausal_decay)
    for i in range(route.targets.first, route.targets.last):
        post[i] = complex(0.0, _without_denormal(post[i].imag * fading))


@inlined
def _fade(traces: Floats, time_constants: float) -> None:
    fading = math.exp(-time_constants)
    for k in range(traces.size):
        traces[k] = _without_denormal(traces[k] * fading)


@compiled_apart
def step_deferred(item: uint64, step: int) -> int:
    """Returns the step in which the next epoch begins.

    Spikes of both neurons in the same step get half of each side of the window.
    """
    synapses, arrivals, fired, coincident, earlier, causal = unpack_at(DeferredStep, item)
    route, _, _, rule, learning, epoch, table, _, pre, post, pre_triplet, post_triplet = synapses
    t, count = int64(uint64(step) % uint64(epoch)), uint64(0)  # t counts the steps of this epoch
    if t == 0:
        _end_epoch(item)
    for k in range(fired.size[0]):
        i = own_target(route, fired.neuron[k])
        coincident[count] = i
        count += uint64(i >= 0)
    unit = rule.acausal if rule.acausal else 1.0  # of the acausal traces
    growth = exp_at(table, _ACAUSAL_GROWTH, t)
    for n in range(count):
        i = coincident[n]
        amplitude = rule.causal + _triplet_amplitude(post_triplet, i, t)
        earlier[n], causal[n] = post[i].imag, amplitude
        post[i] += complex(learning * amplitude * exp_at(table, _CAUSAL_DECAY, t), 0.0)
    last_units = 0.0
    for a in range(arrivals.bounds[0], arrivals.bounds[1]):
        j = uint64(arrivals.neuron[a])
        before = pre[j]
        after = pre[j] = before + exp_at(table, _CAUSAL_GROWTH, t)
        units = (rule.acausal + _triplet_amplitude(pre_triplet, j, t)) / unit
        units = units if units else _NEGLIGIBLE
        # The causal half goes through the acausal trace as well. Only a triplet term changes it.
        for n in range(count if units != last_units else uint64(0)):
            both = earlier[n] + (causal[n] / units + unit) / 2 * growth
            post[coincident[n]] = complex(post[coincident[n]].real, both)
        last_units = units
        decay = learning * units * exp_at(table, _ACAUSAL_DECAY, t)
        spike = before, after, decay, learning * rule.per_pre_spike
        _update_row(item, j, spike, np.float64(spike_scale(route, j, step)))
    for n in range(count):
        both = earlier[n] + (causal[n] + unit) / 2 * growth
        acausal = both + (unit - causal[n]) / 2 * growth  # which is all that later spikes get
        post[coincident[n]] = complex(post[coincident[n]].real, acausal)
    return int(step - t + epoch)


@inlined
def _without_denormal(trace: float) -> float:
    return 0.0 if abs(trace) < _NEGLIGIBLE else trace


@compiled
def read_magnitudes(table: Table, out: Floats) -> None:
    """The weights now. Reading changes nothing, so recording cannot alter a trial."""
    _, rows, unpadded, rule, _, _, _, stored, pre, post, _, _ = unpack(DeferredSynapses, table, 0)
    starts, _, targets = rows
    for j in range(pre.size):
        for k in range(unpadded[j + 1] - unpadded[j]):
            w = stored[starts[j] + k] + pre[j] * post[targets[starts[j] + k]].real
            out[unpadded[j] + k] = max(min(w, rule.bounds.high), rule.bounds.low)


def set_magnitudes(synapses: DeferredSynapses, chosen: NDArray[np.int64], values: Floats) -> None:
    """Of the synapses with these numbers. What they have yet to gain is taken out of `stored`."""
    source = np.searchsorted(synapses.unpadded_starts, chosen, "right") - 1
    place = chosen + (synapses.rows.starts - synapses.unpadded_starts[:-1]).astype(int)[source]
    waiting = synapses.pre[source] * synapses.post[synapses.rows.targets[place]].real
    synapses.stored[place] = values - waiting


def replace_magnitudes(synapses: DeferredSynapses, values: Floats) -> None:
    """Of all synapses. No growth stays deferred, so a weight at a bound is exactly there."""
    synapses.post.real = 0
    bounds = synapses.rows.starts.tolist(), synapses.rows.ends.tolist()
    for first, last, source in zip(*bounds, synapses.unpadded_starts.tolist(), strict=False):
        synapses.stored[first:last] = values[source : source + last - first]
