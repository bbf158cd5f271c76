"""Spikes on their way to the synapses.

The axons that leave one population with one delay form a bundle, which several projections may
share. In each step, the kernel lists once for each bundle the neurons whose spikes arrive.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy import int64, uint64
from numpy.typing import NDArray

from stdp_assemblies.model.projection import Projection
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList, append, empty_list
from stdp_assemblies.simulation.lowlevel.numba_internals import trailing_zeros
from stdp_assemblies.simulation.lowlevel.roles import PER_THREAD, STATE
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import LANES

Bundle = tuple[int, int, int]  # the first neuron, the end of the population, the delay in steps


class Axons(NamedTuple):
    bundles: Annotated[NDArray[int64], 2]  # [bundle, 3]
    # A ring of the last steps: a bit for each neuron that fired.
    in_flight: Annotated[NDArray[uint64], 2, STATE, PER_THREAD]
    # Scratch: the spikes that arrive now through bundle b are arrived[bounds[b]:bounds[b + 1]].
    arrived: Annotated[NeuronList, PER_THREAD]  # each neuron is numbered in its population
    bounds: Annotated[NDArray[uint64], PER_THREAD]


class Arrivals(NamedTuple):
    """The spikes that arrive now through one bundle are neuron[bounds[0]:bounds[1]]."""

    neuron: NDArray[int64]
    bounds: NDArray[uint64]


def arrivals_of(axons: Axons, bundle: int) -> Arrivals:
    return Arrivals(axons.arrived.neuron, axons.bounds[bundle : bundle + 2])


def bundle_of(projection: Projection, dt: float) -> Bundle:
    pre = projection.pre
    return pre.first, pre.first + pre.size, round(projection.delay_ms / dt)


def make_axons(bundles: Sequence[Bundle], longest_delay: int, padded_size: int) -> Axons:
    return Axons(
        bundles=np.array(bundles, int64).reshape(-1, 3),
        in_flight=np.zeros((longest_delay + 1, padded_size // LANES), uint64),
        arrived=empty_list(sum(last - first for first, last, _ in bundles) + 1),
        bounds=np.zeros(len(bundles) + 1, uint64),
    )


@inlined
def _send(in_flight: NDArray[uint64], row: int, fired: NeuronList) -> None:
    for k in range(in_flight.shape[1]):
        in_flight[row, k] = 0
    for k in range(fired.size[0]):
        j = fired.neuron[k]
        in_flight[row, j // LANES] |= uint64(1 << j % LANES)


@inlined
def _list_sent(axons: Axons, row: int, first: int, last: int) -> None:
    for k in range(first // LANES, -(-last // LANES)):
        fired = axons.in_flight[row, uint64(k)]
        while fired:
            j = k * LANES + int64(trailing_zeros(fired))
            fired &= fired - uint64(1)
            if first <= j < last:
                append(axons.arrived, j - first)


class DelayedSpikes(NamedTuple):
    axons: Axons
    fired: NeuronList


@inlined
def _list_fired(axons: Axons, fired: NeuronList, first: int, last: int) -> None:
    """Without a branch, which the CPU would often guess wrongly."""
    neuron, size = axons.arrived.neuron, uint64(axons.arrived.size[0])
    for k in range(fired.size[0]):
        j = fired.neuron[k]
        neuron[size] = j - first
        size += uint64((first <= j) & (j < last))
    axons.arrived.size[0] = size


@compiled_apart
def send_and_receive(item: uint64, step: int) -> int:
    """Send off the spikes of this step, and list those that reach their synapses in it."""
    axons, fired = unpack_at(DelayedSpikes, item)
    bundles, length = axons.bundles, axons.in_flight.shape[0]
    now = int64(uint64(step) % uint64(length))
    _send(axons.in_flight, now, fired)
    axons.arrived.size[0] = 0
    for b in range(bundles.shape[0]):
        first, last, delay = bundles[b, 0], bundles[b, 1], bundles[b, 2]
        _list_sent(axons, now - delay + length * (now < delay), first, last)
        axons.bounds[b + 1] = axons.arrived.size[0]
    return NEVER


@inlined
def receive_at_once(axons: Axons, fired: NeuronList) -> None:
    """The same for a network without any delay."""
    if axons.in_flight.shape[0] == 1:
        axons.arrived.size[0] = 0
        for b in range(axons.bundles.shape[0]):
            _list_fired(axons, fired, axons.bundles[b, 0], axons.bundles[b, 1])
            axons.bounds[b + 1] = axons.arrived.size[0]
