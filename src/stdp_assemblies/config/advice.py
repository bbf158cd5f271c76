"""Settings that are valid, and probably not what was meant."""

import difflib
from collections.abc import Iterator
from typing import Any

from stdp_assemblies.config.builtin import built_in, example_names
from stdp_assemblies.config.protocol import written
from stdp_assemblies.config.schema import REPLACED_BY_WINDOW, Config, Experiment, Model

_NEAR = 0.85
_MOST_ALIKE = 5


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
