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
from stdp_assemblies.model.inputs import Source, mixture
from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.memory import aligned_zeros
from stdp_assemblies.simulation.noise import PAIR, fill_pair, noise_key, whole_pairs
from stdp_assemblies.simulation.vectors import LANES, load, store


class Sources(NamedTuple):
    """One entry for each source and lag."""

    key: NDArray[uint64]  # of its stream of noise
    stride: NDArray[np.int64]  # numbers in that stream for each step
    place: NDArray[np.int64]  # the source's number among those
    lag: NDArray[np.int64]  # in steps
    first: NDArray[np.int64]  # it reaches classes from `first` up to `last` at most
    last: NDArray[np.int64]
    amplitude: NDArray[f32]  # [source, class]


class Input(NamedTuple):
    """What each class of neurons gets, in units of the total noise."""

    active: bool
    sources: Sources
    drive: NDArray[f32]
    private: NDArray[f32]  # by neuron
    class_of: NDArray[np.uint16]  # by neuron
    uniform: NDArray[np.bool_]  # by vector: all its neurons are of one class
    shared: NDArray[f32]  # scratch, by class
    drawn: NDArray[f32]  # scratch


def noise_size(model: Model) -> int:
    """The numbers of one step: one for each neuron, then the numbered sources."""
    network = model.network
    return whole_pairs(network.n_exc + network.n_inh + 1 + network.assemblies)


def noise_amplitude(model: Model) -> float:
    """In mV per step."""
    neuron = model.neuron
    return model.drive.sigma * math.sqrt(
        2 * (model.simulation.dt_ms * neuron.g_leak / neuron.capacitance)
    )


def _stream(model: Model, seed: int, source: Source) -> tuple[uint64, int, int]:
    """A named source has a stream of its own, so that no other input changes its noise."""
    if isinstance(source, str):
        return noise_key(seed, source), PAIR, 0
    return noise_key(seed), noise_size(model), model.network.n_exc + model.network.n_inh + source


def phase_input(model: Model, phase: Phase, seed: int) -> Input:
    network, dt = model.network, model.simulation.dt_ms
    groups = members(network)
    classes = partition([*assemblies(network), groups[INH]], {groups[i.to] for i in phase.inputs})
    classes.sort()
    mix, class_of = mixture(network, phase, classes), labels(classes, network)
    class_of = np.pad(class_of, (0, whole_pairs(class_of.size) - class_of.size), "edge")
    amplitude = np.sqrt(np.reshape([*mix.shares.values()], (-1, len(classes))))
    streams = [_stream(model, seed, source) for source, _ in mix.shares]
    reached = [np.flatnonzero(row) for row in amplitude]
    sources = Sources(
        key=np.array([stream[0] for stream in streams], uint64),
        stride=np.array([stream[1] for stream in streams], np.int64),
        place=np.array([stream[2] for stream in streams], np.int64),
        lag=np.array([round(lag / dt) for _, lag in mix.shares], np.int64),
        first=np.array([each.min(initial=len(classes)) for each in reached], np.int64),
        last=np.array([each.max(initial=0) + 1 for each in reached], np.int64),
        amplitude=amplitude.astype(f32),
    )
    return Input(
        active=bool(mix.shares or mix.mu.any()),
        sources=sources,
        drive=(mix.mu * dt / model.neuron.capacitance / noise_amplitude(model)).astype(f32),
        private=np.sqrt(1 - mix.total()).astype(f32)[class_of],
        class_of=class_of.astype(np.uint16),
        uniform=np.ptp(class_of.reshape(-1, LANES), axis=1) == 0,
        shared=np.zeros(len(classes), f32),
        drawn=aligned_zeros(PAIR, f32),
    )


@inlined
def _mix_sources(mix: Input, step: int) -> None:
    sources, held_key, held_first = mix.sources, uint64(0), -1
    for c in range(mix.shared.size):
        mix.shared[c] = mix.drive[c]
    for s in range(sources.key.size):
        lane = sources.place[s] % PAIR
        first = (step - sources.lag[s]) * sources.stride[s] + sources.place[s] - lane
        if first != held_first or sources.key[s] != held_key:
            held_key, held_first = sources.key[s], first
            fill_pair(mix.drawn, 0, held_key, first)
        value = mix.drawn[lane]
        for c in range(uint64(sources.first[s]), uint64(sources.last[s])):
            mix.shared[c] += sources.amplitude[s, c] * value


@inlined
def add_input(mix: Input, noise: NDArray[f32], step: int) -> None:
    """Turn each neuron's private noise into its whole input."""
    _mix_sources(mix, step)
    for k in range(mix.uniform.size):
        i = uint64(k * LANES)
        if mix.uniform[k]:
            store(noise, i, mix.private[i] * load(noise, i, LANES) + mix.shared[mix.class_of[i]])
        else:
            for lane in range(uint64(LANES)):
                mix.drawn[lane] = mix.shared[mix.class_of[i + lane]]
            own = load(mix.private, i, LANES) * load(noise, i, LANES)
            store(noise, i, own + load(mix.drawn, 0, LANES))
