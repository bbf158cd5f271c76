"""The part of an experiment that each stage reads. A stage reruns only when its part changes."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic import BaseModel

from stdp_assemblies.config.fields import is_option
from stdp_assemblies.config.schema import REPLACED_BY_WINDOW, Config, Experiment, Model

AnyModel = TypeVar("AnyModel", bound=Model)
Slice = dict[str, Any]


@functools.cache
def _options(section: type[BaseModel]) -> dict[str, Any]:
    return {name: f.default for name, f in section.model_fields.items() if is_option(f)}


def _pruned(value: Any, dump: Any) -> Any:
    """Without the options that are at their defaults."""
    if isinstance(value, BaseModel):
        options, own = _options(type(value)), vars(value)
        if own.get("window"):
            dump = {name: dump[name] for name in dump if name not in REPLACED_BY_WINDOW}
        return {
            name: _pruned(own[name], each) if isinstance(each, dict | list) else each
            for name, each in dump.items()
            if name not in options or own[name] != options[name]
        }
    if isinstance(value, tuple):
        return [_pruned(*pair) for pair in zip(value, dump, strict=True)]
    return dump


def _slice(experiment: Experiment, part: Callable[[Experiment], Slice], **unused: Any) -> Slice:
    dump = experiment.model_dump(
        mode="json", exclude=unused | {"start_from": True, "earlier": True}
    )
    earlier = {"earlier": part(experiment.earlier)} if experiment.earlier else {}
    return _pruned(experiment, dump) | earlier


def for_transfer(model: Model) -> Slice:
    return model.model_dump(
        include={"neuron": True, "drive": {"sigma"}, "transfer": True},
        exclude={"transfer": {"coarseness"}},
    )


def for_network(model: Model) -> Slice:
    return {"network": _pruned(model.network, model.network.model_dump(exclude={"groups"}))}


def for_trial(experiment: Experiment) -> Slice:
    unused = {"seeds", "first_seed", "checkpoint_s"}
    return _slice(experiment, for_trial, transfer=True, simulation=unused)


def for_average(experiment: Experiment) -> Slice:
    return _slice(experiment, for_trial, transfer=True, simulation={"checkpoint_s"})


def for_theory(experiment: Experiment) -> Slice:
    unused = {"window_s", "max_window_spikes", "voltages"}
    return _slice(experiment, for_theory, simulation=True, recording=unused)


def for_record(config: Config) -> Slice:
    """All that shapes a result. An experiment has only the sections in which it differs."""
    unused: Any = {"simulation": {"checkpoint_s"}, "earlier": True}
    presentation = ("results_dir", "figures", "limits", "robustness", "calibration", "experiments")
    shared = config.model_dump(mode="json", exclude=unused | dict.fromkeys(presentation, True))
    shared, experiments = _pruned(config, shared), {}
    for name, experiment in config.experiments.items():
        own = _pruned(experiment, experiment.model_dump(mode="json", exclude=unused))
        experiments[name] = {key: own[key] for key in own if own[key] != shared.get(key)}
    return shared | {"experiments": experiments}


def lookup(model: Any, key: str) -> Any:
    for name in key.split("."):
        if isinstance(model, BaseModel):
            model = getattr(model, name)
        else:
            model = model[name if isinstance(model, dict) else int(name)]
    return model


def with_values(model: AnyModel, values: dict[str, Any]) -> AnyModel:
    """A copy with other values for keys such as `synapses.w_ee` or `protocol.1.minutes`."""
    changed = model.model_dump(mode="json", include={key.partition(".")[0] for key in values})
    return type(model).model_validate(vars(model) | assign(changed, values))


def assign(tree: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    for dotted, value in values.items():
        *parents, leaf = dotted.split(".")
        branch: Any = tree
        for name in parents:
            branch = branch[int(name) if isinstance(branch, list) else name]
        branch[leaf] = value
    return tree


def _numbers(tree: Any, prefix: str) -> Iterator[str]:
    for name, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if isinstance(value, dict | list):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(tree, dict) and (
            isinstance(value, int | float) or name in ("w_ei", "w_ee_between")
        ):
            yield f"{prefix}{name}"


def sweepable_keys(experiment: Experiment) -> list[str]:
    unused: Any = dict.fromkeys(("recording", "transfer", "earlier"), True)
    unused["simulation"] = {"seeds", "first_seed", "checkpoint_s"}
    if experiment.excitatory_stdp.window:
        unused["excitatory_stdp"] = set(REPLACED_BY_WINDOW)
    return list(_numbers(experiment.model_dump(mode="json", exclude=unused), ""))
