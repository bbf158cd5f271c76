"""The classes of neurons that the theory tells apart, and matrices over them.

Neurons with the same memberships form a class; the inhibitory ones are the last. Assemblies that
nothing singles out are copies of class 0. A matrix over all classes and copies then has few
distinct *entries*: one for each ordered pair of classes, and one more for a copy with itself. The
E→E entries come first and are called *blocks*; in the paper's network they are [within, between].

Entries multiply as matrices over *modes*: one for each class, and one for all the differences
between copies.
"""

import contextlib
import functools
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.groups import (
    INH,
    assemblies,
    members,
    named_groups,
    partition,
    singled_out,
)
from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import Experiment, Network
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.groups import Indices, labels, lowest
from stdp_assemblies.model.inputs import mixture
from stdp_assemblies.model.quantities import Floats, assembly_size

MAX_CLASSES = 40


class Stimulus(NamedTuple):
    mu: Floats  # added mean input, by class
    lags: Floats  # s: how much later the target gets a source than the other neuron
    shares: Floats  # [lag, entry]: correlation of their external inputs

    def correlation(self, omega: Floats, power: int = 1) -> NDArray[np.complex128]:
        """[entry, frequency]."""
        return self.shares.T**power @ np.exp(-1j * np.outer(self.lags, omega))


