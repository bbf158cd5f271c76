"""All the warnings about a valid configuration, each said once and only of what a user wrote."""

import difflib
import functools
from collections.abc import Iterator
from typing import Any

from stdp_assemblies.config import shorthand
from stdp_assemblies.config.advice.doubts import doubts
from stdp_assemblies.config.advice.idle_keys import TAKES_ITS_PLACE, idle_keys
from stdp_assemblies.config.builtin import built_in, example_names
from stdp_assemblies.config.keys import fields_beside
from stdp_assemblies.config.merging import inherited_by
from stdp_assemblies.config.resolve import resolve
from stdp_assemblies.config.schema import Config, Experiment, Sections, shared_experiment
from stdp_assemblies.config.values import lookup
from stdp_assemblies.model.parameters import is_option

_NEAR = 0.85
_MOST_OF_A_SWEEP = 5
_OF_SPIKES = (
    "simulation.",
    "recording.spikes",
    "recording.window_s",
    "recording.max_window_spikes",
)

Raw = dict[str, Any]  # settings as they were written


def _is_set(settings: Any, key: str) -> bool:
    try:
        return lookup(settings, key) not in (None, [], (), {})
    except (AttributeError, LookupError, ValueError, TypeError):
        return False


def _is_asked_for(raw: Raw, parsed: Sections, key: str) -> bool:
    """A default of 0 asks for nothing, and nor does one in a section that is spelled out whole.

    config.yaml and stored settings spell out theirs, and they are often copied.
    """
    *section, leaf = location = tuple(key.split("."))
    if not _is_set(raw, key) or leaf.isdecimal():
        return _is_set(raw, key)
    fields, written = fields_beside(Experiment, location), lookup(raw, ".".join(section))
    is_whole = all(name in written or is_option(field) for name, field in fields.items())
    # Of a whole `neuron`, absolute units leave just the numbers that they do not inherit.
    is_whole |= section == ["neuron"] and getattr(parsed, "units", "") == "absolute"
    return (value := lookup(parsed, key)) != fields[leaf].default or bool(value and not is_whole)


def _reason(idle: dict[str, str], key: str) -> str:
    """Why this key is idle, by itself or with the section that it is in."""
    while key and key not in idle:
        key = key.rpartition(".")[0]
    return idle.get(key, "")


def _without_effect(raw: Raw, config: Config) -> Iterator[str]:
    """A shared key is reported only if it has no effect in any experiment that inherits it."""
    # Without a shared key, only an edit can give a built-in experiment an idle one.
    as_shipped = {} if raw.keys() - built_in().keys() else built_in()["experiments"]
    idle = {
        name: idle_keys(config.experiments[name], model)
        for name, model in config.models.items()
        if raw["experiments"][name] != as_shipped.get(name)
    }
    displaced: dict[tuple[str, str], list[str]] = {}
    for name, reasons in idle.items():
        own, original = raw["experiments"][name], built_in()["experiments"].get(name)
        for key, reason in reasons.items():
            if not _is_asked_for(own, config.experiments[name], key):
                continue
            if not _is_set(original, key):
                yield f"experiments.{name}.{key} has no effect, because {reason}"
            elif TAKES_ITS_PLACE in reason and name not in example_names():
                displaced.setdefault((reason.partition(" ")[0], key), []).append(name)
    for (other, key), names in displaced.items():
        yield f"{other} takes the place of {key} in the built-in {', '.join(names)}"
    for key in dict.fromkeys(key for reasons in idle.values() for key in reasons):
        heirs = (
            _reason(idle[name], key)
            for name, experiment in config.experiments.items()
            if _is_set(experiment, key) and lookup(experiment, key) == lookup(config, key)
        )
        if _is_asked_for(raw, config, key) and (why := [*heirs]) and all(why):
            yield f"{key} has no effect, because {why[0]}"


