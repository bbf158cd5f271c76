"""Exponential integrate-and-fire neurons."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.currents import Current, in_epoch
from stdp_assemblies.simulation.fastmath import FINE, ROUGH, exp2
from stdp_assemblies.simulation.inputs import Input, external
from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.noise import PAIR
from stdp_assemblies.simulation.numba_internals import trailing_zeros
from stdp_assemblies.simulation.reach import Span
from stdp_assemblies.simulation.vectors import at_least, load, store

_WIDTH = 16


class Membrane(NamedTuple):
    """Coefficients of one Euler–Maruyama step; each term is a change of voltage in mV."""

    leak: f32  # dt g_L / C
    drive: f32  # dt (g_L V_L + µ) / C
    spike_gain: f32  # the exponential term is 2**(spike_gain V + spike_offset)
    spike_offset: f32
    noise: f32
    v_spike: f32
    v_reset: f32
    refractory_steps: f32
    careful: bool  # the shortcuts of the usual step would show


class Neurons(NamedTuple):
    """Excitatory neurons, inhibitory neurons, then padding that never fires."""

    v: NDArray[f32]
    exc: Current
    inh: Current
    refractory: NDArray[f32]  # steps left, while positive
    spike_count: NDArray[int64]  # without the padding


class Listed(NamedTuple):
    """A list of neurons, with room for all."""

    neuron: NDArray[int64]
    size: NDArray[int64]  # one element


def empty_list(room: int) -> Listed:
    return Listed(np.zeros(room, int64), np.zeros(1, int64))


@inlined
def append(listed: Listed, i: int) -> None:
    listed.neuron[uint64(listed.size[0])] = i
    listed.size[0] += 1


@inlined
def integrate(
    m: Membrane, neurons: Neurons, mix: Input, noise: NDArray[f32], step: int, own: Span
) -> None:
    """One step of every neuron, refractory or not."""
    exc, inh = neurons.exc, neurons.inh
    exc_gain, inh_gain = exc.gain[in_epoch(exc, step)], inh.gain[in_epoch(inh, step)]
    for run in range(mix.uniform.size):
        first, last = max(mix.runs[run], own[0]), min(mix.runs[run + 1], own[1])
        private, shared = external(mix, run, noise, first, last)
        sigma, drive = m.noise * private, m.noise * shared + m.drive
        for i in range(first, last, _WIDTH):
            v, current = load(neurons.v, i, _WIDTH), sigma * load(noise, i, _WIDTH) + drive
            current += exc_gain * load(exc.stored, i, _WIDTH)
            current += inh_gain * load(inh.stored, i, _WIDTH)
            if m.careful:
                v += current - m.leak * v + exp2(v, m.spike_gain, m.spike_offset, FINE)
            else:
                v = (1 - m.leak) * v + current + exp2(v, m.spike_gain, m.spike_offset, ROUGH)
            store(neurons.v, i, v)


@inlined
def list_refractory(neurons: Neurons, own: Span, refractory: Listed) -> None:
    refractory.size[0] = 0
    for i in range(own[0], own[1]):
        if neurons.refractory[i] > 0:
            append(refractory, i)


@inlined
def hold(m: Membrane, neurons: Neurons, refractory: Listed) -> None:
    """Few neurons are refractory, so it is cheapest to undo their step."""
    for k in range(refractory.size[0] - 1, -1, -1):
        i = uint64(refractory.neuron[uint64(k)])
        neurons.v[i] = m.v_reset
        neurons.refractory[i] -= f32(1)
        if neurons.refractory[i] <= 0:
            refractory.size[0] -= 1
            refractory.neuron[k] = refractory.neuron[refractory.size[0]]


@inlined
def fire(m: Membrane, neurons: Neurons, own: Span, fired: Listed, refractory: Listed) -> None:
    """List and reset the neurons that have reached the spike threshold."""
    fired.size[0] = 0
    for first in range(own[0], own[1], PAIR):
        above = at_least(load(neurons.v, first, PAIR), m.v_spike)
        while above:
            i = first + int64(trailing_zeros(above))
            above &= above - uint64(1)
            neurons.v[i] = m.v_reset
            if i < neurons.spike_count.size:
                append(fired, i)
                neurons.spike_count[i] += 1
                neurons.refractory[i] = m.refractory_steps
                if m.refractory_steps > 0:
                    append(refractory, i)
