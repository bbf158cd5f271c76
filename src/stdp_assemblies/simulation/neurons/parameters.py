"""From a population to the coefficients of its time step.

Each neuron has one variable, v. For an integrate-and-fire neuron it is the voltage in mV. Any other
neuron has no memory, and its v only tells the kernel whether it fires in the present step.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.neurons import GivenNeuron, LeakyNeuron, PoissonNeuron
from stdp_assemblies.model.population import Population
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.synapses import Conductance, Synapse, VoltageJump
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.tables import Matrix32
from stdp_assemblies.simulation.neurons.currents import (
    PERIOD,
    current_kinds,
    received_kinds,
    step_gains,
)

EIF, LIF, POISSON, GIVEN = range(4)
_NO_SPIKE = -1e9  # the v of a neuron without a membrane that does not fire


class StepCoefficients(NamedTuple):
    """Of one Euler–Maruyama step. Each term is in mV, or for Poisson neurons a probability."""

    model: int
    drive: f32  # dt (g_L V_L + µ) / C
    input_unit: f32
    v_spike: f32
    v_reset: f32
    refractory_steps: int = 0
    leak: f32 = f32(0)  # dt g_L / C
    noise: f32 = f32(0)
    spike_gain: f32 = f32(0)  # the exponential term is 2**(spike_gain V + spike_offset)
    spike_offset: f32 = f32(0)
    high_precision: bool = False  # the approximations of the usual step would show


class PopulationStep(NamedTuple):
    """All that the kernel needs to advance the neurons of one population."""

    neurons: Span  # or those that one thread owns
    coefficients: StepCoefficients
    # The currents that it receives, filled up to whole pairs by terms without gain.
    current_starts: NDArray[np.uint64]  # where their rows start in `Currents.stored`
    current_gains: Matrix32  # [step of the period, current]
    is_extended: bool  # then `extended` advances it, and these currents are not used


def effect_per_step(population: Population, current: Any, dt: float) -> Any:
    """What a current adds in one step, to a voltage or to a probability of firing."""
    neuron = population.neuron
    if isinstance(neuron, PoissonNeuron):
        return current * dt * neuron.gain / 1000
    return 0 * current if isinstance(neuron, GivenNeuron) else current * dt / neuron.capacitance


def effect_of_weight(circuit: Circuit, population: Population, synapse: Synapse, dt: float) -> Any:
    """That of a weight of 1 over a step. For a conductance, it is per mV from the reversal."""
    is_jump = isinstance(synapse, VoltageJump)
    return circuit.epsilon if is_jump else effect_per_step(population, circuit.epsilon, dt)


def _noise_per_step(population: Population, dt: float) -> float:
    """σ √(2 dt g_L / C): the standard deviation in mV of one step's noise."""
    if not (neuron := population.membrane):
        return 0.0
    return population.drive.sigma * math.sqrt(2 * (dt * neuron.g_leak / neuron.capacitance))


def input_unit(population: Population, dt: float) -> float:
    """External input is in units of one step's noise. Neurons without any have a nominal 1."""
    return _noise_per_step(population, dt) or 1.0


def voltage_origin(population: Population, dt: float) -> float:
    """Voltages are kept relative to this.

    Without noise to dither them, the tiny steps near the threshold would be rounded away in single
    precision. Counted from the threshold, they are not.
    """
    threshold = population.membrane.threshold if population.membrane else 0.0
    is_quiet = _noise_per_step(population, dt) < 100 * np.spacing(f32(abs(threshold)))
    return threshold if is_quiet else 0.0


def initial_voltages(population: Population, fractions: Floats, dt: float) -> Floats:
    """Each lies this fraction of the way from the reset to the threshold."""
    if not (neuron := population.membrane):
        return np.full(population.size, _NO_SPIKE)
    low, high = neuron.v_reset, min(neuron.threshold, neuron.v_spike)
    return low + (high - low) * fractions - voltage_origin(population, dt)


def step_coefficients(population: Population, dt: float) -> StepCoefficients:
    """The terms of the neuron's equation over a step of `dt` ms."""
    neuron, drive, unit = population.neuron, population.drive, f32(input_unit(population, dt))
    if isinstance(neuron, PoissonNeuron):
        probability = f32(neuron.rate_hz * dt / 1000)
        return StepCoefficients(POISSON, probability, unit, v_spike=f32(0), v_reset=f32(_NO_SPIKE))
    if isinstance(neuron, GivenNeuron):
        return StepCoefficients(GIVEN, f32(0), unit, v_spike=f32(0), v_reset=f32(_NO_SPIKE))
    leak, origin = dt * neuron.g_leak / neuron.capacitance, voltage_origin(population, dt)
    leaky = StepCoefficients(
        model=LIF,
        drive=f32(leak * (neuron.v_leak - origin) + effect_per_step(population, drive.mu, dt)),
        input_unit=unit,
        v_spike=f32(neuron.v_spike - origin),
        v_reset=f32(neuron.v_reset - origin),
        refractory_steps=round(neuron.refractory_ms / dt),
        leak=f32(leak),
        noise=f32(_noise_per_step(population, dt)),
    )
    if isinstance(neuron, LeakyNeuron):
        return leaky
    spike_gain = math.log2(math.e) / neuron.slope
    return leaky._replace(
        model=EIF,
        spike_gain=f32(spike_gain),
        spike_offset=f32(
            math.log2(leak * neuron.slope) - spike_gain * (neuron.v_soft_threshold - origin)
        ),
        # The rough exponential moves V_T by up to Δ/1000, and 1 − leak rounds a tiny leak.
        high_precision=drive.sigma < neuron.slope or leak < 2e-3,
    )


def population_step(
    circuit: Circuit, population: Population, dt: float, padded_size: int
) -> PopulationStep:
    kinds, received = current_kinds(circuit), received_kinds(circuit, population)
    terms, is_extended = [], bool(population.adaptation)
    for row, (sign, synapse) in received.items():
        unit = effect_of_weight(circuit, population, synapse, dt)
        terms.append((row, step_gains(synapse.tau_ms / dt, sign * unit)))
        is_extended |= bool(unit and (synapse.rise_ms or isinstance(synapse, Conductance)))
    if population.drive.mu_spread:
        terms.append((len(kinds), np.full(PERIOD, effect_per_step(population, 1, dt))))
    terms += [(len(kinds), np.zeros(PERIOD))] * (len(terms) % 2 if terms else 2)
    return PopulationStep(
        neurons=Span(population.first, population.first + population.size),
        coefficients=step_coefficients(population, dt),
        current_starts=np.array([row * padded_size for row, _ in terms], np.uint64),
        current_gains=np.column_stack([gains for _, gains in terms]).astype(f32),
        is_extended=is_extended,
    )


def _step_alike(one: PopulationStep, other: PopulationStep) -> bool:
    return (
        not (one.is_extended or other.is_extended)
        and one.coefficients == other.coefficients
        and np.array_equal(one.current_starts, other.current_starts)
        and np.array_equal(one.current_gains, other.current_gains)
    )


def joined(populations: Iterable[PopulationStep]) -> list[PopulationStep]:
    """Neighbours that follow the same equation, and receive the same currents, step as one."""
    result: list[PopulationStep] = []
    for each in populations:
        if result and _step_alike(result[-1], each):
            result[-1] = each._replace(neurons=Span(result[-1].neurons.first, each.neurons.last))
        else:
            result.append(each)
    return result
