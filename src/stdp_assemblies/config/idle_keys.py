"""Keys that have no effect beside the other settings of their experiment, each with the reason.

`advice` warns of those that a user has set.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from stdp_assemblies.config.groups import EXC, INH, members
from stdp_assemblies.config.protocol import Phase, written
from stdp_assemblies.config.schema import Experiment, Network

INITIAL_WEIGHTS = tuple(f"synapses.{key}" for key in ("w_ee", "w_ee_between", "w_ei", "initial"))
USE_THE_TRIAL = (
    "To change weights between two experiments, edit the first trial's weights_ee[-1] or"
    " weights_ei[-1] in Python, and pass it to simulate or predict as `start`"
)
_OF_INHIBITORY_RULE = ("inhibitory_stdp.f", "inhibitory_stdp.tau_ms")
_OF_INHIBITION = (
    *(f"network.{key}" for key in ("p_ei", "p_ie", "p_ii")),
    *(f"synapses.{key}" for key in ("tau_inh_ms", "delay_inh_ms", "w_ei", "w_ie", "w_ii")),
    *(*_OF_INHIBITORY_RULE, "inhibitory_stdp.target_rate_hz", "inhibitory_stdp.w_max"),
)
_OF_EXCITATORY_RULE = (
    *("f_plus", "tau_plus_ms", "tau_minus_ms", "depression_bias", "window"),
    *("per_pre_spike", "per_post_spike", "weight_exponent", "triplet.a3_plus", "triplet.a3_minus"),
)


def _is_overridden(pre: str, post: str, entries: Iterable[Any], network: Network) -> bool:
    """Whether one of these entries of `synapses.initial` covers the synapses from pre to post."""
    neurons = members(network)
    return any(
        not (neurons[pre] & ~neurons[each.pre] or neurons[post] & ~neurons[each.post])
        for each in entries
    )


def _of_model(experiment: Experiment) -> Iterator[tuple[tuple[str, ...], str]]:
    network, rule = experiment.network, experiment.excitatory_stdp
    if experiment.earlier:
        yield INITIAL_WEIGHTS, f"the weights are those at the end of start_from. {USE_THE_TRIAL}"
    if network.assemblies == 1:
        yield ("synapses.w_ee_between",), "there is only one assembly"
    if not network.n_inh:
        yield _OF_INHIBITION, "network.n_inh is 0"
    for block in ("ei", "ie", "ii"):
        if not getattr(network, f"p_{block}"):
            yield (f"synapses.w_{block}",), f"network.p_{block} is 0"
    for index, entry in enumerate(initial := experiment.synapses.initial):
        if _is_overridden(entry.pre, entry.post, initial[index + 1 :], network):
            yield (f"synapses.initial.{index}",), "a later entry sets the same weights"
    if _is_overridden(EXC, EXC, initial, network):
        yield ("synapses.w_ee", "synapses.w_ee_between"), "synapses.initial sets all E→E weights"
    for memory, amplitude in (("tau_x_ms", "a3_minus"), ("tau_y_ms", "a3_plus")):
        if not getattr(rule.triplet, amplitude):
            yield (f"excitatory_stdp.triplet.{memory}",), f"triplet.{amplitude} is 0"
    if not (rule.window or rule.f_plus):
        widths = {"tau_plus_ms": rule.triplet.a3_plus, "tau_minus_ms": rule.triplet.a3_minus}
        idle = ["depression_bias", *(key for key, used in widths.items() if not used)]
        yield tuple(f"excitatory_stdp.{key}" for key in idle), "excitatory_stdp.f_plus is 0"
    if not experiment.inhibitory_stdp.f:
        sets_start = experiment.synapses.w_ei == "homeostatic" and not experiment.earlier
        idle = ["tau_ms"] + ["target_rate_hz"] * (not sets_start)
        yield tuple(f"inhibitory_stdp.{key}" for key in idle), "inhibitory_stdp.f is 0"
    rules = {
        "excitatory": tuple(f"excitatory_stdp.{key}" for key in _OF_EXCITATORY_RULE),
        "inhibitory": _OF_INHIBITORY_RULE,
    }
    for name, keys in rules.items():
        if all(name in phase.frozen for phase in experiment.phases):
            yield keys, "that rule is frozen in every phase"


def _of_inputs(experiment: Experiment, phase: Phase) -> Iterator[tuple[str, str]]:
    listeners = Counter(each.source for each in phase.inputs if each.c and each.source)
    for index, each in enumerate(phase.inputs):
        if each.to == INH and not experiment.network.n_inh:
            yield f"{index}.to", "network.n_inh is 0"
        elif not (each.c or each.mu):
            yield f"{index}.to", "this input has neither `c` nor `mu`"
        if not each.c:
            yield f"{index}.source", "a source is shared noise, and this input has no `c`"
            yield f"{index}.lag_ms", "a lag delays shared noise, never `mu`, and there is no `c`"
        elif listeners[each.source or ""] < 2:
            yield f"{index}.source", "no other input of this phase shares it; check its spelling"
            yield f"{index}.lag_ms", "a lag counts only against another input of the same `source`"
        elif len({other.lag_ms for other in phase.inputs if other.source == each.source}) == 1:
            yield f"{index}.lag_ms", "all inputs of this `source` have the same lag"


def idle_keys(experiment: Experiment) -> dict[str, str]:
    """The reasons, by dotted key. Where a key has several, the first is given."""
    found: dict[str, str] = {}
    for keys, reason in _of_model(experiment):
        found = dict.fromkeys(keys, reason) | found
    for prefix, phase in written(experiment.protocol).items():
        found |= {f"{prefix}.inputs.{key}": why for key, why in _of_inputs(experiment, phase)}
    return found
