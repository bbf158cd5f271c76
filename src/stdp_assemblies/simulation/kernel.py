"""The time step of the spiking network. docs/model.md gives the order of events."""

from typing import NamedTuple

from numpy import float32 as f32
from numpy import int32, int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.currents import advance
from stdp_assemblies.simulation.exchange import Mail, exchange
from stdp_assemblies.simulation.inputs import Input, draw_sources
from stdp_assemblies.simulation.jit import compiled, inlined
from stdp_assemblies.simulation.memory import enqueue, fetch
from stdp_assemblies.simulation.neurons import (
    Listed,
    Membrane,
    Neurons,
    append,
    fire,
    hold,
    integrate,
    list_refractory,
)
from stdp_assemblies.simulation.noise import PAIR, fill_normal, step_key
from stdp_assemblies.simulation.numba_internals import trailing_zeros
from stdp_assemblies.simulation.plasticity import Plastic
from stdp_assemblies.simulation.reach import Reach, Span
from stdp_assemblies.simulation.synapses import (
    Synapses,
    begin_post_spike,
    end_epoch,
    end_post_spike,
    pre_spike,
)
from stdp_assemblies.simulation.vectors import LANES

_BLOCK = 4 * PAIR


class Circuit(NamedTuple):
    n_exc: int
    n_inh: int
    membrane: Membrane
    neurons: Neurons
    ee: Synapses
    ei: Plastic
    ie: Reach
    ii: Reach
    w_ie: f32
    w_ii: f32
    delay_exc: int  # in steps
    delay_inh: int
    in_flight: NDArray[uint64]  # a ring of the last steps: a bit for each neuron that fired
    noise_key: uint64


class Share(NamedTuple):
    """A thread's neurons, and its scratch."""

    own: Span
    mail: Mail
    noise: NDArray[f32]
    refractory: Listed
    own_fired: Listed
    fired: Listed
    arrived: Listed  # neurons whose spikes reach their synapses now
    queue: NDArray[uint64]  # addresses to prefetch


class Log(NamedTuple):
    """Holds spikes until it is full."""

    step: NDArray[int64]
    neuron: NDArray[int32]
    size: NDArray[int64]  # one element
    watched: NDArray[int64]  # neurons whose voltage is kept
    voltage: NDArray[f32]  # [step of this call, watched neuron], or empty


