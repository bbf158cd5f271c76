"""The time step of the spiking network. docs/model.md gives the order of events."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float32 as f32
from numpy import int32, uint64
from numpy.typing import NDArray

from stdp_assemblies.model.network import Rows
from stdp_assemblies.simulation.fastmath import exp2
from stdp_assemblies.simulation.inputs import Input, add_input
from stdp_assemblies.simulation.jit import compiled, inlined
from stdp_assemblies.simulation.memory import enqueue, fetch
from stdp_assemblies.simulation.noise import PAIR, fill_normal, fill_pair
from stdp_assemblies.simulation.plasticity import Plastic
from stdp_assemblies.simulation.synapses import (
    Synapses,
    begin_post_spike,
    end_epoch,
    end_post_spike,
    pre_spike,
)
from stdp_assemblies.simulation.vectors import LANES, at_least, load, store, where_positive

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
    refractory_steps: f32


class Neurons(NamedTuple):
    """Excitatory neurons, inhibitory neurons, then padding that never fires."""

    v: NDArray[f32]
    exc: NDArray[f32]  # synaptic currents, as magnitudes in units of ε
    inh: NDArray[f32]
    refractory: NDArray[f32]  # steps left, while positive
    spike_count: NDArray[np.int64]


class Circuit(NamedTuple):
    n_exc: int
    n_inh: int
    membrane: Membrane
    neurons: Neurons
    ee: Synapses
    ei: Plastic
    ie: Rows
    ii: Rows
    w_ie: f32
    w_ii: f32
    delay_exc: int  # in steps
    delay_inh: int
    in_flight: NDArray[uint64]  # a ring with `above` of the last steps
    noise_key: uint64
    noise: NDArray[f32]  # scratch
    above: NDArray[uint64]  # scratch: for each vector, the lanes at the spike threshold
    fired: NDArray[np.int64]  # scratch
    arrived: NDArray[np.int64]  # scratch: neurons whose spikes reach their synapses now
    queue: NDArray[uint64]  # scratch: addresses to prefetch


class Log(NamedTuple):
    """Holds spikes until it is full."""

    step: NDArray[np.int64]
    neuron: NDArray[int32]
    size: NDArray[np.int64]  # one element
    watched: NDArray[np.int64]  # neurons whose voltage is kept
    voltage: NDArray[f32]  # [step of this call, watched neuron], or empty


@inlined
def _integrate(m: Membrane, neurons: Neurons, noise: NDArray[f32], above: NDArray[uint64]) -> None:
    for k in range(above.size):
        i = k * LANES
        v, wait = load(neurons.v, i, LANES), load(neurons.refractory, i, LANES)
        exc, inh = load(neurons.exc, i, LANES), load(neurons.inh, i, LANES)
        external = m.drive + m.noise * load(noise, i, LANES)
        synaptic = m.exc_gain * exc + (m.inh_gain * inh + external)
        dv = exp2(m.spike_gain * v + m.spike_offset) + (synaptic - m.leak * v)
        v = where_positive(wait, m.v_reset, v + dv)
        above[k] = at_least(v, m.v_spike)
        store(neurons.v, i, v)
        store(neurons.refractory, i, wait - 1)
        store(neurons.exc, i, exc * m.exc_decay + _FLOOR)
        store(neurons.inh, i, inh * m.inh_decay + _FLOOR)


@inlined
def _fire(circuit: Circuit) -> int:
    """List and reset the neurons that have reached the spike threshold."""
    m, neurons, count = circuit.membrane, circuit.neurons, 0
    for k in range(circuit.above.size):
        above = circuit.above[k]
        while above:
            i = k * LANES + np.int64(trailing_zeros(above))
            above &= above - uint64(1)
            neurons.v[i] = m.v_reset
            if i < circuit.n_exc + circuit.n_inh:
                neurons.refractory[i] = m.refractory_steps
                neurons.spike_count[i] += 1
                circuit.fired[count] = i
                count += 1
    return count


@inlined
def _list_arrivals(circuit: Circuit, sent: int, first: int, last: int, count: int) -> int:
    """Add the neurons from `first` up to `last` that fired in the step `sent`."""
    row = sent % circuit.in_flight.shape[0]
    for k in range(first // LANES, -(-last // LANES)):
        above = circuit.in_flight[row, k]
        while above:
            j = k * LANES + np.int64(trailing_zeros(above))
            above &= above - uint64(1)
            if first <= j < last:
                circuit.arrived[count] = j
                count += 1
    return count


@inlined
def _arrive(circuit: Circuit, step: int, fired: int) -> int:
    if circuit.in_flight.shape[0] == 1:
        for k in range(fired):
            circuit.arrived[k] = circuit.fired[k]
        return fired
    row, n_exc = step % circuit.in_flight.shape[0], circuit.n_exc
    for k in range(circuit.above.size):
        circuit.in_flight[row, k] = circuit.above[k]
    count = _list_arrivals(circuit, step - circuit.delay_exc, 0, n_exc, 0)
    return _list_arrivals(circuit, step - circuit.delay_inh, n_exc, n_exc + circuit.n_inh, count)


@inlined
def _enqueue_rows(queue: NDArray[uint64], size: int, fixed: Rows, plastic: Synapses, j: int) -> int:
    first, last = plastic.rows.starts[j], plastic.rows.starts[j + 1]
    size = enqueue(queue, size, fixed.targets, fixed.starts[j], fixed.starts[j + 1])
    size = enqueue(queue, size, plastic.rows.targets, first, last)
    return enqueue(queue, size, plastic.stored, first, last)


@inlined
def _draw_noise(circuit: Circuit, step: int, count: int) -> None:
    """Meanwhile, the synapses of the `count` spikes that arrive come from memory."""
    queue, size = circuit.queue, 0
    for k in range(count):
        j = circuit.arrived[k]
        if j < circuit.n_exc:
            size = _enqueue_rows(queue, size, circuit.ie, circuit.ee, j)
        else:
            size = _enqueue_rows(queue, size, circuit.ii, circuit.ei, j - circuit.n_exc)
    pairs = circuit.noise.size // PAIR
    each = size // pairs + 1
    for k in range(pairs):
        fetch(queue, k * each, min((k + 1) * each, size))
        fill_pair(circuit.noise, k * PAIR, circuit.noise_key, step * circuit.noise.size + k * PAIR)


@inlined
def _deliver(rows: Rows, j: int, weight: f32, current: NDArray[f32], first: int) -> None:
    for k in range(rows.starts[j], rows.starts[j + 1]):
        current[uint64(first) + uint64(rows.targets[k])] += weight


@inlined
def _propagate(circuit: Circuit, count: int, arrivals: int, t_ee: int, t_ei: int) -> None:
    n_exc, fired, neurons = circuit.n_exc, circuit.fired, circuit.neurons
    for k in range(count):
        if fired[k] < n_exc:
            begin_post_spike(circuit.ee, fired[k], t_ee)
            begin_post_spike(circuit.ei, fired[k], t_ei)
    for k in range(arrivals):
        j = circuit.arrived[k]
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
def _log(log: Log, fired: NDArray[np.int64], count: int, step: int) -> None:
    for k in range(min(count, log.step.size - log.size[0])):
        log.step[log.size[0]], log.neuron[log.size[0]] = step, fired[k]
        log.size[0] += 1


@inlined
def _watch(log: Log, circuit: Circuit, row: int) -> None:
    if row < log.voltage.shape[0]:
        for k in range(log.watched.size):
            log.voltage[row, k] = min(circuit.neurons.v[log.watched[k]], circuit.membrane.v_spike)


@compiled
def run_steps(circuit: Circuit, mix: Input, first: int, last: int, log: Log) -> None:
    """Advance the circuit from step `first` up to, but not including, step `last`."""
    fill_normal(circuit.noise, circuit.noise_key, first)
    for step in range(first, last):
        t_ee, t_ei = step % circuit.ee.epoch_steps, step % circuit.ei.epoch_steps
        if t_ee == 0:
            end_epoch(circuit.ee)
        if t_ei == 0:
            end_epoch(circuit.ei)
        if mix.active:
            add_input(mix, circuit.noise, step)
        _integrate(circuit.membrane, circuit.neurons, circuit.noise, circuit.above)
        _watch(log, circuit, step - first)
        count = _fire(circuit)
        arrivals = _arrive(circuit, step, count)
        _draw_noise(circuit, step + 1, arrivals)
        _propagate(circuit, count, arrivals, t_ee, t_ei)
        _log(log, circuit.fired, count, step)
