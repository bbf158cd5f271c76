"""The changes of weights that a phase makes when it starts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.protocol import Phase, WeightChange
from stdp_assemblies.model.circuit import Circuit, Projection
from stdp_assemblies.model.groups import mask
from stdp_assemblies.model.quantities import Floats, Indices


def changes_of(circuit: Circuit, phase: Phase, projection: Projection) -> Iterator[WeightChange]:
    return (each for each in phase.weights if projection in circuit.reached_by(each))


def is_reached(
    circuit: Circuit, change: WeightChange, projection: Projection, pre: Indices, post: Indices
) -> NDArray[np.bool_]:
    """For each synapse, whether it runs between the two groups of the change."""
    sources = mask(circuit.groups[change.pre], circuit)[projection.pre.indices]
    targets = mask(circuit.groups[change.post], circuit)[projection.post.indices]
    return sources[pre] & targets[post]


def unclipped_magnitudes(
    circuit: Circuit,
    change: WeightChange,
    projection: Projection,
    pre: Indices,
    post: Indices,
    w: Floats,
) -> Floats:
    """The magnitudes `w` after one change, as if the projection had no w_max.

    `pre` and `post` are the ends of the synapses, each numbered in its population. All three
    arrays broadcast against each other.
    """
    new = w * change.scale if change.scale is not None else abs(change.set or 0.0)
    return np.where(is_reached(circuit, change, projection, pre, post), new, w)
