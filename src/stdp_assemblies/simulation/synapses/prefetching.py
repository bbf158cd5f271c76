"""Asks for the rows at which spikes arrive, so that they come from memory during other work.

Only the start of a row is fetched here. The loop that reads it then stays ahead by itself.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart
from stdp_assemblies.simulation.lowlevel.memory import CACHE_LINE, prefetch
from stdp_assemblies.simulation.lowlevel.tables import Words, pack, unpack, unpack_at
from stdp_assemblies.simulation.synapses.delays import Arrivals, Axons, arrivals_of
from stdp_assemblies.simulation.synapses.dense import DenseSynapses
from stdp_assemblies.simulation.synapses.stepwise import StepwiseSynapses

_LINES = 8


class ArrivingRows(NamedTuple):
    lists: Words  # a table of _Lists
    bits: Words  # of DenseSynapses


class _Lists(NamedTuple):
    """For each synapse, its target and its weight or that weight's place."""

    arrivals: Arrivals
    starts: NDArray[uint64]
    targets: NDArray[np.uint16]
    weights: NDArray[np.uint8]
    weight_bytes: uint64


def _lists(synapses: Any, axons: Axons) -> _Lists:
    is_by_columns = isinstance(synapses, StepwiseSynapses) and synapses.row_places.size
    weights, rows = synapses.row_places if is_by_columns else synapses.stored, synapses.rows
    weights = weights if weights.size else rows.targets
    arrivals = arrivals_of(axons, synapses.route.bundle)
    return _Lists(arrivals, rows.starts, rows.targets, weights.view(np.uint8), weights.itemsize)


def arriving_rows(lists: Iterable[Any], bits: Iterable[Any], axons: Axons) -> ArrivingRows:
    return ArrivingRows(pack(_Lists, (_lists(x, axons) for x in lists)), pack(DenseSynapses, bits))


@compiled_apart
def prefetch_rows(item: uint64, step: int) -> int:
    lists, bits = unpack_at(ArrivingRows, item)
    for p in range(len(bits)):
        dense = unpack(DenseSynapses, bits, p)
        for a in range(dense.arrivals.bounds[0], dense.arrivals.bounds[1]):
            first = dense.arrivals.neuron[a] * dense.words
            prefetch(dense.bits, first)
            prefetch(dense.bits, first + dense.words - 1)
    for p in range(len(lists)):
        arrivals, starts, targets, weights, weight_bytes = unpack(_Lists, lists, p)
        for a in range(arrivals.bounds[0], arrivals.bounds[1]):
            first = starts[uint64(arrivals.neuron[a])]
            for line in range(_LINES):
                prefetch(targets, first + uint64(line * CACHE_LINE // 2))
                prefetch(weights, weight_bytes * first + uint64(line * CACHE_LINE))
    return NEVER
