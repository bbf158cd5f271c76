"""Groups as arrays over neurons, and the initial weights between them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Circuit, Projection
from stdp_assemblies.model.neuron_sets import NeuronSet
from stdp_assemblies.model.quantities import Floats, Indices


def mask(neurons: NeuronSet, circuit: Circuit) -> NDArray[np.bool_]:
    """Over all neurons, from a set of them."""
    packed = np.frombuffer(neurons.to_bytes(circuit.size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=circuit.size, bitorder="little").astype(bool)


def as_set(chosen: NDArray[np.bool_]) -> NeuronSet:
    """The inverse of `mask`."""
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")


def membership(circuit: Circuit, names: Iterable[str]) -> NDArray[np.bool_]:
    """[neuron, group]."""
    return np.column_stack([mask(circuit.groups[name], circuit) for name in names])


def labels(parts: Sequence[NeuronSet], circuit: Circuit) -> Indices:
    """For each neuron, the number of the part that holds it."""
    result = np.zeros(circuit.size, int)
    for index, part in enumerate(parts):
        result[mask(part, circuit)] = index
    return result


def starting_weights(
    circuit: Circuit,
    projection: Projection,
    pre: Indices,
    post: Indices,
    given: Floats | None = None,
) -> Floats:
    """The signed weights of synapses with these ends, each numbered in its population.

    `projection.w` must be a number. `given` are the weights of a loaded file, of either sign. If
    all weights are equal, the result is a read-only view that takes no memory.
    """
    if given is not None:
        weights = np.copysign(given, projection.sign)
    elif projection.w_between is not None:
        same = circuit.assembly_of(pre) == circuit.assembly_of(post)
        weights = np.where(same, float(projection.w), float(projection.w_between))
    else:
        weights = np.broadcast_to(float(projection.w), pre.shape)
    for block in projection.initial:
        ends = membership(circuit, (block.pre, block.post))
        weights = np.where(ends[pre, 0] & ends[post, 1], block.w, weights)
    return weights
