"""The time step of neurons with conductances, rise times or adaptation.

Each model's equation is C dV/dt = I(V) − g V, where g is the sum of the synaptic conductances.
Euler's step is unstable once G = g dt / C exceeds 2. Multiplied by (1 − exp(−G)) / G, it solves the
term g V exactly, and so holds for any conductance. Without one, it is the step of `models`.
"""

import math
import warnings
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.errors import SimulationWarning
from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.synapses import Conductance
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.fastmath import FINE, exp2, horner
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined, subroutine
from stdp_assemblies.simulation.lowlevel.memory import aligned_zeros
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.roles import STATE, TALLY
from stdp_assemblies.simulation.lowlevel.tables import Matrix32, Table, Words, unpack, unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    at_least,
    filled,
    lane_numbers,
    load,
    store,
    to_float32,
    where_less,
)
from stdp_assemblies.simulation.neurons.adaptation import AdaptationStep, relaxed
from stdp_assemblies.simulation.neurons.channels import Channel, rising_rows
from stdp_assemblies.simulation.neurons.currents import current_kinds, in_period
from stdp_assemblies.simulation.neurons.external_input import RunsOfInput, input_of_run
from stdp_assemblies.simulation.neurons.models import poisson_step, restore_others, with_crossings
from stdp_assemblies.simulation.neurons.noise import step_key, uniform_integers
from stdp_assemblies.simulation.neurons.parameters import EIF, LIF, POISSON, StepCoefficients

_WIDTH = 16
_BLOCK = 1024  # neurons whose sums stay in the fastest cache
# Of (1 − exp(−G)) / G, which is right to 1e-5 for a small G.
_SMALL, _SMALL_SERIES = 1 / 16, (f32(1 / 6), f32(-1 / 2), f32(1))
# Of (exp(G) − 1) / G. Cut off here, exp(−G) is right to 0.003 for every G.
_SERIES = tuple(f32(1 / math.factorial(k)) for k in range(6, 0, -1))
_SERIES_UP_TO = 100  # from here on exp(−G) is 0, and a larger G could overflow
_NOISELESS_LIF = -1
_RESOLVED = 1.0  # at this G, the membrane's time constant is one step


class ExtendedState(NamedTuple):
    """By neuron. An array is empty if the circuit lacks its mechanism."""

    risen: Annotated[NDArray[f32], STATE]  # [current with a rise time, neuron]; see `channels`
    adaptation: Annotated[Floats, STATE]
    unresolved: Annotated[NDArray[f32], TALLY]  # the largest G so far, if that is too large


class ExtendedStep(NamedTuple):
    """All that advances the neurons of one population in one thread and phase."""

    neurons: Span
    coefficients: StepCoefficients
    channels: Words  # a table of Channel
    adaptation: AdaptationStep
    external: RunsOfInput
    noise: NDArray[f32]
    uniform_key: uint64
    v: NDArray[f32]
    unresolved: NDArray[f32]
    scratch: Matrix32  # three rows over the neurons of a block


class _Term(NamedTuple):
    """It adds values · (drive − conductance · v) to the voltages of a block."""

    values: NDArray[f32]
    drive: f32
    conductance: f32


def block_scratch() -> Matrix32:
    return aligned_zeros(3 * _BLOCK, f32).reshape(3, -1)


def make_extended_state(circuit: Circuit, padded_size: int) -> ExtendedState:
    adapts = any(each.adaptation for each in circuit.populations)
    conducts = any(isinstance(synapse, Conductance) for _, synapse in current_kinds(circuit))
    return ExtendedState(
        risen=aligned_zeros(len(rising_rows(circuit)) * padded_size, f32).reshape(-1, padded_size),
        adaptation=aligned_zeros(padded_size if adapts else 0, float),
        unresolved=aligned_zeros(padded_size if conducts else 0, f32),
    )


def warn_of_unresolved_conductances(circuit: Circuit, state: ExtendedState, dt: float) -> None:
    for population in circuit.populations:
        if largest := state.unresolved[population.indices].max(initial=0):
            warnings.warn(
                f"simulation.dt_ms = {dt:g} is long for the conductances onto {population.name},"
                f" which bring a membrane's time constant down to {dt / largest:.2g} ms. The"
                " voltage stays stable, but it moves faster than a step can show. Take a finer"
                " step, or lower the weights",
                SimulationWarning,
                stacklevel=2,
            )


@inlined
def _store_own(neurons: Span, values: NDArray[Any], i: int, new: Vector) -> None:
    """The vectors at both ends may reach to other neurons, whose lanes stay as they are."""
    if i < neurons.first or i + _WIDTH > neurons.last:
        old, lanes = load(values, i, _WIDTH), lane_numbers(_WIDTH, values.dtype.type)
        new = where_less(lanes, neurons.last - i, new, old)
        new = where_less(lanes, neurons.first - i, old, new)
    store(values, i, new)


@inlined
def _add(values: NDArray[f32], k: int, amount: Vector) -> None:
    store(values, k, load(values, k, _WIDTH) + amount)


@inlined
def _rise(channel: Channel, own: Span, t: uint64, out: NDArray[f32]) -> None:
    """Advance it, and put the channel's mean over the step into `out`."""
    rise, start = channel.rise, own.first & -_WIDTH
    head, tail = load(rise.y, start, _WIDTH), load(rise.y, (own.last - 1) & -_WIDTH, _WIDTH)
    scale, gain = channel.mean[t], rise.gain[t]
    for i in range(start, own.last, _WIDTH):
        stored, y = load(channel.stored, i, _WIDTH), load(rise.y, i, _WIDTH)
        store(out, i - start, scale * stored + rise.mean * y)
        store(rise.y, i, y + (gain * stored - rise.loss * y))
    restore_others(own, rise.y, head, tail)


