"""One time step of the three neuron models, in vectors. docs/model.md has their equations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.fastmath import FINE, ROUGH, exp2, minus_two_log
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    lane_numbers,
    load,
    store,
    to_float32,
    where_less,
)
from stdp_assemblies.simulation.neurons.currents import in_period
from stdp_assemblies.simulation.neurons.external_input import RunsOfInput, input_of_run
from stdp_assemblies.simulation.neurons.noise import step_key, uniform_integers
from stdp_assemblies.simulation.neurons.parameters import (
    LIF,
    POISSON,
    PopulationStep,
    StepCoefficients,
)

_WIDTH = 16


class PlainStep(NamedTuple):
    """All that advances the neurons of one population in one thread and phase."""

    population: PopulationStep
    external: RunsOfInput
    v: NDArray[f32]
    stored: NDArray[f32]  # that of `Currents`, flattened
    noise: NDArray[f32]
    uniform_key: uint64  # of the numbers that decide Poisson spikes and threshold crossings


class _InputTerms(NamedTuple):
    """The input of neuron i is sigma · noise[i] + drive + Σ gains[c] · stored[starts[c] + i]."""

    sigma: f32
    noise: NDArray[f32]
    drive: f32
    stored: NDArray[f32]
    starts: tuple[uint64, uint64]
    gains: tuple[f32, f32]


@inlined
def _total_input(terms: _InputTerms, i: int) -> Vector:
    total = terms.sigma * load(terms.noise, i, _WIDTH) + terms.drive
    total += terms.gains[0] * load(terms.stored, terms.starts[0] + uint64(i), _WIDTH)
    total += terms.gains[1] * load(terms.stored, terms.starts[1] + uint64(i), _WIDTH)
    return total


@inlined
def _exponential_step(m: StepCoefficients, v: Vector, total: Vector, _: Vector) -> Vector:
    """One Euler–Maruyama step of the exponential neuron (Eq. 18; Fourcaud-Trocmé et al. 2003).

    `v` is the voltage in mV. `total` is what the drive, the noise and the synapses add in this
    step, also in mV.
    """
    return (1 - m.leak) * v + total + exp2(v, m.spike_gain, m.spike_offset, ROUGH)


@inlined
def _precise_exponential_step(m: StepCoefficients, v: Vector, total: Vector, _: Vector) -> Vector:
    """The same step, for a noise or a leak so small that the other's rounding would show."""
    return v + (total - m.leak * v + exp2(v, m.spike_gain, m.spike_offset, FINE))


@inlined
def with_crossings(
    m: StepCoefficients, v: Vector, after: Vector, noise: Vector, uniform: Vector
) -> Vector:
    """The end of a step of the leaky integrate-and-fire neuron, with the threshold θ.

    A Brownian path from v0 to v1 has touched θ on its way with the probability
    exp(−2 (θ − v0)(θ − v1) / noise²). Such a neuron ends the step at θ, and so fires.
    """
    distances = (m.v_spike - v) * (m.v_spike - after)
    return where_less(distances, minus_two_log(uniform) * (noise * noise / 4), m.v_spike, after)


@inlined
def _leaky_step(m: StepCoefficients, v: Vector, total: Vector, uniform: Vector) -> Vector:
    return with_crossings(m, v, v + (total - m.leak * v), m.noise, uniform)


@inlined
def _noiseless_leaky_step(m: StepCoefficients, v: Vector, total: Vector, _: Vector) -> Vector:
    return np.fmin(v + (total - m.leak * v), m.v_spike)


@inlined
def poisson_step(m: StepCoefficients, probability: Vector, uniform: Vector) -> Vector:
    """A neuron that fires ends the step with its probability, which is above v_spike = 0."""
    return where_less(to_float32(uniform) * 2.0**-31, probability, probability, m.v_reset)


@inlined
def _memoryless_step(m: StepCoefficients, _: Vector, total: Vector, uniform: Vector) -> Vector:
    return poisson_step(m, total, uniform)


@inlined
def restore_others(own: Span, values: NDArray[f32], head: Vector, tail: Vector) -> None:
    """The vectors at the ends of a loop may reach to other neurons. This is what they held."""
    lanes, first, last = lane_numbers(_WIDTH, f32), own.first & -_WIDTH, (own.last - 1) & -_WIDTH
    if first != own.first:
        mine = load(values, first, _WIDTH)
        store(values, first, where_less(lanes, own.first - first, head, mine))
    if last + _WIDTH != own.last:
        store(values, last, where_less(lanes, own.last - last, load(values, last, _WIDTH), tail))


@inlined
def _integrate(item: uint64, step: int, model_step: Callable[..., Vector]) -> int:
    """One step of every neuron of a population, refractory or not."""
    population, external, v, stored, noise, uniform_key = unpack_at(PlainStep, item)
    (first, last), m, starts, all_gains, _ = population
    gains, key = all_gains[in_period(step)], step_key(uniform_key, step)
    head, tail = load(v, first & -_WIDTH, _WIDTH), load(v, (last - 1) & -_WIDTH, _WIDTH)
    old_noise = load(noise, (last - 1) & -_WIDTH, _WIDTH)
    for run in range(external.uniform.size):
        low, high = max(external.runs[run], first), min(external.runs[run + 1], last)
        if low >= high:
            continue
        private, shared = input_of_run(external, run, noise, low, high)
        sigma, drive = m.input_unit * private, m.input_unit * shared + m.drive
        # Two currents at a time. The sum of all before the last two takes the place of the noise.
        for c in range(0, starts.size, 2):
            two_starts, two_gains = (starts[c], starts[c + 1]), (gains[c], gains[c + 1])
            terms = _InputTerms(sigma, noise, drive, stored, two_starts, two_gains)
            if c + 2 == starts.size:
                for i in range(low & -_WIDTH, high, _WIDTH):
                    total, uniform = _total_input(terms, i), uniform_integers(key, i)
                    store(v, i, model_step(m, load(v, i, _WIDTH), total, uniform))
            else:
                for i in range(low & -_WIDTH, high, _WIDTH):
                    store(noise, i, _total_input(terms, i))
                sigma, drive = f32(1), f32(0)
    restore_others(population.neurons, v, head, tail)
    store(noise, (last - 1) & -_WIDTH, old_noise)
    return NEVER


@compiled_apart
def _integrate_exponential(item: uint64, step: int) -> int:
    return int(_integrate(item, step, _exponential_step))


@compiled_apart
def _integrate_precise_exponential(item: uint64, step: int) -> int:
    return int(_integrate(item, step, _precise_exponential_step))


@compiled_apart
def _integrate_leaky(item: uint64, step: int) -> int:
    return int(_integrate(item, step, _leaky_step))


@compiled_apart
def _integrate_noiseless_leaky(item: uint64, step: int) -> int:
    return int(_integrate(item, step, _noiseless_leaky_step))


@compiled_apart
def _integrate_poisson(item: uint64, step: int) -> int:
    return int(_integrate(item, step, _memoryless_step))


def integrator(m: StepCoefficients) -> Callable[[], int]:
    """The part that reads a `PlainStep` of these neurons."""
    if m.model == POISSON:
        return _integrate_poisson
    if m.model == LIF:
        return _integrate_leaky if m.noise else _integrate_noiseless_leaky
    return _integrate_precise_exponential if m.high_precision else _integrate_exponential
