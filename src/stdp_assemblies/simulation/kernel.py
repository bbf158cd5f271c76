"""The time step of the spiking network. docs/model.md gives the order of events."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float32 as f32
from numpy import int32, uint64
from numpy.typing import NDArray

from stdp_assemblies.jit import compiled, inlined
from stdp_assemblies.network import Rows
from stdp_assemblies.simulation.fastmath import exp2
from stdp_assemblies.simulation.intrinsics import (
    CACHE_LINE,
    LANES,
    lanes_at_least,
    prefetch,
    use_widest_vectors,
)
from stdp_assemblies.simulation.noise import fill_normal
from stdp_assemblies.simulation.plasticity import (
    Plastic,
    begin_post_spike,
    end_epoch,
    end_post_spike,
    pre_spike,
)

# Keeps a decaying current out of the slow denormal range.
_FLOOR = f32(1e-20)


class Membrane(NamedTuple):
    """Coefficients of one Euler–Maruyama step; each term is a change of voltage in mV."""

    leak: f32  # dt g_L / C
    drive: f32  # dt (g_L V_L + µ) / C
    spike_gain: f32  # the exponential term is 2**(spike_gain V + spike_offset)
    spike_offset: f32
    noise: f32
    exc_gain: f32
    inh_gain: f32
    exc_decay: f32
    inh_decay: f32
    v_spike: f32
    v_reset: f32
    refractory_steps: int32


class Neurons(NamedTuple):
    """Excitatory neurons, inhibitory neurons, then padding that never fires."""

    v: NDArray[f32]
    exc: NDArray[f32]  # synaptic currents, as magnitudes in units of ε
    inh: NDArray[f32]
    refractory: NDArray[int32]  # steps left
    spike_count: NDArray[np.int64]


class Circuit(NamedTuple):
    n_exc: int
    n_inh: int
    assemblies: int
    membrane: Membrane
    neurons: Neurons
    ee: Plastic
    ei: Plastic
    ie: Rows
    ii: Rows
    w_ie: f32
    w_ii: f32
    noise_key: uint64
    noise: NDArray[f32]  # scratch: one number per neuron, one per assembly, one for all
    fired: NDArray[np.int64]  # scratch


class Input(NamedTuple):
    """The mix of noise sources onto excitatory neurons, in units of the total noise."""

    private: f32
    assembly: f32
    everyone: f32
    stimulus: f32  # a constant, onto the first assembly


class SpikeLog(NamedTuple):
    """Holds spikes until it is full."""

    step: NDArray[np.int64]
    neuron: NDArray[int32]
    size: NDArray[np.int64]  # one element


@inlined
def _share_noise(circuit: Circuit, mix: Input) -> None:
    noise, size = circuit.noise, circuit.n_exc // circuit.assemblies
    sources = circuit.n_exc + circuit.n_inh
    for a in range(circuit.assemblies):
        shared = mix.everyone * noise[sources] + mix.assembly * noise[sources + 1 + a]
        if a == 0:
            shared += mix.stimulus
        for i in range(uint64(a * size), uint64((a + 1) * size)):
            noise[i] = mix.private * noise[i] + shared


@inlined
def _integrate(m: Membrane, neurons: Neurons, noise: NDArray[f32]) -> None:
    voltage, exc, inh, refractory, _ = neurons
    for i in range(voltage.size):
        v, wait = voltage[i], refractory[i]
        external = m.drive + m.noise * noise[i]
        synaptic = m.exc_gain * exc[i] + (m.inh_gain * inh[i] + external)
        dv = exp2(m.spike_gain * v + m.spike_offset) + (synaptic - m.leak * v)
        voltage[i] = m.v_reset if wait > 0 else v + dv
        refractory[i] = int32(wait - 1) if wait > 0 else wait
        exc[i] = exc[i] * m.exc_decay + _FLOOR
        inh[i] = inh[i] * m.inh_decay + _FLOOR


@inlined
def _fire(circuit: Circuit) -> int:
    """List and reset the neurons that have reached the spike threshold."""
    m, neurons, count = circuit.membrane, circuit.neurons, 0
    for first in range(0, neurons.v.size, LANES):
        above = lanes_at_least(neurons.v, first, m.v_spike)
        while above:
            i = first + np.int64(trailing_zeros(above))
            above &= above - uint64(1)
            neurons.v[i] = m.v_reset
            if i < circuit.n_exc + circuit.n_inh:
                neurons.refractory[i] = m.refractory_steps
                neurons.spike_count[i] += 1
                circuit.fired[count] = i
                count += 1
    return count


@inlined
def _prefetch_row(rows: Rows, j: int) -> None:
    for k in range(rows.starts[j], rows.starts[j + 1], uint64(CACHE_LINE // rows.targets.itemsize)):
        prefetch(rows.targets, k)


@inlined
def _prefetch_targets(circuit: Circuit, count: int) -> None:
    for k in range(count):
        j = circuit.fired[k]
        if j < circuit.n_exc:
            _prefetch_row(circuit.ie, j)
            _prefetch_row(circuit.ee.rows, j)
        else:
            _prefetch_row(circuit.ii, j - circuit.n_exc)
            _prefetch_row(circuit.ei.rows, j - circuit.n_exc)


@inlined
def _deliver(rows: Rows, j: int, weight: f32, current: NDArray[f32], first: int) -> None:
    for k in range(rows.starts[j], rows.starts[j + 1]):
        current[uint64(first) + uint64(rows.targets[k])] += weight


@inlined
def _propagate(circuit: Circuit, count: int, t_ee: int, t_ei: int) -> None:
    n_exc, fired, neurons = circuit.n_exc, circuit.fired, circuit.neurons
    for k in range(count):
        if fired[k] < n_exc:
            begin_post_spike(circuit.ee, fired[k], t_ee)
            begin_post_spike(circuit.ei, fired[k], t_ei)
    for k in range(count):
        j = fired[k]
        if j < n_exc:
            _deliver(circuit.ie, j, circuit.w_ie, neurons.exc, n_exc)
            pre_spike(circuit.ee, j, t_ee, neurons.exc)
        else:
            _deliver(circuit.ii, j - n_exc, circuit.w_ii, neurons.inh, n_exc)
            pre_spike(circuit.ei, j - n_exc, t_ei, neurons.inh)
    for k in range(count):
        if fired[k] < n_exc:
            end_post_spike(circuit.ee, fired[k], t_ee)
            end_post_spike(circuit.ei, fired[k], t_ei)


@inlined
def _log(log: SpikeLog, fired: NDArray[np.int64], count: int, step: int) -> None:
    for k in range(min(count, log.step.size - log.size[0])):
        log.step[log.size[0]], log.neuron[log.size[0]] = step, fired[k]
        log.size[0] += 1


@compiled
def run_steps(circuit: Circuit, mix: Input, first: int, last: int, log: SpikeLog) -> None:
    """Advance the circuit from step `first` up to, but not including, step `last`."""
    use_widest_vectors()
    fill_normal(circuit.noise, circuit.noise_key, first)
    for step in range(first, last):
        t_ee, t_ei = step % circuit.ee.epoch_steps, step % circuit.ei.epoch_steps
        if t_ee == 0:
            end_epoch(circuit.ee)
        if t_ei == 0:
            end_epoch(circuit.ei)
        if mix.private != 1 or mix.stimulus != 0:
            _share_noise(circuit, mix)
        _integrate(circuit.membrane, circuit.neurons, circuit.noise)
        count = _fire(circuit)
        # The next step's noise is drawn while the targets of these spikes come from memory.
        _prefetch_targets(circuit, count)
        fill_normal(circuit.noise, circuit.noise_key, step + 1)
        _propagate(circuit, count, t_ee, t_ei)
        _log(log, circuit.fired, count, step)
