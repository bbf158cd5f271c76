"""Short-term plasticity, which is computed exactly, and only when a spike arrives.

All synapses of a projection that leave one neuron see the same spikes, and so share one state.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64

from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.short_term import ShortTerm
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.tables import Matrix64, unpack_at
from stdp_assemblies.simulation.neurons.currents import in_period
from stdp_assemblies.simulation.synapses.delays import Arrivals
from stdp_assemblies.simulation.synapses.wiring import Route

# The columns of `Route.resources`, as the last spike left them: u, 1 − x, its step, and its u · x.
_USE, _SPENT, _STEP, _RELEASED = _COLUMNS = range(4)
_AT_ONCE = 1000.0  # a decay per step that leaves exactly 0


class Release(NamedTuple):
    """Of one projection. The two decays are per step."""

    arrivals: Arrivals
    use: float
    facilitation_decay: float
    recovery: float
    resources: Matrix64


def rested(projection: Projection) -> Floats:
    """Its `Route.resources` before the first spike."""
    return np.zeros((projection.pre.size if projection.short_term else 0, len(_COLUMNS)))


def release_of(short_term: ShortTerm, arrivals: Arrivals, resources: Floats, dt: float) -> Release:
    times_ms = short_term.facilitation_ms, short_term.recovery_ms
    facilitation_decay, recovery = (dt / each if each else _AT_ONCE for each in times_ms)
    return Release(arrivals, short_term.use, facilitation_decay, recovery, resources)


@compiled_apart
def release(item: uint64, step: int) -> int:
    arrivals, use, facilitation_decay, recovery, resources = unpack_at(Release, item)
    for j in arrivals.neuron[arrivals.bounds[0] : arrivals.bounds[1]]:
        elapsed = step - resources[j, _STEP]
        u = use + (1 - use) * resources[j, _USE] * math.exp(-elapsed * facilitation_decay)
        x = 1 - resources[j, _SPENT] * math.exp(-elapsed * recovery)
        resources[j, _USE], resources[j, _SPENT] = u, 1 - x + u * x
        resources[j, _STEP], resources[j, _RELEASED] = step, u * x
    return NEVER


@inlined
def spike_scale(route: Route, j: int, step: int) -> f32:
    """What the present spike of neuron j adds to a stored current, for each unit of weight."""
    released = f32(route.resources[j, _RELEASED] if len(route.resources) else 1.0)
    return f32(route.growth[in_period(step + 1)] * released)
