"""Which neurons the synapses of a projection join. Each is numbered in its own population."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.model.rows import Rows
from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.roles import PER_THREAD, STATE
from stdp_assemblies.simulation.lowlevel.tables import Matrix64


class Route(NamedTuple):
    """Where the spikes of a projection come from, and where they go."""

    bundle: int  # of the axons that bring them; see `delays`
    post_offset: int  # the number, in the whole network, of the first postsynaptic neuron
    targets: Span  # the postsynaptic neurons, or those that one thread owns
    current: NDArray[f32]  # by postsynaptic neuron; see `neurons.currents`
    growth: NDArray[f32]  # of that current
    resources: Annotated[Matrix64, STATE, PER_THREAD] = np.zeros((0, 0))  # see `short_term`


class TargetRows(NamedTuple):
    """Neuron j projects to targets[starts[j]:ends[j]], which ascend."""

    starts: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    targets: NDArray[np.uint16]


class Columns(NamedTuple):
    """Neuron i receives from sources[starts[i]:starts[i + 1]]."""

    starts: NDArray[np.uint64]
    sources: NDArray[np.uint16]
    places: NDArray[np.uint32]  # of their weights; empty if those are stored in this order


def whole(rows: Rows) -> TargetRows:
    return TargetRows(rows.starts[:-1], rows.starts[1:], rows.targets)


def by_target(rows: TargetRows, n_post: int) -> Columns:
    """The rows may have gaps between them."""
    starts = np.zeros(n_post + 1, np.uint64)
    for first, last in zip(rows.starts, rows.ends, strict=True):
        starts[1:][rows.targets[first:last]] += 1
    starts = np.cumsum(starts)
    free = starts.astype(np.int64)
    sources, places = np.empty(free[-1], np.uint16), np.empty(free[-1], np.uint32)
    for j, (first, last) in enumerate(zip(rows.starts, rows.ends, strict=True)):
        targets = rows.targets[first:last].astype(np.int64)
        slots = free[targets]
        sources[slots], places[slots], free[targets] = j, np.arange(first, last), slots + 1
    return Columns(starts, sources, places)


@inlined
def own_target(route: Route, neuron: int) -> int:
    """The number among the postsynaptic neurons of this one of the network, or else −1."""
    i = neuron - route.post_offset
    return i if route.targets.first <= i < route.targets.last else -1


@inlined
def whole_vectors(rows: TargetRows, j: int, lanes: int) -> np.uint64:
    """Where the last whole vector of row j ends."""
    return rows.ends[j] - (rows.ends[j] - rows.starts[j]) % np.uint64(lanes)


def narrowed(rows: TargetRows, targets: Span) -> TargetRows:
    """Only the synapses onto these targets."""
    bounds = zip(rows.starts, rows.ends, strict=True)
    skipped = [np.searchsorted(rows.targets[a:b], targets) for a, b in bounds]
    starts, ends = rows.starts + np.array(skipped, np.uint64).reshape(-1, 2).T.copy()
    return TargetRows(starts, ends, rows.targets)
