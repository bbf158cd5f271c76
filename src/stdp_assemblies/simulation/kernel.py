"""The compiled time step of the spiking network. docs/model.md gives the order of events.

The kernel itself only finds spikes and keeps that order. Every mechanism is a part that is compiled
apart, if a model has it; `parts` lists them.
"""

from typing import NamedTuple

from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.calls import run_parts
from stdp_assemblies.simulation.lowlevel.jit import compiled
from stdp_assemblies.simulation.lowlevel.neuron_lists import NeuronList, Span
from stdp_assemblies.simulation.lowlevel.tables import Table, unpack
from stdp_assemblies.simulation.neurons import spiking
from stdp_assemblies.simulation.neurons.currents import Currents, advance
from stdp_assemblies.simulation.neurons.given import SpikeTimes, impose
from stdp_assemblies.simulation.recording.spike_log import SpikeLog, log_spikes, log_voltages
from stdp_assemblies.simulation.synapses.delays import Axons, receive_at_once


class ThreadState(NamedTuple):
    """The neurons that one thread advances."""

    own: Span
    v: NDArray[f32]
    thresholds: Table  # of spiking.Threshold, one for each kind of neuron
    currents: Currents
    axons: Axons
    own_fired: NeuronList
    fired: NeuronList  # of all threads; with a single thread, this is `own_fired`


class Parts(NamedTuple):
    """The calls that make up a step of one thread in one phase."""

    inputs: Table  # noise and waves, which do not depend on the network
    neurons: Table
    spikes: Table  # they send off the spikes of all threads
    prefetches: Table
    synapses: Table  # in a step without spikes, they run only if one of them is due


@compiled
def run_steps(
    thread: ThreadState, parts: Parts, given: SpikeTimes, first: int, last: int, log: SpikeLog
) -> None:
    """Advance a thread's neurons from step `first` up to, but not including, step `last`.

    `given` are the given spikes of these steps.
    """
    own, v, thresholds, currents, axons, own_fired, fired = thread
    due, imposed = first, 0
    for p in range(len(thresholds)):
        spiking.take_refractory(unpack(spiking.Threshold, thresholds, p), first)
    run_parts(parts.inputs, first)
    for step in range(first, last):
        imposed = impose(given, imposed, step, v, own)
        run_parts(parts.neurons, step)
        for p in range(len(thresholds)):
            spiking.hold(unpack(spiking.Threshold, thresholds, p), step)
        log_voltages(log, v, own, step - first)
        own_fired.size[0] = 0
        for p in range(len(thresholds)):
            spiking.fire(unpack(spiking.Threshold, thresholds, p), own_fired, step)
        run_parts(parts.spikes, step)
        receive_at_once(axons, fired)
        run_parts(parts.prefetches, step)
        run_parts(parts.inputs, step + 1)  # meanwhile, the synapses come from memory
        advance(currents, step + 1, own)
        if own_fired.size[0] or axons.arrived.size[0] or step == due:
            due = run_parts(parts.synapses, step)
        if own.first == 0:
            log_spikes(log, fired, step)
    for p in range(len(thresholds)):
        spiking.store_refractory(unpack(spiking.Threshold, thresholds, p), last)