def _unreached(raw: Raw, config: Config) -> Iterator[str]:
    """A change of a shared key passes over experiments that repeat its default, or stand alone."""
    originals, entries = built_in()["experiments"], raw["experiments"]
    own = [name for name in config.experiments if name not in originals]
    shared = config.model_dump(include=set(defaults := Sections().model_dump()))
    inherited = [inherited_by(entries[name], shared) for name in own]
    for key in (f"{section}.{leaf}" for section in shared for leaf in shared[section]):
        if (value := lookup(shared, key)) == (default := lookup(defaults, key)):
            continue
        kept = [
            name
            for name, experiment in config.experiments.items()
            if _is_set(originals.get(name), key)
            and name not in example_names()
            and lookup(experiment, key) == default
            and lookup(entries[name], key) == lookup(originals[name], key)
        ]
        if kept:
            yield (
                f"{key} = {value:g} does not reach {', '.join(kept)}, which keep {default:g}; to"
                " change those too, set it under experiments.NAME"
            )
        is_passed_over = own and all(lookup(each, key) != value for each in inherited)
        if is_passed_over and key not in shorthand.KEYS and not _is_set(entries[own[0]], key):
            yield f"{key} does not reach {own[0]}, which is a network of its own; write it there"


def _about_sweep(name: str, config: Config) -> Iterator[str]:
    sweep, points = config.sweeps[name], [each for each in config.points[name] if each.model]
    idle_at = functools.cache(lambda k: idle_keys(*points[k][:2]))
    for key in sweep.vary:
        is_followed = key == "simulation.dt_ms" and {*sweep.theories} - {"paper"}
        if key.startswith(_OF_SPIKES) and not (sweep.seeds or is_followed):
            yield f"sweeps.{name}.vary.{key} has no effect on a theory; give the sweep `seeds`"
        elif all(_reason(idle_at(k), key) for k in range(len(points))):
            yield f"sweeps.{name}.vary.{key} has no effect, because {_reason(idle_at(0), key)}"
    known = {*doubts(config.experiments[sweep.experiment], config.models[sweep.experiment])}
    new = dict.fromkeys(x for point in points for x in doubts(*point[:2]) if x not in known)
    yield from (f"sweeps.{name}.vary.{each}" for each in [*new][:_MOST_OF_A_SWEEP])
    circuit, units = points[0].model.circuit, [point.model.circuit.epsilon for point in points]
    keys = [key for key in shorthand.keys_of_epsilon(circuit) if sweep.vary.get(key, ())[1:]]
    if keys and not points[0].experiment.network.epsilon and max(units) > 1.001 * min(units):
        yield (
            f"sweeps.{name}: the unit of weights, ε = {shorthand.EPSILON}, changes with"
            f" {' and '.join(keys)}, so the same weight is {max(units) / min(units):.2g} times as"
            " strong at one point as at another. To keep the strengths, fix it with"
            f" network.epsilon, which is {circuit.epsilon:.4g} at the first point"
        )


def remarks(raw: Raw, config: Config) -> Iterator[str]:
    for section in ("experiments", "sweeps"):
        for name in (each for each in raw[section] if each not in built_in()[section]):
            close = difflib.get_close_matches(name, built_in()[section], 1, _NEAR)
            if close and not name.startswith(close[0]):
                remedy = f"to change the built-in one, write {close[0]}"
                yield f"{section}.{name} is a new entry; {remedy}"
    yield from _unreached(raw, config)
    yield from _without_effect(raw, config)
    yield from (shared := [*doubts(top := shared_experiment(config), resolve(top))])
    for name, model in config.models.items():
        if raw["experiments"][name] != built_in()["experiments"].get(name):
            own = doubts(config.experiments[name], model)
            yield from (f"experiments.{name}.{each}" for each in own if each not in shared)
    for name, points in config.points.items():
        if raw["sweeps"][name] != (original := built_in()["sweeps"].get(name)):
            yield from _about_sweep(name, config)
        if original and config.sweeps[name].experiment != original["experiment"]:
            yield (
                f"sweeps.{name} is built in: it keeps the keys that you do not give, and the "
                "target `sweeps` skips it. For a sweep of your own, choose another name"
            )
        if faults := [point.impossible for point in points if point.impossible]:
            yield (
                f"sweeps.{name}: {len(faults)} of {len(points)} points are impossible, and will "
                f"be marked so. The first: {faults[0]}"
            )
