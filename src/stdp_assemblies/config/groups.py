"""Which neurons a name stands for. A set of neurons is an integer, with one bit for each."""

import functools
import hashlib
import string
from collections.abc import Iterable

from stdp_assemblies.config.schema import Experiment, Group, Network

EXC, INH = POPULATIONS = ("exc", "inh")


def span(first: int, size: int) -> int:
    return ((1 << size) - 1) << first


def _members(name: str, group: Group, n_exc: int) -> int:
    if group.size is not None:
        return span(group.first, group.size)
    neurons = group.neurons
    if group.random is not None:
        # By the name alone, so that the theory knows the overlaps. Each seed wires them anew.
        order = sorted(range(n_exc), key=lambda i: hashlib.sha256(f"{name} {i}".encode()).digest())
        neurons = tuple(order[: group.random])
    return sum(1 << neuron for neuron in set(neurons))


@functools.lru_cache(maxsize=64)
def assemblies(network: Network) -> tuple[int, ...]:
    size = network.n_exc // network.assemblies
    return tuple(span(index * size, size) for index in range(network.assemblies))


@functools.lru_cache(maxsize=64)
def members(network: Network) -> dict[str, int]:
    """The first 26 assemblies, the named groups, and then the two populations."""
    named = {name: _members(name, group, network.n_exc) for name, group in network.groups.items()}
    populations = {EXC: span(0, network.n_exc), INH: span(network.n_exc, network.n_inh)}
    return (
        dict(zip(string.ascii_uppercase, assemblies(network), strict=False)) | named | populations
    )


def partition(parts: Iterable[int], sets: Iterable[int], most: int = 10**9) -> list[int]:
    """The parts, cut so that each lies inside or outside each set. It stops past `most` parts."""
    result = list(parts)
    for each in sets:
        result = [half for part in result for half in (part & each, part & ~each) if half]
        if len(result) > most:
            break
    return result


def named_groups(experiment: Experiment) -> set[int]:
    """Those of `network.groups`, here or in an earlier experiment."""
    own = {members(experiment.network)[name] for name in experiment.network.groups}
    return own | (named_groups(experiment.earlier) if experiment.earlier else set())


def singled_out(experiment: Experiment) -> set[int]:
    """The groups that an input or an initial weight names, here or in an earlier experiment."""
    names = {each.to for phase in set(experiment.phases) for each in phase.inputs}
    names |= {name for block in experiment.synapses.initial for name in (block.pre, block.post)}
    own = {members(experiment.network)[name] for name in names - set(POPULATIONS)}
    return own | (singled_out(experiment.earlier) if experiment.earlier else set())
