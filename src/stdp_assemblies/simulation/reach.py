"""The synapses onto a range of neurons. A thread changes these, and no others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.model.network import Rows
from stdp_assemblies.simulation.jit import inlined

Span = tuple[int, int]  # neurons from the first up to, but not including, the second


class Reach(NamedTuple):
    """Neuron j reaches targets[starts[j]:ends[j]], which ascend."""

    starts: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    targets: NDArray[np.uint16]


def whole(rows: Rows) -> Reach:
    return Reach(rows.starts[:-1], rows.starts[1:], rows.targets)


@inlined
def whole_vectors(rows: Reach, j: int, lanes: int) -> np.uint64:
    """Where they end in row j."""
    return rows.ends[j] - (rows.ends[j] - rows.starts[j]) % np.uint64(lanes)


def narrowed(reach: Reach, first: int, last: int) -> Reach:
    """Only the synapses onto the targets from `first` up to `last`."""
    rows = zip(reach.starts, reach.ends, strict=True)
    skipped = [np.searchsorted(reach.targets[a:b], (first, last)) for a, b in rows]
    starts, ends = reach.starts + np.array(skipped, np.uint64).reshape(-1, 2).T.copy()
    return Reach(starts, ends, reach.targets)
