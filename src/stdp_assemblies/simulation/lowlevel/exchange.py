"""Once in each step, the threads wait for each other and exchange their spikes."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel import numba_internals as internals
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart
from stdp_assemblies.simulation.lowlevel.memory import aligned_zeros
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList, append
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import INT32

# The head of a buffer: the number of steps that its thread has done, and of spikes that follow.
_DONE, _COUNT, _SPIKES = 0, 1, 2
_LINE = 16  # buffers share no cache line
_ABANDONED = np.iinfo(int64).max
# Then the other thread is likely to be waiting for a core.
_SPINS = 4000


class SpikeExchange(NamedTuple):
    """One thread's access to the buffers in which all threads list their spikes."""

    thread: int
    # [thread, even or odd step]: a thread can be one step ahead of one that still reads.
    buffers: Annotated[NDArray[int64], 3]


def make_exchanges(threads: int, most_spikes: int) -> list[SpikeExchange]:
    length = -(-(_SPIKES + most_spikes) // _LINE) * _LINE
    buffers = aligned_zeros(threads * 2 * length, int64).reshape(threads, 2, length)
    return [SpikeExchange(thread, buffers) for thread in range(threads)]


def abandon(exchange: SpikeExchange) -> None:
    """Let no thread wait for this one any longer."""
    exchange.buffers[exchange.thread, :, _COUNT] = 0
    exchange.buffers[exchange.thread, :, _DONE] = _ABANDONED


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return internals.element_address(context, builder, signature.args[0], *arguments[:2])


@intrinsic
def _publish(typing_context: Any, values: Any, index: Any, value: Any) -> Any:
    """A thread that acquires the value also sees all that was written before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "release", 8)
        return internals.no_value(context)

    return types.none(values, types.int64, types.int64), generate


@intrinsic
def _acquire(typing_context: Any, values: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(values, types.int64), generate


@intrinsic
def _yield_core(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return internals.call_by_name(builder, "sched_yield", ir.FunctionType(INT32, []), [])

    return types.int32(), generate


class ExchangedSpikes(NamedTuple):
    exchange: SpikeExchange
    own: NeuronList
    everyone: NeuronList


@compiled_apart
def exchange_spikes(item: uint64, step: int) -> int:
    """List the spikes of all threads in the order of their neurons, however they are divided."""
    exchange, own, everyone = unpack_at(ExchangedSpikes, item)
    buffer = exchange.buffers[exchange.thread, step & 1]
    buffer[_COUNT] = own.size[0]
    for k in range(own.size[0]):
        buffer[_SPIKES + k] = own.neuron[k]
    _publish(buffer, _DONE, step + 1)
    everyone.size[0] = 0
    for thread in range(exchange.buffers.shape[0]):
        buffer, spins = exchange.buffers[thread, step & 1], 0
        while _acquire(buffer, _DONE) <= step:
            spins += 1
            if spins > _SPINS:
                _yield_core()
        for k in range(buffer[_COUNT]):
            append(everyone, buffer[_SPIKES + k])
    return NEVER
