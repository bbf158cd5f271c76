"""Threads that advance one network.

Each owns a range of neurons and the synapses onto them, and hears every spike. So each number is
computed by one thread, in an order that does not depend on how many there are.
"""

import functools
import itertools
import os
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.simulation.kernel import Parts, run_steps
from stdp_assemblies.simulation.lowlevel.exchange import abandon, make_exchanges
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span, overlap
from stdp_assemblies.simulation.lowlevel.roles import copied, for_own_thread
from stdp_assemblies.simulation.network_state import NetworkState
from stdp_assemblies.simulation.neurons.currents import current_kinds, kind_of
from stdp_assemblies.simulation.neurons.external_input import ExternalInput, phase_input
from stdp_assemblies.simulation.neurons.noise import VECTOR_PAIR
from stdp_assemblies.simulation.parts import ThreadParts
from stdp_assemblies.simulation.recording.spike_log import SpikeLog
from stdp_assemblies.simulation.synapses.deferred import DeferredSynapses
from stdp_assemblies.simulation.synapses.fixed import FixedSynapses
from stdp_assemblies.simulation.synapses.stepwise import StepwiseSynapses
from stdp_assemblies.simulation.synapses.wiring import narrowed

# Work at the usual rates, in units of a fixed synapse from an excitatory neuron.
_NEURON_WORK, _INHIBITORY_RATE = 1500, 2.5
_SYNAPSE_WORK = {FixedSynapses: 1, DeferredSynapses: 2.5, StepwiseSynapses: 8}
_REMEMBERED_PHASES = 16


def _cores() -> int:
    """The threads wait for each other in every step, so each needs a core."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _spans(network: NetworkState, threads: int) -> list[Span]:
    """Ranges of whole pairs of vectors with about equal work. A tiny network has fewer."""
    work = np.full(network.neurons.v.size, float(_NEURON_WORK))
    for each in network.circuit.projections:
        synapses = network.synapses[each.name]
        cost = _SYNAPSE_WORK[type(synapses)] * (_INHIBITORY_RATE if each.inhibits else 1)
        work[each.post.indices] += cost * synapses.rows.targets.size / max(each.post.size, 1)
    before = np.cumsum([0, *work.reshape(-1, VECTOR_PAIR).sum(axis=1)])
    pairs = np.interp(np.linspace(0, before[-1], threads + 1), before, np.arange(before.size))
    bounds = np.unique(VECTOR_PAIR * pairs.round().astype(int)).tolist()
    return [Span(*each) for each in itertools.pairwise(bounds)]


def _by_neuron(network: NetworkState) -> list[NDArray[Any]]:
    """The arrays that a step writes, and whose last axis goes through all neurons."""
    return [*network.neurons, *network.extended, network.currents.stored]


def _with_own_neurons(network: NetworkState) -> NetworkState:
    """For a further thread. In shared arrays, each CPU would prefetch the other's neurons."""
    currents = network.currents._replace(stored=copied(network.currents.stored))
    kinds, synapses = current_kinds(network.circuit), {}
    for each in network.circuit.projections:
        shared = network.synapses[each.name]
        current = currents.stored[kinds.index(kind_of(each)), each.post.indices]
        synapses[each.name] = shared._replace(route=shared.route._replace(current=current))
    neurons, extended = copied(network.neurons), copied(network.extended)
    return replace(
        network, neurons=neurons, currents=currents, extended=extended, synapses=synapses
    )


def _synapses_onto(network: NetworkState, own: Span) -> dict[str, Any]:
    """By projection. Every thread keeps all presynaptic traces, the first in the network's own."""
    result = {}
    for projection in network.circuit.projections:
        name, post = projection.name, projection.post
        synapses: Any = network.synapses[name]
        if not synapses.rows.targets.size:
            continue
        targets = overlap(Span(post.first, post.first + post.size), own, post.first)
        if targets != synapses.route.targets:
            route, rows = synapses.route._replace(targets=targets), narrowed(synapses.rows, targets)
            synapses = synapses._replace(route=route, rows=rows)
        result[name] = for_own_thread(synapses) if own.first else synapses
    return result


class NetworkRunner:
    """Advances a network with one or more threads. Once it exists, nothing else may change that."""

    def __init__(self, network: NetworkState, threads: int = 1) -> None:
        spans = _spans(network, min(threads, _cores()))
        exchanges = make_exchanges(len(spans), network.neurons.v.size)
        self._views = [network, *(_with_own_neurons(network) for _ in spans[1:])]
        self._shares = [
            ThreadParts(view, own, exchange, _synapses_onto(view, own))
            for view, own, exchange in zip(self._views, spans, exchanges, strict=True)
        ]

        @functools.lru_cache(_REMEMBERED_PHASES)
        def prepared(phase: Phase) -> tuple[ExternalInput, list[Parts]]:
            external = phase_input(network.circuit, phase, network.dt_ms, network.seed)
            return external, [each.of_phase(phase, external) for each in self._shares]

        self._prepared, self._given = prepared, network.given

    def run(self, phase: Phase, first: int, last: int, log: SpikeLog, phase_start: int = 0) -> None:
        """Advance from step `first` up to, but not including, step `last`.

        The phase's waves count from the step `phase_start`.
        """
        external, parts = self._prepared(phase)
        external.starts[:] = phase_start, first
        of_these_steps = self._given.between(first, last), first, last, log
        calls = [(x.state, y, *of_these_steps) for x, y in zip(self._shares, parts, strict=True)]
        if calls[1:]:
            # With no steps, this only compiles: after it, no thread can fail while others wait.
            run_steps(*calls[0][:-3], first, first, log)
        followers = [threading.Thread(target=run_steps, args=call) for call in calls[1:]]
        try:
            for follower in followers:
                follower.start()
            run_steps(*calls[0])
        except BaseException:  # Ctrl-C, or a system with no thread to spare
            for share, thread in zip(self._shares, [None, *followers], strict=True):
                if not (thread and thread.ident):
                    abandon(share.exchange)
            raise
        for follower in followers:
            follower.join()
        for view, share in zip(self._views[1:], self._shares[1:], strict=True):
            own = slice(*share.state.own)
            for whole, part in zip(_by_neuron(self._views[0]), _by_neuron(view), strict=True):
                whole[..., own] = part[..., own]
