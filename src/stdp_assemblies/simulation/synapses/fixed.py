"""The synapses of a projection without a rule. They all have one weight."""

from typing import NamedTuple

from numpy import float32 as f32

from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.synapses.wiring import Route, TargetRows


class FixedSynapses(NamedTuple):
    route: Route
    rows: TargetRows
    magnitude: f32


@inlined
def deliver(synapses: FixedSynapses, j: int, growth: f32) -> None:
    """Add the spike of neuron j to the currents of its targets."""
    route, rows, magnitude = synapses
    amount = magnitude * growth
    for k in range(rows.starts[j], rows.ends[j]):
        route.current[rows.targets[k]] += amount
