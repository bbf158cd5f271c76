"""The external input of one phase, for classes of neurons that all get the same."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stdp_assemblies.config.groups import members
from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import Network
from stdp_assemblies.model.groups import lowest
from stdp_assemblies.model.quantities import Floats, assembly_size

# The sources that c_between and c_within stand for have numbers: 0, and then one for each assembly.
Source = int | str


class Mixture(NamedTuple):
    shares: dict[
        tuple[Source, float], Floats
    ]  # by source and lag in ms: each class's share of noise
    mu: Floats  # each class's added mean input

    def total(self) -> Floats:
        return np.minimum(sum(self.shares.values(), np.zeros(self.mu.size)), 1)


def mixture(network: Network, phase: Phase, classes: Sequence[int]) -> Mixture:
    """Each class must lie within one assembly or among the inhibitory neurons."""
    neuron = np.array([lowest(each) for each in classes])
    assembly = np.where(neuron < network.n_exc, neuron // assembly_size(network), -1)
    shares: dict[tuple[Source, float], Any] = {}
    mu = np.zeros(len(classes))
    if phase.c_between:
        shares[0, 0.0] = phase.c_between * (assembly >= 0)
    if own := phase.c_within - phase.c_between:
        for index in np.unique(assembly[assembly >= 0]).tolist():
            shares[1 + index, 0.0] = own * (assembly == index)
    for index, each in enumerate(phase.inputs):
        reached = np.array([bool(part & members(network)[each.to]) for part in classes])
        mu += each.mu * reached
        if each.c:
            source = f"input {index}" if each.source is None else f"source {each.source}"
            shares[source, each.lag_ms] = shares.get((source, each.lag_ms), 0) + each.c * reached
    return Mixture(shares, mu)
