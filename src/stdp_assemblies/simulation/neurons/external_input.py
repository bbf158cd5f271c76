"""The shared noise and the mean input that a phase adds, and the neurons that it silences.

Neurons that get the same form a class. A source of shared noise is a function of the step, so a lag
needs no memory. Among many overlapping groups, each neuron is a class of its own. So a class lists
only the sources and waves that reach it, and sums them for a vector of steps at once.

Under "External input", docs/model.md gives the equation: a neuron that shares the fractions c_k of
its noise gets √(1 − Σ c_k) times a noise of its own, plus √c_k times that of each source k.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.groups import classes_of
from stdp_assemblies.model.inputs import mixture_at
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.roles import PER_THREAD
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import LANES, filled, load, store, to_float32
from stdp_assemblies.simulation.neurons.noise import (
    VECTOR_PAIR,
    fill_normal,
    noise_key,
    step_key,
    whole_vector_pairs,
)
from stdp_assemblies.simulation.neurons.parameters import effect_per_step, input_unit
from stdp_assemblies.simulation.neurons.waves import Waves, level_in_step, make_waves

_MIXED = -1
_PHASE, _CALL = range(2)
_AHEAD = 32  # steps whose input is summed at once


class Terms(NamedTuple):
    """Class c gets amplitude[k] times the signal which[k], for starts[c] ≤ k < starts[c + 1]."""

    starts: NDArray[uint64]
    which: NDArray[np.uint32]
    amplitude: Floats


class NoiseSources(NamedTuple):
    """The sources of shared noise, with one entry for each source and lag."""

    key: NDArray[uint64]  # of a stream of its own, so that no other input changes its noise
    lag: NDArray[np.int64]  # in steps


class ExternalInput(NamedTuple):
    """What each class of neurons gets, in units of its total noise."""

    sources: NoiseSources
    source_terms: Terms
    waves: Waves
    wave_terms: Terms
    starts: NDArray[np.int64]  # the steps in which the phase and the present call began
    steady_drive: Floats
    silent: Annotated[NDArray[np.int64], 2]  # [stretch of silenced neurons, first or last]
    private: NDArray[f32]  # by neuron
    class_of: NDArray[np.uint32]  # by neuron
    runs: NDArray[np.int64]  # the bounds of stretches of whole vectors
    uniform: NDArray[np.bool_]  # by run: the neurons of each population in it get the same
    drawn: Annotated[NDArray[f32], PER_THREAD]  # scratch, two draws of one source
    samples: Annotated[NDArray[f32], PER_THREAD]  # scratch, by source and then by step ahead
    levels: Annotated[Floats, PER_THREAD]  # scratch, by wave and then by step ahead
    ahead: Annotated[NDArray[f32], PER_THREAD]  # scratch, by class and then by step ahead
    shared: Annotated[NDArray[f32], PER_THREAD]  # scratch, by class: its sum in this step


class RunsOfInput(NamedTuple):
    """The fields of `ExternalInput` that a neuron's step reads."""

    private: NDArray[f32]
    class_of: NDArray[np.uint32]
    runs: NDArray[np.int64]
    uniform: NDArray[np.bool_]
    shared: NDArray[f32]

    @classmethod
    def of(cls, external: ExternalInput) -> "RunsOfInput":
        return cls(*(getattr(external, name) for name in cls._fields))


def _terms(amplitude: Floats) -> Terms:
    """From a matrix [class, signal]."""
    classes, which = np.nonzero(amplitude)
    starts = np.searchsorted(classes, np.arange(len(amplitude) + 1))
    return Terms(starts.astype(uint64), which.astype(np.uint32), amplitude[classes, which])


