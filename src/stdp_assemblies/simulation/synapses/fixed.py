"""The synapses of a projection that does not learn.

They all have one weight, unless a phase changes some. Then each has its own, and still transmits
the same bits as before, so that a trial equals its control up to the change.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart
from stdp_assemblies.simulation.lowlevel.roles import STATE
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    filled,
    load,
    load_indices,
    scatter_add,
    to_float32,
)
from stdp_assemblies.simulation.synapses.delays import Arrivals
from stdp_assemblies.simulation.synapses.short_term import spike_scale
from stdp_assemblies.simulation.synapses.wiring import Route, TargetRows, whole_vectors

_LANES = 8


class FixedSynapses(NamedTuple):
    route: Route
    rows: TargetRows
    magnitude: f32 = f32(0)
    # If not empty, it takes the place of `magnitude`. Each value fits single precision.
    stored: Annotated[Floats, STATE] = np.zeros(0)


class FixedStep(NamedTuple):
    synapses: FixedSynapses
    arrivals: Arrivals


@compiled_apart
def deliver_single_weights(item: uint64, step: int) -> int:
    """A product is exact in double precision, and so rounds as the common weight's does."""
    (route, rows, _, stored), arrivals = unpack_at(FixedStep, item)
    for a in range(arrivals.bounds[0], arrivals.bounds[1]):
        j = uint64(arrivals.neuron[a])
        scale, rest = np.float64(spike_scale(route, j, step)), whole_vectors(rows, j, _LANES)
        for k in range(rows.starts[j], rest, uint64(_LANES)):
            amounts = to_float32(load(stored, k, _LANES) * scale)
            scatter_add(route.current, load_indices(rows.targets, k, _LANES), amounts)
        for k in range(rest, rows.ends[j]):
            route.current[rows.targets[k]] += f32(stored[k] * scale)
    return NEVER


@compiled_apart
def deliver(item: uint64, step: int) -> int:
    """Add the spikes that arrive to the currents of their targets."""
    (route, rows, magnitude, _), arrivals = unpack_at(FixedStep, item)
    for a in range(arrivals.bounds[0], arrivals.bounds[1]):
        j = uint64(arrivals.neuron[a])
        amount, rest = magnitude * spike_scale(route, j, step), whole_vectors(rows, j, _LANES)
        for k in range(rows.starts[j], rest, uint64(_LANES)):
            targets = load_indices(rows.targets, k, _LANES)
            scatter_add(route.current, targets, filled(amount, _LANES))
        for k in range(rest, rows.ends[j]):
            route.current[rows.targets[k]] += amount
    return NEVER
