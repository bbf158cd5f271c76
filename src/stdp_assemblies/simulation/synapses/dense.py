"""Dense projections of one fixed weight, as a bit for each pair of neurons.

In a large one, the spikes of a step are first counted for each target, by adding their rows of bits
as binary numbers. Each neuron gets the same additions as from `fixed`, so the choice changes no
result.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint8, uint64
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.memory import prefetch
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    at_least,
    filled,
    load,
    store,
    to_float32,
    where_less,
    where_set,
)
from stdp_assemblies.simulation.neurons.currents import in_period, kind_of
from stdp_assemblies.simulation.synapses.delays import Arrivals
from stdp_assemblies.simulation.synapses.fixed import FixedSynapses

_WORD = 64  # targets in a word of bits; the neurons of a thread are whole words
# With a lower density lists are faster. To count the spikes pays only if many arrive at once.
_LOWEST_DENSITY, _LOWEST_TO_COUNT, _FEWEST_TO_COUNT = 0.25, 0.08, 500_000
_DIGITS, _AHEAD = 6, 2  # of a count; and the rows that are prefetched
_MOST_SPIKES, _BLOCK, _HALF = 2**_DIGITS - 1, 4, _WORD // 2  # a block is so many words


class DenseSynapses(NamedTuple):
    arrivals: Arrivals
    words: int  # for each source
    bits: NDArray[uint64]  # by source and word
    magnitude: f32
    current: NDArray[f32]  # from the target of the first bit on
    growth: NDArray[f32]
    density: float
    digits: NDArray[uint64]  # scratch, by block, binary digit and word
    counts: NDArray[uint8]  # scratch, by target


def is_counted(projection: Projection) -> bool:
    synapses = projection.p * projection.pre.size * projection.post.size
    return synapses >= _FEWEST_TO_COUNT and projection.p >= _LOWEST_TO_COUNT


def dense_projections(circuit: Circuit) -> list[Projection]:
    """They are delivered first, so none may follow another fixed one onto the same current."""
    found, in_lists = [], set()
    for each in (x for x in circuit.projections if not x.rule):
        is_uniform = not (each.has_single_weights or each.short_term)
        current = each.post.name, kind_of(each)
        if (
            is_uniform
            and (each.p >= _LOWEST_DENSITY or is_counted(each))
            and current not in in_lists
        ):
            found.append(each)
        else:
            in_lists.add(current)
    return found


def make_dense(synapses: FixedSynapses, arrivals: Arrivals, current: NDArray[f32]) -> DenseSynapses:
    """`current` is that of the synapses, but for the neurons of all populations."""
    route, (starts, ends, targets) = synapses.route, synapses.rows
    first, last = (route.post_offset + each for each in route.targets)
    first -= first % _WORD
    words = -((first - last) // _WORD)
    bits = np.zeros((starts.size, words), uint64)
    for j, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        row = np.zeros(words * _WORD, bool)
        row[targets[start:end].astype(int) + (route.post_offset - first)] = True
        bits[j] = np.packbits(row, bitorder="little").view(uint64)
    return DenseSynapses(
        arrivals,
        words,
        np.append(bits, np.zeros(_BLOCK, uint64)),
        synapses.magnitude,
        current[first:],
        route.growth,
        float((ends - starts).mean()) / max(words * _WORD, 1),
        np.zeros(_DIGITS * (words + _BLOCK), uint64),
        np.zeros(words * _WORD, uint8),
    )


@inlined
def _count(synapses: DenseSynapses, sources: NDArray[np.int64]) -> None:
    """Fill `counts`. A last block may read into the next row, and those digits are not used."""
    words, digits = synapses.words, synapses.digits
    for k in range(digits.size):
        digits[k] = 0
    for k in range(-_AHEAD, sources.size):
        if k + _AHEAD < sources.size:
            for word in range(0, words + 8, 8):
                prefetch(synapses.bits, sources[k + _AHEAD] * words + word)
        row = sources[max(k, 0)] * words
        for word in range(0, words if k >= 0 else 0, _BLOCK):
            carry = load(synapses.bits, row + word, _BLOCK)
            for place in range(_DIGITS):
                at = _DIGITS * word + _BLOCK * place
                digit = load(digits, at, _BLOCK)
                store(digits, at, digit ^ carry)
                carry = digit & carry
    for word in range(words):
        count, first = filled(uint8(0), _WORD), _DIGITS * (word & -_BLOCK) + (word & (_BLOCK - 1))
        for place in range(_DIGITS):
            at = first + _BLOCK * place
            if digits[at]:
                count = where_set(digits, at, count + (1 << place), count)
        store(synapses.counts, word * _WORD, count)


@inlined
def _added(total: Vector, times: Vector, amount: f32, usual: int) -> Vector:
    """Most lanes need no more than the `usual` number of additions."""
    for k in range(usual):
        total += where_less(times, f32(k + 1), 0, amount)
    while at_least(times, f32(usual + 1)):
        usual += 1
        total += where_less(times, f32(usual), 0, amount)
    return total


@compiled_apart
def deliver_singly(item: uint64, step: int) -> int:
    synapses = unpack_at(DenseSynapses, item)
    (neuron, bounds), words, current = synapses.arrivals, synapses.words, synapses.current
    amount = filled(synapses.magnitude * synapses.growth[in_period(step + 1)], _WORD)
    for a in range(bounds[0], bounds[1]):
        for word in range(words):
            added = where_set(
                synapses.bits, neuron[a] * words + word, amount, filled(f32(0), _WORD)
            )
            store(current, word * _WORD, load(current, word * _WORD, _WORD) + added)
    return NEVER


@compiled_apart
def deliver_counted(item: uint64, step: int) -> int:
    synapses = unpack_at(DenseSynapses, item)
    (neuron, bounds), words = synapses.arrivals, synapses.words
    amount, current = synapses.magnitude * synapses.growth[in_period(step + 1)], synapses.current
    for start in range(bounds[0], bounds[1], uint64(_MOST_SPIKES)):
        sources = neuron[start : min(start + uint64(_MOST_SPIKES), bounds[1])]
        _count(synapses, sources)
        mean = synapses.density * sources.size
        usual = min(int(mean + 3 * mean**0.5 + 1), sources.size)
        for i in range(0, words * _WORD, _HALF):
            times = to_float32(load(synapses.counts, i, _HALF))
            store(current, i, _added(load(current, i, _HALF), times, amount, usual))
    return NEVER
