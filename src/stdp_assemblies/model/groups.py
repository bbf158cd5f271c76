"""Groups as arrays over neurons, and the initial weights between them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.groups import INH, members
from stdp_assemblies.config.schema import Model, Network
from stdp_assemblies.model.quantities import Floats, assembly_size, initial_weights

Indices = NDArray[Any]


def mask(neurons: int, network: Network) -> NDArray[np.bool_]:
    """Over all neurons, from a set of them."""
    size = network.n_exc + network.n_inh
    packed = np.frombuffer(neurons.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").astype(bool)


def excitatory_names(network: Network) -> list[str]:
    return [name for name in members(network) if name != INH]


def membership(network: Network, names: Iterable[str]) -> NDArray[np.bool_]:
    """[neuron, group]."""
    return np.column_stack([mask(members(network)[name], network) for name in names])


def labels(parts: Sequence[int], network: Network) -> Indices:
    """For each neuron, the number of the part that holds it."""
    result = np.zeros(network.n_exc + network.n_inh, int)
    for index, part in enumerate(parts):
        result[mask(part, network)] = index
    return result


def lowest(neurons: int) -> int:
    return (neurons & -neurons).bit_length() - 1


def starting_weights(
    model: Model, pre: Indices, post: Indices, given: Floats | None = None
) -> Floats:
    """Of E→E synapses with these ends. `given` are the weights of a loaded network."""
    network, size = model.network, assembly_size(model.network)
    same = pre // size == post // size
    weights = np.where(same, *initial_weights(model.synapses)) if given is None else given.copy()
    for block in model.synapses.initial:
        ends = membership(network, (block.pre, block.post))
        weights[ends[pre, 0] & ends[post, 1]] = block.w
    return weights