@inlined
def _list_arrivals(circuit: Circuit, sent: int, first: int, last: int, arrived: Listed) -> None:
    """Add the neurons from `first` up to `last` that fired in the step `sent`."""
    row = sent % circuit.in_flight.shape[0]
    for k in range(first // LANES, -(-last // LANES)):
        fired = circuit.in_flight[row, k]
        while fired:
            j = k * LANES + int64(trailing_zeros(fired))
            fired &= fired - uint64(1)
            if first <= j < last:
                append(arrived, j)


@inlined
def _arrive(circuit: Circuit, step: int, fired: Listed, arrived: Listed) -> Listed:
    if circuit.in_flight.shape[0] == 1:
        return fired
    row, n_exc = step % circuit.in_flight.shape[0], circuit.n_exc
    for k in range(circuit.in_flight.shape[1]):
        circuit.in_flight[row, k] = 0
    for k in range(fired.size[0]):
        j = fired.neuron[k]
        circuit.in_flight[row, j // LANES] |= uint64(1 << j % LANES)
    arrived.size[0] = 0
    _list_arrivals(circuit, step - circuit.delay_exc, 0, n_exc, arrived)
    _list_arrivals(circuit, step - circuit.delay_inh, n_exc, n_exc + circuit.n_inh, arrived)
    return arrived


@inlined
def _enqueue_rows(
    queue: NDArray[uint64], size: int, fixed: Reach, plastic: Synapses, j: int, most: int
) -> int:
    first, last = plastic.rows.starts[j], plastic.rows.ends[j]
    size = enqueue(queue, size, fixed.targets, fixed.starts[j], fixed.ends[j], most)
    size = enqueue(queue, size, plastic.rows.targets, first, last, most)
    return enqueue(queue, size, plastic.stored, first, last, most)


@inlined
def _enqueue_synapses(circuit: Circuit, arrived: Listed, queue: NDArray[uint64]) -> int:
    """Of long rows only the start, after which the CPU's own prefetching keeps up."""
    size, most = 0, queue.size // (3 * arrived.size[0] + 1)
    for k in range(arrived.size[0]):
        j = arrived.neuron[k]
        if j < circuit.n_exc:
            size = _enqueue_rows(queue, size, circuit.ie, circuit.ee, j, most)
        else:
            size = _enqueue_rows(queue, size, circuit.ii, circuit.ei, j - circuit.n_exc, most)
    return size


@inlined
def _draw_noise(share: Share, key: uint64, queued: int) -> None:
    """Meanwhile, the synapses in the queue come from memory."""
    first, last = share.own
    each = queued * _BLOCK // (last - first) + 1
    for k, i in enumerate(range(first, last, _BLOCK)):
        fetch(share.queue, k * each, min((k + 1) * each, queued))
        fill_normal(share.noise, i, min(i + _BLOCK, last), key)


@inlined
def _deliver(rows: Reach, j: int, weight: f32, current: NDArray[f32]) -> None:
    for k in range(rows.starts[j], rows.ends[j]):
        current[rows.targets[k]] += weight


@inlined
def _in_epoch(synapses: Synapses, step: int) -> int64:
    return int64(uint64(step) % uint64(synapses.epoch_steps))


@inlined
def _propagate(circuit: Circuit, share: Share, arrived: Listed, step: int) -> None:
    n_exc, fired = circuit.n_exc, share.own_fired
    exc, inh = circuit.neurons.exc, circuit.neurons.inh
    exc_growth, inh_growth = advance(exc, step + 1, share.own), advance(inh, step + 1, share.own)
    t_ee, t_ei = _in_epoch(circuit.ee, step), _in_epoch(circuit.ei, step)
    for k in range(fired.size[0]):
        i = fired.neuron[k]
        if i < n_exc:
            begin_post_spike(circuit.ee, i, t_ee)
            begin_post_spike(circuit.ei, i, t_ei)
    for k in range(arrived.size[0]):
        j = arrived.neuron[k]
        if j < n_exc:
            _deliver(circuit.ie, j, circuit.w_ie * exc_growth, exc.stored[n_exc:])
            pre_spike(circuit.ee, j, t_ee, exc.stored, exc_growth)
        else:
            _deliver(circuit.ii, j - n_exc, circuit.w_ii * inh_growth, inh.stored[n_exc:])
            pre_spike(circuit.ei, j - n_exc, t_ei, inh.stored, inh_growth)
    for k in range(fired.size[0]):
        i = fired.neuron[k]
        if i < n_exc:
            end_post_spike(circuit.ee, i, t_ee)
            end_post_spike(circuit.ei, i, t_ei)


@inlined
def _log(log: Log, fired: Listed, step: int) -> None:
    for k in range(min(fired.size[0], log.step.size - log.size[0])):
        log.step[log.size[0]], log.neuron[log.size[0]] = step, fired.neuron[k]
        log.size[0] += 1


@inlined
def _watch(log: Log, circuit: Circuit, own: Span, row: int) -> None:
    if row < log.voltage.shape[0]:
        for k in range(log.watched.size):
            i = log.watched[k]
            if own[0] <= i < own[1]:
                log.voltage[row, k] = min(circuit.neurons.v[i], circuit.membrane.v_spike)


@compiled
def run_steps(circuit: Circuit, share: Share, mix: Input, first: int, last: int, log: Log) -> None:
    """Advance a thread's neurons from step `first` up to, but not including, step `last`."""
    m, neurons, own = circuit.membrane, circuit.neurons, share.own
    own_exc = own[0], min(own[1], circuit.n_exc)
    list_refractory(neurons, own, share.refractory)
    _draw_noise(share, step_key(circuit.noise_key, first), 0)
    for step in range(first, last):
        if _in_epoch(circuit.ee, step) == 0:
            end_epoch(circuit.ee, own_exc)
        if _in_epoch(circuit.ei, step) == 0:
            end_epoch(circuit.ei, own_exc)
        draw_sources(mix, step, step == first)
        integrate(m, neurons, mix, share.noise, step, own)
        hold(m, neurons, share.refractory)
        _watch(log, circuit, own, step - first)
        fire(m, neurons, own, share.own_fired, share.refractory)
        exchange(share.mail, step, share.own_fired, share.fired)
        arrived = _arrive(circuit, step, share.fired, share.arrived)
        queued = _enqueue_synapses(circuit, arrived, share.queue)
        _draw_noise(share, step_key(circuit.noise_key, step + 1), queued)
        _propagate(circuit, share, arrived, step)
        if share.mail.thread == 0:
            _log(log, share.fired, step)
