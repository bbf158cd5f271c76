"""Conditions on groups, inputs and recorded neurons."""

import itertools
import re
import string
from collections.abc import Iterator

from stdp_assemblies.config.messages import Conflict, suggestion
from stdp_assemblies.config.protocol import Phase, stored_ends, written
from stdp_assemblies.config.schema import Experiment, Model
from stdp_assemblies.loading.file_checks import unknown_name
from stdp_assemblies.loading.structure_checks import neuron_count_conflicts, sound_circuit
from stdp_assemblies.model.addressed import addressed_names, singled_out
from stdp_assemblies.model.circuit import EE, EXC, PAPER_POPULATIONS, Circuit
from stdp_assemblies.model.neuron_sets import partition

MAX_CLASSES = 1024
_MAX_VOLTAGES = 100_000_000
_NAME = r"[^\W_]([\w +-]{0,38}\w)?"


def _definition_conflicts(circuit: Circuit) -> Iterator[Conflict]:
    exc = circuit.population(EXC)
    taken = {*string.ascii_uppercase[: circuit.assembly_count], *PAPER_POPULATIONS}
    for name, group in circuit.named_groups:
        keys = (f"network.groups.{name}", exc.keys["size"])
        ways = [group.size is not None, bool(group.neurons), group.random is not None]
        if not re.fullmatch(_NAME, name):
            yield keys, "a name has up to 40 letters, digits, spaces and _ + -; rename it"
        elif name in taken:
            yield keys, "an assembly or a population has this name; rename it"
        elif sum(ways) != 1 or (group.first and group.size is None):
            yield keys, "give one of: `first` and `size`, `neurons`, or `random`"
        elif None in group.numbers:
            yield keys, unknown_name(str(group.neurons[group.numbers.index(None)]), circuit)
        elif len(set(group.numbers)) < len(group.numbers):
            yield keys, "a neuron is listed twice; keep one"
        elif (
            max(
                group.first + (group.size or 0),
                group.random or 0,
                max(filter(None, group.numbers), default=0) + 1,
            )
            > exc.size
        ):
            yield (
                keys,
                f"the excitatory neurons run from 0 to {exc.size - 1}; keep it within them",
            )


def _has_groups(circuit: Circuit) -> bool:
    """Other checks report these faults; without them there are no groups to look at."""
    return not (
        any(neuron_count_conflicts(circuit))
        or circuit.population(EXC).size < circuit.assembly_count
        or any(_definition_conflicts(circuit))
    )


def _voltage_conflicts(neurons: tuple[int, ...], circuit: Circuit) -> Iterator[Conflict]:
    for index, neuron in enumerate(neurons):
        key = f"recording.voltages.{index}"
        if neuron >= circuit.size or neuron in neurons[:index]:
            yield (key,), f"list neurons from 0 to {circuit.size - 1}, each once"
            continue
        population = next(each for each in circuit.populations if neuron < each.indices.stop)
        if population.is_poisson:
            cause = f"this neuron is in {population.name}, and Poisson neurons have no voltage"
            yield (key,), f"{cause}; list another"


def _block_conflicts(circuit: Circuit) -> Iterator[Conflict]:
    for index, block in enumerate(circuit.projection(EE).initial):
        for side, name in (("pre", block.pre), ("post", block.post)):
            if name not in circuit.assembly_groups:
                cause = f"no such excitatory group; {suggestion(name, circuit.assembly_groups)}"
                yield (f"synapses.initial.{index}.{side}",), cause


def group_conflicts(model: Model, circuit: Circuit) -> Iterator[Conflict]:
    yield from _definition_conflicts(circuit)
    yield from _voltage_conflicts(model.recording.voltages, circuit)
    if circuit.projection(EE).initial and _has_groups(circuit):
        yield from _block_conflicts(circuit)


def _input_conflicts(circuit: Circuit, prefix: str, phase: Phase) -> Iterator[Conflict]:
    groups = circuit.groups
    for index, each in enumerate(phase.inputs):
        if each.to not in groups:
            cause = f"no such group; {suggestion(each.to, groups)}"
            keys = (f"{prefix}.inputs.{index}.to", f"populations.{each.to}")
            yield keys, f"{cause} Groups go under network.groups"
            return
    targets = [groups[each.to] for each in phase.inputs]
    noisy = [each.neurons for each in circuit.populations if not each.is_poisson]
    for part in partition(noisy, targets, MAX_CLASSES):
        own = [(k, each) for k, each in enumerate(phase.inputs) if each.c and part & targets[k]]
        total = sum(each.c for _, each in own) + phase.c_within * bool(part & groups[EXC])
        if total > 1 + 1e-9:
            names = " and ".join(dict.fromkeys(each.to for _, each in own))
            cause = f"for neurons in {names}, the shares of noise add up to {total:g}"
            yield (f"{prefix}.inputs.{own[-1][0]}.c",), f"{cause}; lower them to 1 in all"
            return


def _names_exist(experiment: Experiment | None) -> bool:
    """Whether it, and each experiment before it, has all the groups that it names."""
    if experiment is None:
        return True
    circuit = sound_circuit(experiment)
    if not (circuit and _has_groups(circuit)) or any(_block_conflicts(circuit)):
        return False
    targets = addressed_names(*written(experiment.protocol).values())
    return targets <= circuit.groups.keys() and _names_exist(experiment.earlier)


def experiment_conflicts(experiment: Experiment, circuit: Circuit) -> Iterator[Conflict]:
    recording = experiment.recording
    if recording.voltages:
        phases = experiment.phases
        stored = itertools.compress(phases, stored_ends(phases, recording.snapshot_minutes))
        seconds = sum(min(60 * phase.minutes, recording.window_s) for phase in stored)
        count = len(recording.voltages) * seconds * 1000 / experiment.simulation.dt_ms
        if count > _MAX_VOLTAGES:
            cause = f"gives {count:,.0f} voltages, and the limit is {_MAX_VOLTAGES:,}"
            yield ("recording.window_s",), f"{cause}; shorten it, or list fewer recording.voltages"
    driven = {
        key: phase for key, phase in written(experiment.protocol).items() if addressed_names(phase)
    }
    if not ((driven or circuit.projection(EE).initial) and _has_groups(circuit)):
        return
    for prefix, phase in driven.items():
        yield from _input_conflicts(circuit, prefix, phase)
    if _names_exist(experiment):
        parts = partition(circuit.assemblies, singled_out(experiment), MAX_CLASSES)
        if len(parts) > max(MAX_CLASSES, circuit.assembly_count):
            cause = f"their overlaps make more than {MAX_CLASSES} classes of neurons; use fewer"
            yield ("network.groups",), cause
