"""One time step of the three neuron models, in vectors. docs/model.md has their equations."""

from typing import NamedTuple

from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.fastmath import FINE, ROUGH, exp2, minus_two_log
from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    lane_numbers,
    load,
    store,
    to_float32,
    where_less,
)
from stdp_assemblies.simulation.neurons.currents import in_period
from stdp_assemblies.simulation.neurons.external_input import ExternalInput, input_of_run
from stdp_assemblies.simulation.neurons.noise import uniform_integers
from stdp_assemblies.simulation.neurons.parameters import (
    LIF,
    POISSON,
    PopulationStep,
    StepCoefficients,
)

_WIDTH = 16


class _InputTerms(NamedTuple):
    """The input of neuron i is sigma · noise[i] + drive + Σ gains[c] · stored[starts[c] + i]."""

    sigma: f32
    noise: NDArray[f32]
    drive: f32
    stored: NDArray[f32]
    starts: NDArray[uint64]
    gains: NDArray[f32]
    # Every population has two currents, and these copies stay in registers.
    first_starts: tuple[uint64, uint64]
    first_gains: tuple[f32, f32]


@inlined
def _total_input(terms: _InputTerms, i: int) -> Vector:
    total = terms.sigma * load(terms.noise, i, _WIDTH) + terms.drive
    total += terms.first_gains[0] * load(terms.stored, terms.first_starts[0] + uint64(i), _WIDTH)
    total += terms.first_gains[1] * load(terms.stored, terms.first_starts[1] + uint64(i), _WIDTH)
    for c in range(uint64(2), uint64(terms.starts.size)):
        total += terms.gains[c] * load(terms.stored, terms.starts[c] + uint64(i), _WIDTH)
    return total


@inlined
def _exponential_step(m: StepCoefficients, v: Vector, total: Vector) -> Vector:
    """The exponential integrate-and-fire neuron (Fourcaud-Trocmé et al. 2003)."""
    if m.high_precision:
        return v + (total - m.leak * v + exp2(v, m.spike_gain, m.spike_offset, FINE))
    return (1 - m.leak) * v + total + exp2(v, m.spike_gain, m.spike_offset, ROUGH)


@inlined
def _leaky_step(m: StepCoefficients, v: Vector, total: Vector, uniform: Vector) -> Vector:
    """The leaky integrate-and-fire neuron, with the threshold θ.

    A Brownian path from v0 to v1 has touched θ on its way with the probability
    exp(−2 (θ − v0)(θ − v1) / noise²). Such a neuron ends the step at θ, and so fires.
    """
    after = v + (total - m.leak * v)
    distances = (m.v_spike - v) * (m.v_spike - after)
    return where_less(distances, minus_two_log(uniform) * (m.noise * m.noise / 4), m.v_spike, after)


@inlined
def _poisson_step(m: StepCoefficients, probability: Vector, uniform: Vector) -> Vector:
    """A neuron that fires ends the step with its probability, which is above v_spike = 0."""
    return where_less(to_float32(uniform) * 2.0**-31, probability, probability, m.v_reset)


@inlined
def _step_vectors(
    m: StepCoefficients, v: NDArray[f32], terms: _InputTerms, key: uint64, first: int, last: int
) -> None:
    if m.model == POISSON:
        for i in range(first, last, _WIDTH):
            store(v, i, _poisson_step(m, _total_input(terms, i), uniform_integers(key, i)))
    elif m.model == LIF:
        for i in range(first, last, _WIDTH):
            total, uniform = _total_input(terms, i), uniform_integers(key, i)
            store(v, i, _leaky_step(m, load(v, i, _WIDTH), total, uniform))
    else:
        for i in range(first, last, _WIDTH):
            store(v, i, _exponential_step(m, load(v, i, _WIDTH), _total_input(terms, i)))


@inlined
def integrate(
    population: PopulationStep,
    v: NDArray[f32],
    stored: NDArray[f32],
    external: ExternalInput,
    noise: NDArray[f32],
    key: uint64,
    step: int,
) -> None:
    """One step of every neuron of a population, refractory or not.

    `stored` is that of `Currents`, and `key` gives this step's uniform random numbers.
    """
    (first, last), m, starts, all_gains = population
    gains = all_gains[in_period(step)]
    # The vectors at both ends may reach into other populations, whose lanes are put back below.
    head, tail = first & -_WIDTH, (last - 1) & -_WIDTH
    old_head, old_tail = load(v, head, _WIDTH), load(v, tail, _WIDTH)
    for run in range(external.uniform.size):
        low, high = max(external.runs[run], first), min(external.runs[run + 1], last)
        if low < high:
            private, shared = input_of_run(external, run, noise, low, high)
            sigma, drive = m.noise * private, m.noise * shared + m.drive
            copies = (starts[0], starts[1]), (gains[0], gains[1])
            terms = _InputTerms(sigma, noise, drive, stored, starts, gains, copies[0], copies[1])
            _step_vectors(m, v, terms, key, low & -_WIDTH, high)
    lanes = lane_numbers(_WIDTH, f32)
    store(v, head, where_less(lanes, first - head, old_head, load(v, head, _WIDTH)))
    store(v, tail, where_less(lanes, last - tail, load(v, tail, _WIDTH), old_tail))