def phase_input(circuit: Circuit, phase: Phase, dt: float, seed: int) -> ExternalInput:
    """The arrays from which the kernel makes this phase's input. Lags are rounded to steps."""
    populations = [each for each in circuit.populations if each.size]
    addressed = {circuit.groups[name] for name in (*phase.silence, *(x.to for x in phase.inputs))}
    class_of = classes_of(circuit, addressed)
    examples = np.unique(class_of, return_index=True)[1]
    mix = mixture_at(circuit, phase, examples)
    # [class, the steady input and then each wave]
    drive, private = np.column_stack([mix.mu, *mix.waves.values()]), np.sqrt(1 - mix.total())
    is_driven = bool(mix.shares or drive.any())
    for population in populations:
        own = np.unique(class_of[population.indices])
        drive[own] = effect_per_step(population, drive[own], dt) / input_unit(population, dt)
        private[own] *= population.has_noise
    silent = np.flatnonzero(np.diff(mix.silent[class_of], prepend=False, append=False))
    class_of = np.pad(class_of, (0, whole_vector_pairs(class_of.size) - class_of.size), "edge")
    sources = NoiseSources(
        key=np.array([noise_key(seed, repr(source)) for source, _ in mix.shares], uint64),
        lag=np.array([round(lag / dt) for _, lag in mix.shares], np.int64),
    )
    vectors = class_of.reshape(-1, LANES).astype(int) * is_driven
    kind = np.where(np.ptp(vectors, axis=1) == 0, vectors[:, 0], _MIXED)
    runs = np.flatnonzero(np.diff(kind, prepend=np.inf, append=np.inf))
    return ExternalInput(
        sources=sources,
        source_terms=_terms(np.sqrt(np.reshape([*mix.shares.values()], (-1, examples.size))).T),
        waves=make_waves([*mix.waves], dt),
        wave_terms=_terms(drive[:, 1:]),
        starts=np.zeros(2, np.int64),
        steady_drive=drive[:, 0].copy(),
        silent=silent.reshape(-1, 2),
        private=private.astype(f32)[class_of],
        class_of=class_of.astype(np.uint32),
        runs=runs * LANES,
        uniform=kind[runs[:-1]] != _MIXED,
        drawn=np.zeros(2 * VECTOR_PAIR, f32),
        samples=np.zeros(len(mix.shares) * _AHEAD, f32),
        levels=np.zeros(len(mix.waves) * _AHEAD),
        ahead=np.zeros(examples.size * _AHEAD, f32),
        shared=drive[:, 0].astype(f32),
    )


@inlined
def _is_due(external: ExternalInput, step: int) -> bool:
    return step % _AHEAD == 0 or step == external.starts[_CALL]


@compiled_apart
def follow_waves(item: uint64, step: int) -> int:
    """Find the level of each wave in _AHEAD steps, which may lie before or after the phase."""
    external = unpack_at(ExternalInput, item)
    if _is_due(external, step):
        first = step - step % _AHEAD - external.starts[_PHASE]
        for k in range(external.levels.size // _AHEAD):
            for t in range(_AHEAD):
                external.levels[k * _AHEAD + t] = level_in_step(external.waves, k, first + t)
    return NEVER


@inlined
def _sum_ahead(external: ExternalInput, first: int) -> None:
    """The shared input of each class, in the _AHEAD steps from `first` on."""
    sources, drawn, levels = external.sources, external.drawn, external.levels
    for s in range(sources.key.size):
        # A source is drawn for VECTOR_PAIR steps at once. With a lag, two draws may be needed.
        block, place = divmod(first - sources.lag[s], VECTOR_PAIR)
        for k in range(1 + (place + _AHEAD > VECTOR_PAIR)):
            key = step_key(sources.key[s], block + k)
            fill_normal(drawn[k * VECTOR_PAIR :], 0, VECTOR_PAIR, key)
        store(external.samples, s * _AHEAD, load(drawn, place, _AHEAD))
    waves, noise = external.wave_terms, external.source_terms
    for c in range(external.shared.size):
        # Summed in double precision, so that it rounds like the same input held constant.
        drive = filled(external.steady_drive[c], _AHEAD)
        for n in range(waves.starts[c], waves.starts[c + 1]):
            drive += waves.amplitude[n] * load(levels, waves.which[n] * _AHEAD, _AHEAD)
        total = to_float32(drive)
        for n in range(noise.starts[c], noise.starts[c + 1]):
            total += noise.amplitude[n] * load(external.samples, noise.which[n] * _AHEAD, _AHEAD)
        store(external.ahead, c * _AHEAD, total)


@compiled_apart
def draw_sources(item: uint64, step: int) -> int:
    """Set the shared input of each class in this step."""
    external, place = unpack_at(ExternalInput, item), step % _AHEAD
    if _is_due(external, step):
        _sum_ahead(external, step - place)
    for c in range(external.shared.size):
        external.shared[c] = external.ahead[uint64(c * _AHEAD + place)]
    return NEVER


@inlined
def input_of_run(
    external: RunsOfInput, run: int, noise: NDArray[f32], first: int, last: int
) -> tuple[f32, f32]:
    """These neurons of one run and population get the input a · noise + b. This returns a and b.

    Where they differ, their whole input replaces their noise.
    """
    if external.uniform[run]:
        return external.private[first], external.shared[external.class_of[first]]
    for i in range(uint64(first), uint64(last)):
        noise[i] = external.private[i] * noise[i] + external.shared[external.class_of[i]]
    return f32(1), f32(0)
