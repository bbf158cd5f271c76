"""The part of an experiment that each stage reads. A stage reruns only when its part changes."""

from typing import Any, TypeVar

from stdp_assemblies.config.schema import Config, Experiment, Model, Phase

AnyModel = TypeVar("AnyModel", bound=Model)


def for_transfer(model: Model) -> dict[str, Any]:
    return model.model_dump(include={"neuron": True, "drive": {"sigma"}, "transfer": True})


def for_network(model: Model) -> dict[str, Any]:
    return model.model_dump(include={"network"})


def for_trial(experiment: Experiment) -> dict[str, Any]:
    unused: Any = {"transfer": True, "simulation": {"seeds", "first_seed", "checkpoint_s"}}
    return experiment.model_dump(mode="json", exclude=unused)


def for_average(experiment: Experiment) -> dict[str, Any]:
    unused: Any = {"transfer": True, "simulation": {"checkpoint_s"}}
    return experiment.model_dump(mode="json", exclude=unused)


def for_theory(experiment: Experiment) -> dict[str, Any]:
    unused: Any = {"simulation": True, "recording": {"window_s", "max_window_spikes"}}
    return experiment.model_dump(mode="json", exclude=unused)


def for_record(config: Config) -> dict[str, Any]:
    """All that shapes a result. An experiment has only the sections in which it differs."""
    unused: Any = {"simulation": {"checkpoint_s"}}
    presentation = dict.fromkeys(
        ("results_dir", "figures", "limits", "robustness", "experiments"), True
    )
    shared, experiments = config.model_dump(mode="json", exclude=unused | presentation), {}
    for name, experiment in config.experiments.items():
        own = experiment.model_dump(mode="json", exclude=unused)
        experiments[name] = {key: own[key] for key in own if own[key] != shared.get(key)}
    return shared | {"experiments": experiments}


def lookup(model: Any, key: str) -> Any:
    for name in key.split("."):
        model = model[int(name)] if name.isdigit() else getattr(model, name)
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


def sweepable_keys(experiment: Experiment) -> list[str]:
    sections = for_trial(experiment)
    del sections["protocol"], sections["recording"]
    phases = range(len(experiment.protocol))
    return [f"{section}.{key}" for section, keys in sections.items() for key in keys] + [
        f"protocol.{index}.{key}" for index in phases for key in Phase.model_fields
    ]