@subroutine
def _channel_term(channels: Table, c: int, own: Span, t: uint64, scratch: NDArray[f32]) -> _Term:
    channel = unpack(Channel, channels, c)
    if channel.rise.y.size:
        _rise(channel, own, t, scratch)
        return _Term(scratch, channel.drive, channel.conductance)
    mean, values = channel.mean[t], channel.stored[own.first & -_WIDTH :]
    return _Term(values, mean * channel.drive, mean * channel.conductance)


@inlined
def _summed_terms(p: ExtendedStep, own: Span, sigma: f32, t: uint64) -> tuple[_Term, _Term]:
    """The noise, the channels and the adaptation, as one drive and one conductance."""
    start, sums = own.first & -_WIDTH, p.scratch
    for i in range(start, own.last, _WIDTH):
        store(sums[0], i - start, sigma * load(p.noise, i, _WIDTH))
        store(sums[1], i - start, filled(f32(0), _WIDTH))
    for c in range(len(p.channels)):
        term = _channel_term(p.channels, c, own, t, p.scratch[2])
        for k in range(0, own.last - start, _WIDTH):
            _add(sums[0], k, term.drive * load(term.values, k, _WIDTH))
            _add(sums[1], k, term.conductance * load(term.values, k, _WIDTH))
    if p.adaptation.z.size:
        for i in range(start, own.last, _WIDTH):
            z, v = load(p.adaptation.z, i, _WIDTH), load(p.v, i, _WIDTH)
            _add(sums[0], i - start, to_float32(-p.adaptation.effect * z))
            _store_own(own, p.adaptation.z, i, relaxed(p.adaptation, z, v))
    return _Term(sums[0], f32(1), f32(0)), _Term(sums[1], f32(0), f32(1))


@inlined
def _damping(conductance: Vector, neurons: Span, unresolved: NDArray[f32], i: int) -> Vector:
    """(1 − exp(−G)) / G. It also keeps the tally of those G that a step does not resolve."""
    damping = horner(_SMALL_SERIES, conductance)
    if at_least(conductance, _SMALL):
        series = horner(_SERIES, np.fmin(conductance, _SERIES_UP_TO))
        damping = where_less(conductance, _SMALL, damping, series / (1 + conductance * series))
        if at_least(conductance, _RESOLVED):
            noted = where_less(conductance, _RESOLVED, 0, conductance)
            _store_own(neurons, unresolved, i, np.fmax(load(unresolved, i, _WIDTH), noted))
    return damping


@inlined
def _step_vectors(
    p: ExtendedStep, model: int, own: Span, drive: f32, terms: tuple[_Term, _Term], step: int
) -> None:
    """`drive` is what the external input adds in this step, in mV."""
    m, key, (one, other) = p.coefficients, step_key(p.uniform_key, step), terms
    start = own.first & -_WIDTH
    for i in range(start, own.last, _WIDTH):
        v = load(p.v, i, _WIDTH)
        a, b = load(one.values, i - start, _WIDTH), load(other.values, i - start, _WIDTH)
        total = drive + one.drive * a + other.drive * b
        conductance = one.conductance * a + other.conductance * b
        if model == EIF:
            total += exp2(v, m.spike_gain, m.spike_offset, FINE)
        damping = _damping(conductance, own, p.unresolved, i)
        after = v + damping * (total - m.leak * v - conductance * v)
        if model == POISSON:
            after = poisson_step(m, total, uniform_integers(key, i))
        elif model == LIF:
            after = with_crossings(m, v, after, damping * m.noise, uniform_integers(key, i))
        store(p.v, i, after)


@subroutine
def _step_block(item: uint64, own: Span, drive: f32, terms: tuple[_Term, _Term], step: int) -> None:
    """The two usual models get loops of their own, without the terms of the others."""
    p = unpack_at(ExtendedStep, item)
    head, tail = load(p.v, own.first & -_WIDTH, _WIDTH), load(p.v, (own.last - 1) & -_WIDTH, _WIDTH)
    if p.coefficients.model == EIF:
        _step_vectors(p, EIF, own, drive, terms, step)
    elif p.coefficients.model == LIF and not p.coefficients.noise:
        _step_vectors(p, _NOISELESS_LIF, own, drive, terms, step)
    else:
        _step_vectors(p, p.coefficients.model, own, drive, terms, step)
    restore_others(own, p.v, head, tail)


@compiled_apart
def integrate_extended(item: uint64, step: int) -> int:
    """One step of every neuron of a population, refractory or not."""
    p, t = unpack_at(ExtendedStep, item), in_period(step)
    m, runs = p.coefficients, p.external.runs
    for run in range(runs.size - 1):
        low, high = max(runs[run], p.neurons.first), min(runs[run + 1], p.neurons.last)
        if low < high:
            private, shared = input_of_run(p.external, run, p.noise, low, high)
            sigma, drive = m.input_unit * private, m.input_unit * shared + m.drive
            for start in range(low & -_WIDTH, high, _BLOCK):
                own = Span(max(start, low), min(start + _BLOCK, high))
                if sigma or p.adaptation.z.size or len(p.channels) != 2:
                    terms = _summed_terms(p, own, sigma, t)
                else:
                    one = _channel_term(p.channels, 0, own, t, p.scratch[0])
                    terms = one, _channel_term(p.channels, 1, own, t, p.scratch[1])
                _step_block(item, own, drive, terms, step)
    return NEVER
