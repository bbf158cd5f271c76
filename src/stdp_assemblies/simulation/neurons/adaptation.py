"""The adaptation current z, which follows τ dz/dt = a (V − V_L) − z and rises by b at a spike.

It has double precision, because with a long τ its change in a step is below single precision.
"""

import math
from typing import NamedTuple

from numpy import uint64

from stdp_assemblies.model.population import Population
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList, Span
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import Vector, to_float64
from stdp_assemblies.simulation.neurons.currents import FLOOR
from stdp_assemblies.simulation.neurons.parameters import effect_per_step, voltage_origin


class AdaptationStep(NamedTuple):
    z: Floats  # by neuron; empty for a population that does not adapt
    effect: float = 0.0  # dt / C
    a: float = 0.0
    at_origin: float = 0.0  # a (V − V_L) where v is 0
    share: float = 0.0  # of the way to a (V − V_L) that z goes in a step


class SpikeAdaptation(NamedTuple):
    neurons: Span
    fired: NeuronList
    z: Floats
    b: float


def adaptation_step(population: Population, z: Floats, dt: float) -> AdaptationStep:
    neuron, adaptation = population.membrane, population.adaptation
    if not (neuron and adaptation):
        return AdaptationStep(z[:0])
    return AdaptationStep(
        z=z,
        effect=effect_per_step(population, 1.0, dt),
        a=adaptation.a,
        at_origin=adaptation.a * (voltage_origin(population, dt) - neuron.v_leak) + float(FLOOR),
        share=-math.expm1(-dt / adaptation.tau_ms),
    )


@inlined
def relaxed(m: AdaptationStep, z: Vector, v: Vector) -> Vector:
    """z after a step, which is exact while the voltage stays at v."""
    return z + m.share * (m.a * to_float64(v) + m.at_origin - z)


@compiled_apart
def adapt_at_spikes(item: uint64, step: int) -> int:
    neurons, fired, z, b = unpack_at(SpikeAdaptation, item)
    for k in range(fired.size[0]):
        if neurons.first <= fired.neuron[k] < neurons.last:
            z[fired.neuron[k]] += b
    return NEVER
