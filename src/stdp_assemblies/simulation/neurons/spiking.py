"""The state of all neurons, and what every model shares: threshold, reset and refractory time."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.memory import aligned_zeros
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList, Span, append
from stdp_assemblies.simulation.lowlevel.numba_internals import trailing_zeros
from stdp_assemblies.simulation.lowlevel.roles import STATE, TALLY
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import at_least, load
from stdp_assemblies.simulation.neurons.noise import VECTOR_PAIR, whole_vector_pairs
from stdp_assemblies.simulation.neurons.parameters import (
    POISSON,
    PopulationStep,
    initial_voltages,
    step_coefficients,
)

_VOLTAGE_STREAM = 2
_WIDTH = 8
_LEFT, _ENTERED = range(2)


class NeuronState(NamedTuple):
    """All populations, one after the other. Padding that never fires fills the last vectors."""

    v: Annotated[NDArray[f32], STATE]
    v_reset: NDArray[f32]
    refractory: Annotated[NDArray[f32], STATE]  # steps left, while positive
    spike_count: Annotated[NDArray[int64], STATE]  # without the padding
    # For a Poisson neuron, the sum over its spikes of the probability with which it fired.
    summed_probability: Annotated[Floats, TALLY]


def make_neurons(circuit: Circuit, dt: float, seed: int) -> NeuronState:
    size = circuit.size
    v, v_reset, refractory = (aligned_zeros(whole_vector_pairs(size), f32) for _ in range(3))
    fractions = np.random.default_rng([_VOLTAGE_STREAM, seed]).random(size)
    for population in circuit.populations:
        v[population.indices] = initial_voltages(population, fractions[population.indices], dt)
        v_reset[population.indices] = step_coefficients(population, dt).v_reset
    return NeuronState(v, v_reset, refractory, np.zeros(size, int64), np.zeros(size))


class Threshold(NamedTuple):
    """Of one thread's neurons of one kind.

    The refractory ones wait in a ring, in the order in which they fired.
    """

    neurons: Span
    state: NeuronState
    is_poisson: bool
    v_spike: f32
    v_reset: f32
    refractory_steps: int
    held: NDArray[uint64]  # the ring, whose size is a power of 2
    until: NDArray[int64]  # beside it: the last step that each neuron skips
    counts: NDArray[uint64]  # of the neurons that have left the ring, and that have entered it


def make_threshold(population: PopulationStep, state: NeuronState) -> Threshold:
    (first, last), m = population.neurons, population.coefficients
    steps_left = state.refractory[first:last]
    order = np.argsort(steps_left)[np.count_nonzero(steps_left <= 0) :]
    held = np.zeros(2 ** int(last - first).bit_length(), uint64)
    held[: order.size] = first + order
    counts = aligned_zeros(2, uint64)
    counts[_ENTERED] = order.size
    spike = m.model == POISSON, m.v_spike, m.v_reset, m.refractory_steps
    return Threshold(population.neurons, state, *spike, held, np.zeros(held.size, int64), counts)


@inlined
def take_refractory(own: Threshold, step: int) -> None:
    """Move the refractory times from the state into the ring, before this step."""
    wrap = uint64(own.held.size - 1)
    for k in range(own.counts[_LEFT], own.counts[_ENTERED]):
        own.until[k & wrap] = step - 1 + int64(own.state.refractory[own.held[k & wrap]])
        own.state.refractory[own.held[k & wrap]] = 0


@inlined
def store_refractory(own: Threshold, step: int) -> None:
    """The inverse of `take_refractory`."""
    wrap = uint64(own.held.size - 1)
    for k in range(own.counts[_LEFT], own.counts[_ENTERED]):
        own.state.refractory[own.held[k & wrap]] = own.until[k & wrap] + 1 - step


@inlined
def hold(own: Threshold, step: int) -> None:
    """Few neurons are refractory, so it is cheapest to undo their step."""
    wrap, left = uint64(own.held.size - 1), own.counts[_LEFT]
    for k in range(own.counts[_LEFT], own.counts[_ENTERED]):
        own.state.v[own.held[k & wrap]] = own.v_reset
        left += uint64(own.until[k & wrap] <= step)
    own.counts[_LEFT] = left


class Silence(NamedTuple):
    neurons: Span
    state: NeuronState


@compiled_apart
def silence(item: uint64, step: int) -> int:
    """Undo the step of these neurons, so that they cannot fire."""
    (first, last), state = unpack_at(Silence, item)
    for i in range(uint64(first), uint64(last)):
        state.v[i] = state.v_reset[i]
    return NEVER


@inlined
def fire(own: Threshold, fired: NeuronList, step: int) -> None:
    """Reset the neurons that have reached v_spike, count their spikes and add them to the list."""
    (first, last), state, v = own.neurons, own.state, own.state.v
    for start in range(first & -VECTOR_PAIR, last, VECTOR_PAIR):
        highest = np.fmax(load(v, start, _WIDTH), load(v, start + _WIDTH, _WIDTH))
        for k in range(2 * _WIDTH, VECTOR_PAIR, 2 * _WIDTH):
            pair = np.fmax(load(v, start + k, _WIDTH), load(v, start + k + _WIDTH, _WIDTH))
            highest = np.fmax(highest, pair)
        if not at_least(highest, own.v_spike):
            continue
        above = at_least(load(v, start, VECTOR_PAIR), own.v_spike)
        above &= ~uint64(0) << uint64(max(first - start, 0))  # only these neurons' bits
        above &= ~uint64(0) >> uint64(max(start + VECTOR_PAIR - last, 0))
        while above:
            i = uint64(start) + trailing_zeros(above)
            above &= above - uint64(1)
            if own.is_poisson:
                state.summed_probability[i] += v[i]
            v[i] = own.v_reset
            state.spike_count[i] += 1
            append(fired, i)
            if own.refractory_steps > 0:
                place = own.counts[_ENTERED] & uint64(own.held.size - 1)
                own.held[place], own.until[place] = i, step + own.refractory_steps
                own.counts[_ENTERED] += uint64(1)
