"""The synapses of a projection without a rule. They all have one weight."""

from typing import NamedTuple

from numpy import float32 as f32
from numpy import uint64

from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.lowlevel.vectors import filled, load_indices, scatter_add
from stdp_assemblies.simulation.synapses.wiring import Route, TargetRows, whole_vectors

_LANES = 8


class FixedSynapses(NamedTuple):
    route: Route
    rows: TargetRows
    magnitude: f32


@inlined
def deliver(synapses: FixedSynapses, j: int, growth: f32) -> None:
    """Add the spike of neuron j to the currents of its targets."""
    route, rows, magnitude = synapses
    amount, rest = magnitude * growth, whole_vectors(rows, j, _LANES)
    for k in range(rows.starts[j], rest, uint64(_LANES)):
        scatter_add(route.current, load_indices(rows.targets, k, _LANES), filled(amount, _LANES))
    for k in range(rest, rows.ends[j]):
        route.current[rows.targets[k]] += amount