class Classes:
    def __init__(self, network: Network, sets: Collection[int] = (), alike: bool = True) -> None:
        """`sets` are the groups to tell apart. Unless `alike`, no two assemblies are copies."""
        self.network, self.sets, self.alike = network, set(sets), alike
        copies = [a for a in assemblies(network) if alike and not any(a & each for each in sets)]
        others = sorted(partition(set(assemblies(network)) - set(copies), sets, MAX_CLASSES))
        self.copies, self.count = len(copies), bool(copies) + len(others)
        if self.count > MAX_CLASSES:
            raise TheoryError(
                f"the theory takes up to {MAX_CLASSES} classes of neurons, and the overlaps of "
                "network.groups and network.assemblies make more; give inputs to fewer groups"
            )
        self.parts = [*copies, *others, members(network)[INH]]
        self.class_of_part = np.array([0] * len(copies) + [*range(bool(copies), self.count + 1)])
        first_part = np.searchsorted(self.class_of_part, range(self.count + 1))
        self.size = np.array([self.parts[k].bit_count() for k in first_part], float)
        self.multiplicity = np.bincount(self.class_of_part)
        self.share = (self.size * self.multiplicity)[:-1] / network.n_exc
        self._list_entries(first_part)
        self.stimulus = functools.lru_cache(64)(self._stimulus)

    @classmethod
    def of(cls, experiment: Experiment, from_trial: bool = False) -> "Classes":
        """In a file or a trial any group may have weights of its own, so each is told apart.

        If that makes too many classes, only the groups that the experiment addresses are.
        """
        network, addressed = experiment.network, singled_out(experiment)
        if network.file or from_trial:
            with contextlib.suppress(TheoryError):
                return cls(network, addressed | named_groups(experiment), alike=False)
        return cls(network, addressed, alike=not network.file)

    def blurred_groups(self) -> list[str]:
        """Those that share a class with neurons outside them."""
        wholes = [sum(self.parts[: self.copies]), *self.parts[self.copies :]]
        groups = members(self.network).items()
        return [name for name, own in groups if any(0 < own & each < each for each in wholes)]

    def name(self, index: int) -> str:
        """For a message: the smallest group that holds this class."""
        parts = zip(self.parts, self.class_of_part, strict=True)
        neurons = sum(part for part, own in parts if own == index)
        holders = {name: own for name, own in members(self.network).items() if not neurons & ~own}
        if index == self.count:
            return INH
        smallest = min(holders, key=lambda name: holders[name].bit_count())
        return smallest if holders[smallest] == neurons else f"part of {smallest}"

    def _list_entries(self, first_part: Indices) -> None:
        k, extra = self.count, int(self.copies > 0)
        exc = range(k)
        ends = [(0, 0)] * extra + [(a, b) for a in exc for b in exc]
        self.blocks = len(ends)
        ends += [*((a, k) for a in exc), *((k, b) for b in exc), (k, k)]
        self.target, self.source = np.transpose(ends)
        self.ei = slice(self.blocks, self.blocks + k)
        self.grid = np.zeros((k + 1, k + 1), int)
        self.grid[self.target[extra:], self.source[extra:]] = range(extra, len(ends))
        self.reverse = self.grid[self.source, self.target]
        self.own = self.grid.diagonal().copy()  # each class's entry with itself
        # The number of copies of the source that one target sees in this way.
        self.sources = self.multiplicity[self.source].astype(float)
        self.example = first_part[self.target], first_part[self.source]
        if extra:
            self.reverse[0] = self.own[0] = 0
            self.sources[:2] = 1, self.copies - 1
            self.example[1][1] = self.copies > 1
        self.is_own = np.isin(range(len(ends)), self.own)
        self.pairs = (
            (self.size * self.multiplicity)[self.target] * self.size[self.source] * self.sources
        )
        self._roots = np.sqrt(np.outer(self.multiplicity, self.multiplicity))

    def to_modes(self, entries: NDArray[Any]) -> NDArray[Any]:
        """[entry, frequency] to [frequency, mode, mode]."""
        k, size = self.count + 1, self.count + 1 + (self.copies > 1)
        modes = np.zeros((entries.shape[1], size, size), entries.dtype)
        modes[:, :k, :k] = entries.T[:, self.grid] * self._roots
        if self.copies:
            modes[:, 0, 0] += entries[0] - entries[1]
        if self.copies > 1:
            modes[:, -1, -1] = entries[0] - entries[1]
        return modes

    def to_entries(self, modes: NDArray[Any]) -> NDArray[Any]:
        entries = (modes[:, self.target, self.source] / self._roots[self.target, self.source]).T
        if self.copies > 1:
            apart = modes[:, -1, -1]
            entries[1] -= apart / self.copies
            entries[0] = entries[1] + apart
        return entries

    def summed(self, entries: Floats) -> Floats:
        """[class, class]: the effect on one target of a change in all copies of the source."""
        total = (entries * self.sources)[self.grid]
        total[0, 0] += entries[0] * (self.copies > 0)
        return total

    def example_neurons(self) -> tuple[Indices, Indices]:
        """A presynaptic and a postsynaptic neuron of each block."""
        neuron = np.array([lowest(part) for part in self.parts])
        return neuron[self.example[1][: self.blocks]], neuron[self.example[0][: self.blocks]]

    def within_assembly(self) -> NDArray[np.bool_]:
        pre, post = self.example_neurons()
        return (pre // assembly_size(self.network) == post // assembly_size(self.network)) & (
            self.pairs[: self.blocks] > 0
        )

    def class_of(self, neurons: Indices) -> Indices:
        return self.class_of_part[labels(self.parts, self.network)[neurons]]

    def block_of(self, pre: Indices, post: Indices) -> Indices:
        part = labels(self.parts, self.network)
        target, source = self.class_of_part[part[post]], self.class_of_part[part[pre]]
        return np.where(part[pre] == part[post], self.own[target], self.grid[target, source])

    def overlaps(self, groups: Collection[int]) -> tuple[Floats, Floats]:
        """Each group's neurons by class, and for two groups their pairs within one copy."""
        counts = np.array(
            [[(each & part).bit_count() for part in self.parts] for each in groups], float
        )
        by_class = counts @ np.eye(self.count + 1)[self.class_of_part]
        return by_class, counts[:, : self.copies] @ counts[:, : self.copies].T

    def _stimulus(self, phase: Phase) -> Stimulus:
        groups = [members(self.network)[each.to] for each in phase.inputs]
        if any(len(partition([part], groups)) > 1 for part in self.parts):
            raise TheoryError("this figure knows only assemblies, and its experiment has `inputs`")
        mix, shares = mixture(self.network, phase, self.parts), dict[float, Floats]()
        by_source: dict[Any, list[tuple[float, Floats]]] = {}
        for (source, lag), share in mix.shares.items():
            by_source.setdefault(source, []).append((lag, np.sqrt(share)))
        for arrivals in by_source.values():
            for later, at_target in arrivals:
                for earlier, at_source in arrivals:
                    product = at_target[self.example[0]] * at_source[self.example[1]]
                    shares[later - earlier] = shares.get(later - earlier, 0) + product
        mu = mix.mu[self.example[0][self.own]]
        return Stimulus(
            mu, np.array([*shares]) / 1000, np.reshape([*shares.values()], (-1, self.target.size))
        )
