"""Conditions on groups, inputs, loaded networks and starting points."""

import re
from collections.abc import Iterator

from stdp_assemblies.config.groups import EXC, INH, assemblies, members, partition, singled_out
from stdp_assemblies.config.messages import Conflict, suggestion
from stdp_assemblies.config.protocol import Phase, written
from stdp_assemblies.config.schema import MAX_POPULATION, Experiment, Model, Network
from stdp_assemblies.errors import ConfigError

MAX_CLASSES = 1024
_MAX_VOLTAGES = 100_000_000
_NAME = r"[^\W_]([\w +-]{0,38}\w)?"


def _definition_conflicts(network: Network) -> Iterator[Conflict]:
    taken = {*"ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: network.assemblies], EXC, INH}
    for name, group in network.groups.items():
        keys = (f"network.groups.{name}", "network.n_exc")
        ways = [group.size is not None, bool(group.neurons), group.random is not None]
        if not re.fullmatch(_NAME, name):
            yield keys, "a name has up to 40 letters, digits, spaces and _ + -; rename it"
        elif name in taken:
            yield keys, "an assembly or a population has this name; rename it"
        elif sum(ways) != 1 or (group.first and group.size is None):
            yield keys, "give one of: `first` and `size`, `neurons`, or `random`"
        elif len(set(group.neurons)) < len(group.neurons):
            yield keys, "a neuron is listed twice; keep one"
        elif (
            max(
                group.first + (group.size or 0),
                group.random or 0,
                max(group.neurons, default=0) + 1,
            )
            > network.n_exc
        ):
            yield (
                keys,
                f"the excitatory neurons run from 0 to {network.n_exc - 1}; keep it within them",
            )


def _sound(network: Network) -> bool:
    """Other checks report these faults; without them there are no groups to look at."""
    small = max(network.n_exc, network.n_inh) <= MAX_POPULATION
    return (
        small and not network.n_exc % network.assemblies and not any(_definition_conflicts(network))
    )


def _file_conflicts(model: Model) -> Iterator[Conflict]:
    from stdp_assemblies.config.edges import check_weights, read_edges

    try:
        check_weights(read_edges(model.network), model.excitatory_stdp.w_max)
    except ConfigError as error:
        yield ("network.file", "network.n_exc"), str(error)


def group_conflicts(model: Model) -> Iterator[Conflict]:
    network = model.network
    yield from _definition_conflicts(network)
    if network.file:
        yield from _file_conflicts(model)
    for index, neuron in enumerate(model.recording.voltages):
        if neuron >= network.n_exc + network.n_inh or neuron in model.recording.voltages[:index]:
            last = network.n_exc + network.n_inh - 1
            yield (f"recording.voltages.{index}",), f"list neurons from 0 to {last}, each once"
    if not (model.synapses.initial and _sound(network)):
        return
    names = [name for name in members(network) if name != INH]
    for index, block in enumerate(model.synapses.initial):
        for side, name in (("pre", block.pre), ("post", block.post)):
            if name not in names:
                cause = f"no such excitatory group; {suggestion(name, names)}"
                yield (f"synapses.initial.{index}.{side}",), cause
        if block.w > model.excitatory_stdp.w_max:
            cause = f"above excitatory_stdp.w_max = {model.excitatory_stdp.w_max:g}; lower it"
            yield (f"synapses.initial.{index}.w", "excitatory_stdp.w_max"), cause


def _input_conflicts(network: Network, prefix: str, phase: Phase) -> Iterator[Conflict]:
    groups = members(network)
    for index, each in enumerate(phase.inputs):
        if each.to not in groups:
            cause = f"no such group; {suggestion(each.to, groups)}"
            yield (f"{prefix}.inputs.{index}.to",), f"{cause} Groups go under network.groups"
            return
    targets = [groups[each.to] for each in phase.inputs]
    for part in partition([groups[EXC], groups[INH]], targets, MAX_CLASSES):
        own = [(k, each) for k, each in enumerate(phase.inputs) if each.c and part & targets[k]]
        total = sum(each.c for _, each in own) + phase.c_within * bool(part & groups[EXC])
        if total > 1 + 1e-9:
            names = " and ".join(dict.fromkeys(each.to for _, each in own))
            cause = f"for neurons in {names}, the shares of noise add up to {total:g}"
            yield (f"{prefix}.inputs.{own[-1][0]}.c",), f"{cause}; lower them to 1 in all"
            return


def _start_conflicts(experiment: Experiment, earlier: Experiment) -> Iterator[Conflict]:
    for name, value in experiment.network:
        if name not in ("groups", "file") and value != getattr(earlier.network, name):
            key = "network." + {"file_digest": "file", "read": "read.rows"}.get(name, name)
            yield (
                ("start_from",),
                f"that is another network: it differs in {key}; give both the same",
            )
            return


def experiment_conflicts(experiment: Experiment) -> Iterator[Conflict]:
    network, recording = experiment.network, experiment.recording
    if experiment.earlier:
        yield from _start_conflicts(experiment, experiment.earlier)
    if recording.voltages:
        seconds = sum(min(60 * phase.minutes, recording.window_s) for phase in experiment.phases)
        count = len(recording.voltages) * seconds * 1000 / experiment.simulation.dt_ms
        if count > _MAX_VOLTAGES:
            cause = f"gives {count:,.0f} voltages, and the limit is {_MAX_VOLTAGES:,}"
            yield ("recording.window_s",), f"{cause}; shorten it, or list fewer recording.voltages"
    driven = {key: phase for key, phase in written(experiment.protocol).items() if phase.inputs}
    if not ((driven or experiment.synapses.initial) and _sound(network)):
        return
    faults = [c for key, phase in driven.items() for c in _input_conflicts(network, key, phase)]
    yield from faults
    if not (faults or any(group_conflicts(experiment))):
        parts = partition(assemblies(network), singled_out(experiment), MAX_CLASSES)
        if len(parts) > max(MAX_CLASSES, network.assemblies):
            cause = f"their overlaps make more than {MAX_CLASSES} classes of neurons; use fewer"
            yield ("network.groups",), cause
