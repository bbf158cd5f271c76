"""Where the kernel writes spikes and voltages. `windows` owns the arrays."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int32, int64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList, Span


class SpikeLog(NamedTuple):
    """Holds spikes until it is full."""

    step: NDArray[int64]
    neuron: NDArray[int32]
    size: NDArray[int64]  # one element
    watched: NDArray[int64]  # neurons whose voltage is kept
    voltage: NDArray[f32]  # [step of this call, watched neuron], or empty


def no_log() -> SpikeLog:
    none = np.zeros(0, int64)
    return SpikeLog(none, np.zeros(0, int32), np.zeros(1, int64), none, np.zeros((0, 0), f32))


@inlined
def log_spikes(log: SpikeLog, fired: NeuronList, step: int) -> None:
    for k in range(min(fired.size[0], log.step.size - log.size[0])):
        log.step[log.size[0]], log.neuron[log.size[0]] = step, fired.neuron[k]
        log.size[0] += 1


@inlined
def log_voltages(log: SpikeLog, v: NDArray[f32], own: Span, row: int) -> None:
    if row < log.voltage.shape[0]:
        for k in range(log.watched.size):
            if own.first <= log.watched[k] < own.last:
                log.voltage[row, k] = v[log.watched[k]]
