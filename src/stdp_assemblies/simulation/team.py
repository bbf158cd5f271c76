"""Threads that advance one circuit.

Each owns a range of neurons and the synapses onto them, and hears every spike. So each number is
computed by one thread, in an order that does not depend on how many there are.
"""

import itertools
import os
import threading

import numpy as np
from numpy import float32 as f32

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.simulation.circuit import during
from stdp_assemblies.simulation.exchange import abandon, make_mail
from stdp_assemblies.simulation.inputs import Input, with_own_scratch
from stdp_assemblies.simulation.kernel import Circuit, Log, Share, run_steps
from stdp_assemblies.simulation.memory import QUEUE_LENGTH, aligned_zeros
from stdp_assemblies.simulation.neurons import empty_list
from stdp_assemblies.simulation.noise import PAIR
from stdp_assemblies.simulation.reach import Span, narrowed
from stdp_assemblies.simulation.synapses import with_own_traces

# Work at the usual rates, in units of a fixed synapse from an excitatory neuron.
_NEURON_WORK, _PLASTIC_WORK, _INHIBITORY_RATE = 1500, 2.5, 2.5


def _cores() -> int:
    """The threads wait for each other in every step, so each needs a core."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _spans(circuit: Circuit, threads: int) -> list[Span]:
    """Ranges of whole pairs of vectors with about equal work. A tiny circuit has fewer."""
    n_exc, n_inh = circuit.n_exc, circuit.n_inh
    onto_exc = _PLASTIC_WORK * (circuit.ee.stored.size + _INHIBITORY_RATE * circuit.ei.stored.size)
    onto_inh = circuit.ie.targets.size + _INHIBITORY_RATE * circuit.ii.targets.size
    work = np.full(circuit.neurons.v.size, float(_NEURON_WORK))
    work[:n_exc] += onto_exc / n_exc
    work[n_exc : n_exc + n_inh] += onto_inh / max(n_inh, 1)
    before = np.cumsum([0, *work.reshape(-1, PAIR).sum(axis=1)])
    pairs = np.interp(np.linspace(0, before[-1], threads + 1), before, np.arange(before.size))
    return list(itertools.pairwise(np.unique(PAIR * pairs.round().astype(int)).tolist()))


def _onto(circuit: Circuit, own: Span) -> Circuit:
    inhibitory = own[0] - circuit.n_exc, own[1] - circuit.n_exc
    return circuit._replace(
        ee=circuit.ee._replace(rows=narrowed(circuit.ee.rows, *own)),
        ei=circuit.ei._replace(rows=narrowed(circuit.ei.rows, *own)),
        ie=narrowed(circuit.ie, *inhibitory),
        ii=narrowed(circuit.ii, *inhibitory),
    )


def _follower(circuit: Circuit) -> Circuit:
    """Every thread keeps track of all presynaptic spikes, the first in the circuit's own arrays."""
    return circuit._replace(
        ee=with_own_traces(circuit.ee),
        ei=with_own_traces(circuit.ei),
        in_flight=circuit.in_flight.copy(),
    )


class Team:
    """From its making on, nothing else may change the circuit."""

    def __init__(self, circuit: Circuit, threads: int = 1) -> None:
        spans, size = _spans(circuit, min(threads, _cores())), circuit.neurons.v.size
        parts = [_onto(circuit, own) for own in spans] if spans[1:] else [circuit]
        self.parts = [parts[0], *map(_follower, parts[1:])]
        self.shares = [
            Share(
                own=own,
                mail=mail,
                noise=aligned_zeros(size, f32),
                refractory=empty_list(size),
                own_fired=empty_list(size),
                fired=empty_list(size),
                arrived=empty_list(size),
                queue=np.zeros(QUEUE_LENGTH, np.uint64),
            )
            for own, mail in zip(spans, make_mail(len(spans), size), strict=True)
        ]

    def run(self, phase: Phase, mix: Input, first: int, last: int, log: Log) -> None:
        """Advance from step `first` up to, but not including, step `last`."""
        calls = [
            (during(part, phase), share, with_own_scratch(mix), first, last, log)
            for part, share in zip(self.parts, self.shares, strict=True)
        ]
        if calls[1:]:
            # With no steps, this only compiles: after it, no thread can fail while others wait.
            run_steps(*calls[0][:3], first, first, log)
        followers = [threading.Thread(target=run_steps, args=call) for call in calls[1:]]
        try:
            for follower in followers:
                follower.start()
            run_steps(*calls[0])
        except BaseException:  # Ctrl-C, or a system with no thread to spare
            for share, thread in zip(self.shares, [None, *followers], strict=True):
                if not (thread and thread.ident):
                    abandon(share.mail)
            raise
        for follower in followers:
            follower.join()
