"""Settings that are valid, and probably not what was meant."""

import difflib
from collections.abc import Iterator
from typing import Any

from stdp_assemblies.config.builtin import built_in, example_names
from stdp_assemblies.config.idle_keys import INITIAL_WEIGHTS, idle_keys
from stdp_assemblies.config.protocol import written
from stdp_assemblies.config.schema import REPLACED_BY_WINDOW, Config, Experiment, Model
from stdp_assemblies.config.slices import lookup

_NEAR = 0.85
_MOST_ALIKE = 5
_OF_SPIKES = ("simulation.", "recording.window_s", "recording.max_window_spikes")
_SET_THE_UNIT = ("network.assemblies", "network.n_exc", "network.p_ee")


def _near_misses(raw: dict[str, Any]) -> Iterator[str]:
    for section in ("experiments", "sweeps"):
        known = built_in()[section]
        for name in raw[section]:
            close = difflib.get_close_matches(name, known, 1, _NEAR)
            if close and not name.startswith(close[0]):
                yield (
                    f"{section}.{name} is a new entry; to change the built-in one, write {close[0]}"
                )


def _unreached(raw: dict[str, Any], config: Config) -> Iterator[str]:
    """A built-in experiment that repeats a default does not follow a change of it."""
    for section, defaults in Model():
        for key, default in defaults:
            shared = getattr(getattr(config, section), key)
            kept = [
                name
                for name, own in built_in()["experiments"].items()
                if shared != default
                and name in config.experiments
                and name not in example_names()
                and getattr(getattr(config.experiments[name], section), key) == default
                and key in own.get(section, {})
                and raw["experiments"][name][section][key] == own[section][key]
            ]
            if kept:
                yield (
                    f"{section}.{key} = {shared:g} does not reach {', '.join(kept)}, which keep "
                    f"{default:g}; to change those too, set it under experiments.NAME"
                )


def replaced_by_window(layer: dict[str, Any]) -> Iterator[str]:
    """Keys that one file sets in vain. Those of another, such as config.yaml, just give way."""

    def rule(settings: Any) -> dict[str, Any]:
        section = settings.get("excitatory_stdp") if isinstance(settings, dict) else None
        return section if isinstance(section, dict) else {}

    entries = layer.get("experiments")
    named = entries.items() if isinstance(entries, dict) else ()
    for prefix, settings in (("", layer), *((f"experiments.{k}.", each) for k, each in named)):
        if rule(settings).get("window", rule(layer).get("window")) is not None:
            for key in REPLACED_BY_WINDOW:
                if key in rule(settings):
                    yield (
                        f"{prefix}excitatory_stdp.{key}: `window` replaces it; delete one of"
                        " the two"
                    )


def _rounded_to_steps(name: str, model: Experiment) -> Iterator[str]:
    times = {
        "neuron.refractory_ms": model.neuron.refractory_ms,
        "synapses.delay_exc_ms": model.synapses.delay_exc_ms,
        "synapses.delay_inh_ms": model.synapses.delay_inh_ms,
    }
    for prefix, phase in written(model.protocol).items():
        for index, each in enumerate(phase.inputs):
            times[f"{name}.{prefix}.inputs.{index}.lag_ms"] = each.lag_ms
    dt = model.simulation.dt_ms
    for key, value in times.items():
        if abs((used := round(value / dt) * dt) - value) > 1e-6 * dt:
            yield (
                f"{key} = {value:g} is not a whole number of steps of simulation.dt_ms = {dt:g}: "
                f"the simulator uses {used:g}, and the theory {value:g}"
            )


def _is_set(settings: Any, key: str) -> bool:
    """Whether these settings, as the user wrote them, give the key a value."""
    try:
        return lookup(settings, key) not in (None, [])
    except (LookupError, ValueError, TypeError):
        return False


