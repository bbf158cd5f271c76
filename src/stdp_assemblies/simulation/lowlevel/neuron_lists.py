"""Ranges and lists of neuron numbers, for compiled code that cannot allocate."""

from typing import NamedTuple

from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.lowlevel.memory import aligned_zeros


class Span(NamedTuple):
    """The neurons from `first` up to, but not including, `last`."""

    first: int
    last: int


def overlap(one: Span, other: Span, origin: int = 0) -> Span:
    """The neurons in both, counted from `origin`. If there are none, both ends are 0."""
    first, last = max(one.first, other.first), min(one.last, other.last)
    return Span(first - origin, last - origin) if first < last else Span(0, 0)


class NeuronList(NamedTuple):
    neuron: NDArray[int64]  # has room for the longest list that can occur
    size: NDArray[int64]  # one element


def empty_list(room: int) -> NeuronList:
    return NeuronList(aligned_zeros(room, int64), aligned_zeros(1, int64))


@inlined
def append(neurons: NeuronList, i: int) -> None:
    neurons.neuron[uint64(neurons.size[0])] = i
    neurons.size[0] += 1
