"""Merge defaults, files and overrides, and report every fault at once."""

import functools
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self, cast

from stdp_assemblies.config import schema, shorthand
from stdp_assemblies.config.advice.remarks import remarks
from stdp_assemblies.config.builtin import built_in
from stdp_assemblies.config.checks.circuit import unit_faults
from stdp_assemblies.config.checks.sweeps import check_ranges, checked_points, checked_sweep
from stdp_assemblies.config.memory import in_memory
from stdp_assemblies.config.merging import inherited_by, merge, without_inherited
from stdp_assemblies.config.problems import Problems, SizeCheck
from stdp_assemblies.config.reading import read_file
from stdp_assemblies.config.resolve import neuron_of
from stdp_assemblies.config.schema import INHERITED, Experiment, Sections, shared_experiment
from stdp_assemblies.errors import ConfigError, ConfigWarning, suggestion

_MAX_PROBLEMS_SHOWN = 40
_MAX_CHAIN = 50


class Config(schema.Config):
    """A configuration as `load` returns it, with the methods that need the loader."""

    def __repr_args__(self) -> Any:
        """What differs from the defaults, and the names of the user's own entries."""
        for name, value in super().__repr_args__():
            if name in ("experiments", "sweeps"):
                value = [each for each in value if each not in built_in()[name]]
            elif name == "robustness":
                value = None
            if value:
                yield name, value

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """An update of a shared section reaches the experiments too."""
        if not set(update or ()) & set(Sections.model_fields):
            return super().model_copy(update=update, deep=deep)
        return cast(Self, load([], self.model_dump() | dict(update or {}), lambda *_: ()))


def _check_shared(found: Problems, top: Config) -> None:
    found.limits = top.limits
    check_ranges(found, top.robustness)
    shared, labels = shared_experiment(top), {f"neuron.{k}": f"neuron.{k}" for k, _ in top.neuron}
    # `neuron_response` reads the shared neuron, even if every population has its own.
    found.report(shared, neuron_of(top.neuron).faults(labels, top.simulation.dt_ms), "")
    found.report(shared, found.checked(shared, None)[1], "")
    if set(top.results_dir) & set("{}\n\0") or top.results_dir.startswith("-"):
        found.problems.append(
            f"results_dir = {top.results_dir}: use no braces, line breaks or leading dash"
        )


@functools.lru_cache(maxsize=2)
def _as_shipped(too_large: SizeCheck) -> Config:
    return _config(Problems([], too_large, schema.Limits()), built_in())


def _untouched(raw: dict[str, Any], too_large: SizeCheck) -> tuple[set[str], set[str]]:
    """The built-in experiments and sweeps that need no new check, which would take most of a load.

    They must be sound as shipped, and depend on no shared key, other experiment or file.
    """
    is_plain = all(isinstance(raw[section], dict) for section in ("experiments", "sweeps"))
    if raw is built_in() or raw.keys() - built_in().keys() or not is_plain:
        return set(), set()

    def same(section: str) -> set[str]:
        return {
            name
            for name, entry in built_in()[section].items()
            if raw[section].get(name) == entry and not re.search("file|start_from", repr(entry))
            if name in getattr(_as_shipped(too_large), section)
        }

    experiments = same("experiments")
    return experiments, {x for x in same("sweeps") if raw["sweeps"][x]["experiment"] in experiments}


def _experiments(
    found: Problems, inherited: dict[str, Any], entries: dict[str, Any], untouched: set[str]
) -> dict[str, Experiment]:
    done: dict[str, Experiment | None] = {}

    def load_entry(name: str, waiting: tuple[str, ...]) -> Experiment | None:
        if name in untouched:
            shipped = _as_shipped(found.too_large)
            done[name], found.models[name] = shipped.experiments[name], shipped.models[name]
            return done[name]
        settings, prefix, earlier = entries[name], f"experiments.{name}.", None
        parent = settings.get("start_from") if isinstance(settings, dict) else None
        parent = str(parent) if isinstance(parent, str | int) else None
        chain, fault = (*waiting, name), ""
        if parent in chain:
            fault = f"{' → '.join([*chain, parent])} is a cycle; let one of them start afresh"
        elif parent is not None and parent not in entries:
            fault = f"no such experiment; {suggestion(parent, entries)}"
        elif parent is not None:
            if len(chain) < _MAX_CHAIN:
                earlier = done[parent] if parent in done else load_entry(parent, chain)
            fault = found.unfit.get(f"experiments.{parent}", "")
            if max(len(chain), len(found.models[parent].history) if earlier else 0) >= _MAX_CHAIN:
                fault = f"the limit is {_MAX_CHAIN} experiments in a row; join some protocols"
        before, done[name] = len(found.problems), None
        with found.entry("experiments", name, settings):
            own = merge(inherited_by(settings, inherited), settings)
            own = own | {"earlier": earlier} if isinstance(own, dict) else own
            if fault:
                found.problems.append(f"{prefix}start_from = {parent}: {fault}")
            if experiment := found.parse(Experiment, own, prefix):
                model, faults = found.checked(experiment, found.models.get(parent or ""))
                faults = (model and list(unit_faults(model, own))) or faults
                found.report(experiment, faults, prefix)
                if len(found.problems) == before and model:
                    done[name], found.models[name] = experiment, model
        return done[name]

    resolved = {name: done[name] if name in done else load_entry(name, ()) for name in entries}
    return {name: experiment for name, experiment in resolved.items() if experiment}


