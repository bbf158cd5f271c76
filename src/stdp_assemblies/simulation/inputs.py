"""Shared noise and mean drive. A source is a function of the step, so a lag needs no memory."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import uint64
from numpy.typing import NDArray

from stdp_assemblies.config.groups import INH, assemblies, members, partition
from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.groups import labels
from stdp_assemblies.model.inputs import mixture
from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.memory import aligned_zeros
from stdp_assemblies.simulation.noise import PAIR, fill_normal, noise_key, step_key, whole_pairs
from stdp_assemblies.simulation.vectors import LANES

_MIXED = -1


class Sources(NamedTuple):
    """One entry for each source and lag."""

    key: NDArray[uint64]  # of a stream of its own, so that no other input changes its noise
    lag: NDArray[np.int64]  # in steps
    first: NDArray[np.int64]  # it reaches classes from `first` up to `last` at most
    last: NDArray[np.int64]
    amplitude: NDArray[f32]  # [source, class]


class Input(NamedTuple):
    """What each class of neurons gets, in units of the total noise."""

    sources: Sources
    drive: NDArray[f32]
    private: NDArray[f32]  # by neuron
    class_of: NDArray[np.uint16]  # by neuron
    runs: NDArray[np.int64]  # the bounds of stretches of whole vectors
    uniform: NDArray[np.bool_]  # by run: all its neurons get the same
    drawn: NDArray[f32]  # scratch, [source, PAIR steps]
    shared: NDArray[f32]  # scratch, by class


def noise_amplitude(model: Model) -> float:
    """In mV per step."""
    neuron = model.neuron
    return model.drive.sigma * math.sqrt(
        2 * (model.simulation.dt_ms * neuron.g_leak / neuron.capacitance)
    )


def phase_input(model: Model, phase: Phase, seed: int) -> Input:
    network, dt = model.network, model.simulation.dt_ms
    groups = members(network)
    classes = partition([*assemblies(network), groups[INH]], {groups[i.to] for i in phase.inputs})
    classes.sort()
    mix, class_of = mixture(network, phase, classes), labels(classes, network)
    class_of = np.pad(class_of, (0, whole_pairs(class_of.size) - class_of.size), "edge")
    amplitude = np.sqrt(np.reshape([*mix.shares.values()], (-1, len(classes))))
    reached = [np.flatnonzero(row) for row in amplitude]
    sources = Sources(
        key=np.array([noise_key(seed, repr(source)) for source, _ in mix.shares], uint64),
        lag=np.array([round(lag / dt) for _, lag in mix.shares], np.int64),
        first=np.array([each.min(initial=len(classes)) for each in reached], np.int64),
        last=np.array([each.max(initial=0) + 1 for each in reached], np.int64),
        amplitude=amplitude.astype(f32),
    )
    vectors = class_of.reshape(-1, LANES).astype(int) * bool(mix.shares or mix.mu.any())
    kind = np.where(np.ptp(vectors, axis=1) == 0, vectors[:, 0], _MIXED)
    runs = np.flatnonzero(np.diff(kind, prepend=np.inf, append=np.inf))
    return Input(
        sources=sources,
        drive=(mix.mu * dt / model.neuron.capacitance / noise_amplitude(model)).astype(f32),
        private=np.sqrt(1 - mix.total()).astype(f32)[class_of],
        class_of=class_of.astype(np.uint16),
        runs=runs * LANES,
        uniform=kind[runs[:-1]] != _MIXED,
        drawn=np.zeros((len(mix.shares), PAIR), f32),
        shared=np.zeros(len(classes), f32),
    )


def with_own_scratch(mix: Input) -> Input:
    return mix._replace(drawn=mix.drawn.copy(), shared=aligned_zeros(mix.shared.size, f32))


@inlined
def draw_sources(mix: Input, step: int, afresh: bool) -> None:
    """Sum the shared input of each class. A source is drawn for PAIR steps at once."""
    sources = mix.sources
    for c in range(mix.shared.size):
        mix.shared[c] = mix.drive[c]
    for s in range(sources.key.size):
        block, place = divmod(step - sources.lag[s], PAIR)
        if afresh or place == 0:
            fill_normal(mix.drawn[s], 0, PAIR, step_key(sources.key[s], block))
        for c in range(uint64(sources.first[s]), uint64(sources.last[s])):
            mix.shared[c] += sources.amplitude[s, c] * mix.drawn[s, place]


@inlined
def external(mix: Input, run: int, noise: NDArray[f32], first: int, last: int) -> tuple[f32, f32]:
    """These neurons of a run get the input a · noise + b. This returns a and b.

    Where they differ, their whole input replaces their noise.
    """
    if mix.uniform[run]:
        return mix.private[mix.runs[run]], mix.shared[mix.class_of[mix.runs[run]]]
    for i in range(uint64(first), uint64(last)):
        noise[i] = mix.private[i] * noise[i] + mix.shared[mix.class_of[i]]
    return f32(1), f32(0)
