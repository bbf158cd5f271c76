"""Conditions that involve several keys."""

import re
from collections.abc import Iterator

from stdp_assemblies.config.group_checks import experiment_conflicts, group_conflicts
from stdp_assemblies.config.messages import Conflict
from stdp_assemblies.config.protocol import MAX_PHASES, written
from stdp_assemblies.config.schema import ExcitatoryStdp, Experiment, Model

_STEPS_PER_TIME_CONSTANT = 4
_MAX_SAMPLES = 2_000_000


def _neuron_conflicts(model: Model) -> Iterator[Conflict]:
    neuron, target = model.neuron, model.inhibitory_stdp.target_rate_hz
    if neuron.v_reset >= neuron.v_spike:
        yield (
            ("neuron.v_reset", "neuron.v_spike"),
            f"the reset is not below the spike threshold, {neuron.v_spike:g} mV; lower it",
        )
    if target * neuron.refractory_ms >= 1000:
        yield (
            ("inhibitory_stdp.target_rate_hz", "neuron.refractory_ms"),
            f"the refractory period allows less than {1000 / neuron.refractory_ms:g} Hz; lower it",
        )
    table = model.transfer
    if table.min_rate_hz >= table.max_rate_hz or table.min_rate_hz * neuron.refractory_ms >= 900:
        yield (
            ("transfer.min_rate_hz", "transfer.max_rate_hz", "neuron.refractory_ms"),
            "not below transfer.max_rate_hz, or the neuron's highest rate; lower it",
        )


def _widths(rule: ExcitatoryStdp) -> dict[str, float]:
    widths = {"tau_plus_ms": rule.tau_plus_ms, "tau_minus_ms": rule.tau_minus_ms}
    if rule.window:
        sides = ((side, enumerate(terms)) for side, terms in rule.window)
        widths = {
            f"window.{side}.{k}.tau_ms": each.tau_ms for side, terms in sides for k, each in terms
        }
    if rule.triplet.a3_plus:
        widths["triplet.tau_y_ms"] = rule.triplet.tau_y_ms
    if rule.triplet.a3_minus:
        widths["triplet.tau_x_ms"] = rule.triplet.tau_x_ms
    return widths


def _rule_conflicts(rule: ExcitatoryStdp) -> Iterator[Conflict]:
    for key, side in (("a3_plus", "causal"), ("a3_minus", "acausal")):
        if rule.window and getattr(rule.triplet, key) and not getattr(rule.window, side):
            yield (
                (f"excitatory_stdp.triplet.{key}",),
                f"it takes its width from the first term of window.{side}; add one, if need be "
                "with an amplitude of 0",
            )


def _time_step_conflicts(model: Model) -> Iterator[Conflict]:
    constants = {
        "neuron.capacitance / neuron.g_leak": model.neuron.capacitance / model.neuron.g_leak,
        "synapses.tau_exc_ms": model.synapses.tau_exc_ms,
        "synapses.tau_inh_ms": model.synapses.tau_inh_ms,
        **{f"excitatory_stdp.{key}": tau for key, tau in _widths(model.excitatory_stdp).items()},
        "inhibitory_stdp.tau_ms": model.inhibitory_stdp.tau_ms,
    }
    name, shortest = min(constants.items(), key=lambda item: item[1])
    if model.simulation.dt_ms > shortest / _STEPS_PER_TIME_CONSTANT:
        yield (
            ("simulation.dt_ms", *name.split(" / ")),
            f"the time step is too coarse for {name} = {shortest:g} ms; "
            f"give at most {shortest / _STEPS_PER_TIME_CONSTANT:g}",
        )


def model_conflicts(model: Model) -> Iterator[Conflict]:
    yield from _neuron_conflicts(model)
    yield from _time_step_conflicts(model)
    yield from _rule_conflicts(model.excitatory_stdp)
    yield from group_conflicts(model)
    network, synapses = model.network, model.synapses
    if network.n_exc % network.assemblies or network.n_exc < 2 * network.assemblies:
        nearest = max(network.n_exc // network.assemblies, 2) * network.assemblies
        yield (
            ("network.n_exc", "network.assemblies"),
            f"the neurons do not divide into network.assemblies = {network.assemblies} equal "
            f"groups of two or more; try {nearest}",
        )
    for key in ("w_ee", "w_ee_between"):
        if (getattr(synapses, key) or 0) > model.excitatory_stdp.w_max:
            yield (
                (f"synapses.{key}", "excitatory_stdp.w_max"),
                f"above excitatory_stdp.w_max = {model.excitatory_stdp.w_max:g}; lower it",
            )
    if synapses.w_ei != "homeostatic" and synapses.w_ei < model.inhibitory_stdp.w_max:
        yield (
            ("synapses.w_ei", "inhibitory_stdp.w_max"),
            f"stronger than inhibitory_stdp.w_max = {model.inhibitory_stdp.w_max:g}; weaken it",
        )
    if model.recording.interval_minutes * 60_000 < model.simulation.dt_ms:
        yield (
            ("recording.interval_minutes", "simulation.dt_ms"),
            "shorter than a time step; lengthen it",
        )


def protocol_conflicts(experiment: Experiment) -> Iterator[Conflict]:
    count = sum(
        getattr(s, "repeat", 1) * len(getattr(s, "phases", [s])) for s in experiment.protocol
    )
    if count > MAX_PHASES:
        yield ("protocol",), f"has {count:,} phases, and the limit is {MAX_PHASES:,}; use fewer"
        return
    yield from experiment_conflicts(experiment)
    for prefix, phase in written(experiment.protocol).items():
        if phase.c_between > phase.c_within:
            yield (
                (f"{prefix}.c_between", f"{prefix}.c_within"),
                f"above c_within = {phase.c_within:g}, which includes it; lower c_between",
            )
        if phase.minutes * 60_000 < experiment.simulation.dt_ms:
            yield (f"{prefix}.minutes", "simulation.dt_ms"), "shorter than a time step; lengthen it"
    samples = experiment.minutes / experiment.recording.interval_minutes
    if samples > _MAX_SAMPLES:
        yield (
            ("recording.interval_minutes",),
            f"gives {samples:,.0f} samples, and the limit is {_MAX_SAMPLES:,}; lengthen it",
        )


def name_problem(name: object, others: list[str]) -> str | None:
    """Names become file names, shell arguments and table cells, on any system."""
    if not isinstance(name, str) or not re.fullmatch(r"[^\W_]([\w .+-]{0,58}\w)?", name):
        return (
            "a name has up to 60 letters, digits, spaces and _ . + -, and starts and ends with "
            "a letter or digit; rename it"
        )
    if any(other != name and other.casefold() == name.casefold() for other in others):
        return "another name differs only in case, which some filesystems ignore; rename it"
    return None