def _config(found: Problems, raw: dict[str, Any]) -> Config:
    sections = {key: raw[key] for key in raw if key not in ("experiments", "sweeps")}
    _check_shared(found, top := found.parse(Config, sections, "") or Config())
    inherited = top.model_dump(mode="json", include=set(Sections.model_fields))
    sweeps, points = {}, {}
    untouched, untouched_sweeps = _untouched(raw, found.too_large)
    entries = dict(found.named(raw["experiments"], "experiments"))
    experiments = _experiments(found, inherited, entries, untouched)
    names = list(raw["experiments"]) if isinstance(raw["experiments"], dict) else []
    sound = not found.problems
    for name, settings in found.named(raw["sweeps"], "sweeps"):
        if name in untouched_sweeps and sound:
            shipped = _as_shipped(found.too_large)
            sweeps[name], points[name] = shipped.sweeps[name], shipped.points[name]
            continue
        if (sweep := checked_sweep(found, name, settings, names)) is None:
            continue
        with found.entry("sweeps", name, settings, "experiment", "vary"):
            if reason := found.unfit.get(f"experiments.{sweep.experiment}"):
                found.problems.append(reason)
            # A built-in sweep would only repeat the faults found so far.
            elif sweep.experiment in experiments and (sound or name not in built_in()["sweeps"]):
                base = experiments[sweep.experiment], found.models[sweep.experiment]
                grid, problems = checked_points(sweep, *base, found.limits, found.too_large)
                found.problems += [f"sweeps.{name}.{each}" for each in problems]
                if not problems:
                    sweeps[name], points[name] = sweep, grid
    config = top.model_copy(update={"experiments": experiments, "sweeps": sweeps})
    config._in_memory = frozenset(in_memory(raw))
    config.unfit.update(found.unfit)
    config.points.update(points)
    config.models.update(found.models)
    return config


def _merged(layers: list[Any], problems: list[str]) -> dict[str, Any]:
    """An experiment that is `based_on` another has its keys merged into those of the other."""
    raw: dict[str, Any] = functools.reduce(merge, layers, built_in())
    entries = raw["experiments"]

    def entry(name: str, chain: tuple[str, ...] = ()) -> Any:
        own, chain = entries[name], (*chain, name)
        if not isinstance(own, dict) or own.get("based_on") is None:
            return own
        if (base := str(own["based_on"])) in chain or len(chain) > _MAX_CHAIN:
            fault = f"{' → '.join([*chain, base])} leads to no experiment of its own; write one out"
        elif base not in entries:
            fault = f"no such experiment; {suggestion(base, entries)}"
        else:
            start = {"experiments": {name: entry(base, chain)}}
            return functools.reduce(merge, layers, start)["experiments"][name] | {"based_on": None}
        problems.append(f"experiments.{name}.based_on = {base}: {fault}")
        return own

    is_sound = isinstance(entries, dict)
    return raw | {"experiments": {name: entry(name) for name in entries}} if is_sound else raw


def load(
    files: Iterable[str | os.PathLike[str]],
    overrides: Mapping[str, Any] | None,
    too_large: SizeCheck,
) -> Config:
    problems: list[str] = []
    layers: list[Any] = []
    for file in files:
        layers.append(settings := read_file(Path(file), problems))
        problems += [f"{file}: {each}" for each in shorthand.beside_window(merge({}, settings))]
    if overrides and INHERITED in overrides:
        overrides = without_inherited(overrides, built_in())
    else:
        problems += shorthand.beside_window(merge({}, overrides or {}))
    raw = _merged([*layers, overrides], problems)
    config = _config(Problems(problems, too_large, schema.Limits()), raw)
    if problems:
        distinct = list(dict.fromkeys(problems))
        lines = [f"\n  - {problem}" for problem in distinct[:_MAX_PROBLEMS_SHOWN]]
        if hidden := len(distinct) - len(lines):
            lines.append(f"\n  and {hidden} more")
        raise ConfigError("the configuration is not valid:" + "".join(lines))
    for remark in dict.fromkeys(remarks(raw, config)):
        warnings.warn(remark, ConfigWarning, stacklevel=3)
    return config