def _without_effect(raw: dict[str, Any], config: Config) -> Iterator[str]:
    """A shared key is reported only if it has no effect in any experiment."""
    idle = {name: idle_keys(experiment) for name, experiment in config.experiments.items()}
    for name, reasons in idle.items():
        experiment, original = config.experiments[name], built_in()["experiments"].get(name)
        for key, reason in reasons.items():
            if not _is_set(raw["experiments"][name], key) or _is_set(original, key):
                continue
            # Stored settings spell out every default, and they are often copied.
            if key.startswith(("protocol.", "synapses.initial.")):
                is_meant = lookup(experiment, key)
            else:
                usual = [Model(), *filter(None, [experiment.earlier] * (key in INITIAL_WEIGHTS))]
                is_meant = any(lookup(experiment, key) != lookup(each, key) for each in usual)
            if is_meant:
                yield f"experiments.{name}.{key} has no effect, because {reason}"
    for key, reason in next(iter(idle.values()), {}).items():
        everywhere = not key.startswith("protocol.") and all(key in each for each in idle.values())
        is_entry = key.startswith("synapses.initial.")
        if everywhere and (is_entry or lookup(config, key) != lookup(Model(), key)):
            yield f"{key} has no effect, because {reason}"


def _undelayed_drives(name: str, model: Experiment) -> Iterator[str]:
    for prefix, phase in written(model.protocol).items():
        for index, each in enumerate(phase.inputs):
            if each.lag_ms and each.c and each.mu:
                yield f"{name}.{prefix}.inputs.{index}.lag_ms delays the shared noise, but not `mu`"


def _about_sweep(name: str, config: Config) -> Iterator[str]:
    points = [point.experiment for point in config.points[name] if not point.impossible]
    varied, idle = config.sweeps[name].vary, [idle_keys(point) for point in points]
    for key in varied:
        whole = "synapses.initial" if key.startswith("synapses.initial.") else key
        if key.startswith(_OF_SPIKES) and not config.sweeps[name].seeds:
            yield f"sweeps.{name}.vary.{key} has no effect on a theory; give the sweep `seeds`"
        elif all(whole in each for each in idle):
            yield f"sweeps.{name}.vary.{key} has no effect, because {idle[0][whole]}"
    units = [p.network.assemblies / (p.network.n_exc * p.network.p_ee) for p in points]
    if (ratio := max(units) / min(units)) > 1.001:
        keys = [key for key in varied if key in _SET_THE_UNIT and len(varied[key]) > 1]
        yield (
            f"sweeps.{name}: the unit of weights, ε = assemblies / (n_exc p_ee), changes with"
            f" {' and '.join(keys)}, so the same weight is {ratio:.2g} times as strong at one"
            " point as at another. To keep the strengths, vary the weights `together` with it"
        )


def advice(raw: dict[str, Any], config: Config) -> Iterator[str]:
    yield from _near_misses(raw)
    yield from _unreached(raw, config)
    models = [
        (f"experiments.{name}", each)
        for name, each in config.experiments.items()
        if name not in example_names()
    ]
    for name, points in config.points.items():
        models += [
            (f"sweeps.{name}.vary", point.experiment)
            for point in points
            if name not in built_in()["sweeps"]
        ]
    rounded = dict.fromkeys(
        each for name, model in models for each in _rounded_to_steps(name, model)
    )
    yield from list(rounded)[:_MOST_ALIKE]
    yield from _without_effect(raw, config)
    for name, experiment in config.experiments.items():
        yield from _undelayed_drives(f"experiments.{name}", experiment)
    for name in config.points:
        if raw["sweeps"][name] != built_in()["sweeps"].get(name):
            yield from _about_sweep(name, config)
    for name, original in built_in()["sweeps"].items():
        if raw["sweeps"][name]["experiment"] != original["experiment"]:
            yield (
                f"sweeps.{name} is built in: it keeps the keys that you do not give, and the "
                "target `sweeps` skips it. For a sweep of your own, choose another name"
            )
    for name, points in config.points.items():
        if faults := [point.impossible for point in points if point.impossible]:
            yield (
                f"sweeps.{name}: {len(faults)} of {len(points)} points are impossible, and will "
                f"be marked so. The first: {faults[0]}"
            )
