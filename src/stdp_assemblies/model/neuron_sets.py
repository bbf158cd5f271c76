"""Sets of neurons as integers, with one bit for each neuron. They need no NumPy, and they hash."""

import functools
import hashlib
from collections.abc import Iterable

from stdp_assemblies.config.schema import Group

NeuronSet = int


def span(first: int, size: int) -> NeuronSet:
    return ((1 << size) - 1) << first


def lowest(neurons: NeuronSet) -> int:
    return (neurons & -neurons).bit_length() - 1


@functools.lru_cache(maxsize=256)
def group_members(name: str, group: Group, candidates: int) -> NeuronSet:
    """A random group is drawn from the first `candidates` neurons."""
    if group.size is not None:
        return span(group.first, group.size)
    neurons = tuple(each for each in group.numbers if each is not None)
    if group.random is not None:
        # By the name alone, so that the theory knows the overlaps. Each seed wires them anew.
        order = sorted(
            range(candidates), key=lambda i: hashlib.sha256(f"{name} {i}".encode()).digest()
        )
        neurons = tuple(order[: group.random])
    return sum(1 << neuron for neuron in set(neurons))


def partition(
    parts: Iterable[NeuronSet], sets: Iterable[NeuronSet], most: int = 10**9
) -> list[NeuronSet]:
    """The parts, cut so that each lies inside or outside each set. It stops past `most` parts."""
    result = list(parts)
    for each in sets:
        result = [half for part in result for half in (part & each, part & ~each) if half]
        if len(result) > most:
            break
    return result
