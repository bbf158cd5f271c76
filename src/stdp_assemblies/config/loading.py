"""Merge defaults, files and overrides, and report every fault at once."""

import contextlib
import copy
import functools
import math
import operator
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from stdp_assemblies.config import checks
from stdp_assemblies.config.advice import advice, replaced_by_window
from stdp_assemblies.config.builtin import built_in
from stdp_assemblies.config.grid import Point, axes, grid
from stdp_assemblies.config.merging import merge, without_inherited
from stdp_assemblies.config.messages import Conflict, describe, dotted, suggestion
from stdp_assemblies.config.protocol import TAGS, Phase
from stdp_assemblies.config.reading import read_file
from stdp_assemblies.config.schema import (
    INHERITED,
    Config,
    Experiment,
    Limits,
    Model,
    Robustness,
    Sweep,
)
from stdp_assemblies.config.slices import assign, lookup, sweepable_keys, with_values
from stdp_assemblies.errors import ConfigError, ConfigWarning

Schema = TypeVar("Schema", bound=BaseModel)
SizeCheck = Callable[[Experiment, Limits], Iterable[Conflict]]
_MAX_PROBLEMS_SHOWN = 40
_MAX_CHAIN = 50


def _worded(model: Model, conflict: Conflict) -> str:
    keys, cause = conflict
    value = lookup(model, keys[0])
    shown = (
        f" = {value:g}"
        if isinstance(value, int | float)
        else f" = {value}" * isinstance(value, str)
    )
    return f"{keys[0]}{shown}: {cause}"


def _depth(experiment: Experiment | None) -> int:
    return 1 + _depth(experiment.earlier) if experiment else 0


def _with_digest(settings: Any) -> Any:
    """A connectivity file enters the configuration by its content."""
    network = settings.get("network") if isinstance(settings, dict) else None
    if not isinstance(network, dict):
        return settings
    digest = None
    if isinstance(network.get("file"), str):
        from stdp_assemblies.config.edges import file_digest

        with contextlib.suppress(ConfigError):  # the checks report it
            digest = file_digest(network["file"])
    return settings | {"network": network | {"file_digest": digest}}


class _Validation:
    def __init__(self, problems: list[str], too_large: SizeCheck) -> None:
        self.problems, self.too_large, self.limits = problems, too_large, Limits()
        self.faulty: set[str] = set()
        self.conflicts_seen: set[str] = set()
        self.unfit: dict[str, str] = {}

    def parse(self, schema: type[Schema], raw: Any, prefix: str) -> Schema | None:
        """Report bad values, and go on with their defaults so that later checks still run."""
        try:
            return schema.model_validate(raw)
        except ValidationError as failure:
            # A list with a bad entry is also called too short.
            errors = [
                each
                for each in failure.errors()
                if each["type"] != "too_short" or len(each["input"]) < each["ctx"]["min_length"]
            ]
        for error in errors:
            key = (prefix + dotted(error["loc"])).rstrip(".")
            self.problems.append(key + describe(schema, error))
            self.faulty.add(key)
        try:
            raw = copy.deepcopy(raw)
            for error in reversed(errors):
                *parents, leaf = (name for name in error["loc"] if name not in TAGS)
                del functools.reduce(operator.getitem, parents, raw)[leaf]
            return schema.model_validate(raw)
        except (LookupError, TypeError, ValueError):
            return None

    def report(self, model: Model, conflicts: Iterable[Conflict], prefix: str) -> None:
        for keys, cause in conflicts:
            problem = _worded(model, (keys, cause))
            stands_on_a_default = any({key, prefix + key} & self.faulty for key in keys)
            # An experiment repeats the faults of the sections that it inherits.
            inherited = problem in self.conflicts_seen and not keys[0].startswith(
                ("protocol", "start")
            )
            if not stands_on_a_default and not inherited:
                self.conflicts_seen.add(problem)
                self.problems.append(prefix + problem)

    def conflicts(self, experiment: Experiment) -> Iterator[Conflict]:
        yield from checks.model_conflicts(experiment)
        yield from (faults := list(checks.protocol_conflicts(experiment)))
        if not any(keys == ("protocol",) for keys, _ in faults):
            yield from self.too_large(experiment, self.limits)

    def named(self, raw: Any, section: str) -> Iterator[tuple[str, Any]]:
        if not isinstance(raw, dict):
            self.problems.append(f"{section} = {raw}: give it entries like `my_name: {{...}}`")
            return
        for name, settings in raw.items():
            if problem := checks.name_problem(name, list(raw)):
                self.problems.append(f"{section}.{name!r}: {problem}")
            else:
                yield name, settings

    @contextlib.contextmanager
    def entry(self, section: str, name: str, settings: Any, *keys: str) -> Iterator[None]:
        """A built-in entry keeps its faults until needed, if it or its `keys` were left alone."""
        count, seen = len(self.problems), set(self.conflicts_seen)
        yield
        original = built_in()[section].get(name, {})
        same = all(settings[k] == original.get(k) for k in keys) if keys else settings == original
        if original and same and self.problems[count:]:
            self.unfit[f"{section}.{name}"] = "; ".join(dict.fromkeys(self.problems[count:]))
            del self.problems[count:]
            self.conflicts_seen = seen

    def _sweep_problems(self, sweep: Sweep, base: Experiment) -> Iterator[str]:
        allowed, joined = sweepable_keys(base), [key for keys in sweep.together for key in keys]
        followers = {key for keys in sweep.together for key in keys[1:]}
        for key, values in sweep.vary.items():
            if key not in allowed:
                yield f"vary.{key}: unknown key; {suggestion(key, allowed)}"
            elif key.endswith(".repeat") and len(set(values)) > 1:
                yield f"vary.{key}: all points need the same number of phases; vary `minutes`"
            elif not values or (len(set(values)) < len(values) and key not in followers):
                yield (
                    f"vary.{key} = {list(values)}: give one or more different values, "
                    "with decimal points, not decimal commas"
                )
        for key in joined:
            if key not in sweep.vary or joined.count(key) > 1:
                yield f"together: {key} must stand under `vary`, and only once here"
        for keys in sweep.together:
            if len({len(sweep.vary[key]) for key in keys if key in sweep.vary}) > 1:
                yield f"together: give {' and '.join(keys)} the same number of values"
        if not (sweep.theories or sweep.seeds) or len(set(sweep.theories)) < len(sweep.theories):
            yield (
                f"theories = {list(sweep.theories)}: list each theory once; "
                "with none, seeds must be at least 1"
            )

    def points(self, sweep: Sweep, base: Experiment, prefix: str) -> tuple[Point, ...]:
        before = len(self.problems)
        self.problems += [prefix + each for each in self._sweep_problems(sweep, base)]
        if len(self.problems) > before:
            return ()
        size = math.prod(len(next(iter(axis.values()))) for axis in axes(sweep))
        if (jobs := size * (len(sweep.theories) + sweep.seeds)) > self.limits.jobs:
            self.problems.append(
                f"{prefix}vary: gives {jobs:,} jobs, and limits.jobs is {self.limits.jobs}; "
                "use fewer values or raise the limit"
            )
        else:
            for key, values in sweep.vary.items():
                for value in values:
                    raw = assign(base.model_dump(mode="json"), {key: value})
                    self.parse(Experiment, raw, f"{prefix}vary.")
        if len(self.problems) > before:
            return ()
        points = []
        for point in grid(sweep):
            experiment = with_values(base, point)
            faults = (_worded(experiment, each) for each in self.conflicts(experiment))
            points.append(Point(experiment, next(faults, "")))
        if all(point.impossible for point in points):
            self.problems.append(f"{prefix}vary.{points[0].impossible}")
        return tuple(points)

    def sweep(self, name: str, settings: Any, names: Sequence[str]) -> Sweep | None:
        prefix, before = f"sweeps.{name}.", len(self.problems)
        sweep, original = self.parse(Sweep, settings, prefix), built_in()["sweeps"].get(name)
        if sweep is None:
            return None
        if sweep.experiment not in names:
            self.problems.append(
                f"{prefix}experiment = {sweep.experiment}: no such experiment; "
                + suggestion(sweep.experiment, names)
            )
        elif (
            original
            and sweep.experiment != original["experiment"]
            and set(sweep.vary) != set(original["vary"])
        ):
            self.problems.append(
                f"sweeps.{name}: a built-in sweep has this name, and yours would merge with it; "
                "rename yours"
            )
        return sweep if len(self.problems) == before else None

    def ranges(self, section: Robustness) -> None:
        base = Experiment(protocol=(Phase(minutes=1),) * 10)
        # The samples share one network and one table of the neuron, and the bias is solved for.
        fixed = (
            "neuron.",
            "network.",
            "simulation.",
            "drive.sigma",
            "excitatory_stdp.depression_bias",
        )
        allowed = [key for key in sweepable_keys(base) if not key.startswith(fixed)]
        for key, span in section.ranges.items():
            prefix = f"robustness.ranges.{key}"
            if key not in allowed:
                self.problems.append(f"{prefix}: cannot be sampled; {suggestion(key, allowed)}")
            elif span.low > span.high or (span.log and span.low * span.high <= 0):
                self.problems.append(
                    f"{prefix}: give low <= high, and with `log` one sign for both"
                )
            else:
                for end in (span.low, span.high):
                    raw = assign(base.model_dump(mode="json"), {key: end})
                    self.parse(Experiment, raw, "robustness.ranges.")

    def shared(self, raw: dict[str, Any]) -> Config:
        sections = {key: raw[key] for key in raw if key not in ("experiments", "sweeps")}
        top = self.parse(Config, _with_digest(sections), "") or Config()
        self.limits = top.limits
        self.ranges(top.robustness)
        self.report(top, checks.model_conflicts(top), "")
        model = {name: getattr(top, name) for name in Model.model_fields}
        shortest = Experiment(**model, protocol=(Phase(minutes=1e-9),))
        self.report(shortest, self.too_large(shortest, top.limits), "")
        if set(top.results_dir) & set("{}\n\0") or top.results_dir.startswith("-"):
            self.problems.append(
                f"results_dir = {top.results_dir}: use no braces, line breaks or leading dash"
            )
        return top

    def experiments(
        self, inherited: dict[str, Any], entries: dict[str, Any]
    ) -> dict[str, Experiment]:
        done: dict[str, Experiment | None] = {}

        def resolve(name: str, waiting: tuple[str, ...]) -> Experiment | None:
            settings, prefix, earlier = entries[name], f"experiments.{name}.", None
            parent = settings.get("start_from") if isinstance(settings, dict) else None
            parent = str(parent) if isinstance(parent, str | int) else None
            chain, fault = (*waiting, name), ""
            if parent in chain:
                fault = f"{' → '.join([*chain, parent])} is a cycle; let one of them start afresh"
            elif parent in entries and len(chain) < _MAX_CHAIN:
                earlier = done[parent] if parent in done else resolve(parent, chain)
                fault = self.unfit.get(f"experiments.{parent}", "")
            elif parent is not None and parent not in entries:
                fault = f"no such experiment; {suggestion(parent, entries)}"
            if parent in entries and not fault and max(len(chain), _depth(earlier)) >= _MAX_CHAIN:
                fault = f"the limit is {_MAX_CHAIN} experiments in a row; join some protocols"
            before, done[name] = len(self.problems), None
            with self.entry("experiments", name, settings):
                own = _with_digest(merge(inherited, settings))
                own = own | {"earlier": earlier} if isinstance(own, dict) else own
                if fault:
                    self.problems.append(f"{prefix}start_from = {parent}: {fault}")
                if experiment := self.parse(Experiment, own, prefix):
                    self.report(experiment, self.conflicts(experiment), prefix)
                if len(self.problems) == before:
                    done[name] = experiment
            return done[name]

        resolved = {name: done[name] if name in done else resolve(name, ()) for name in entries}
        return {name: experiment for name, experiment in resolved.items() if experiment}

    def config(self, raw: dict[str, Any]) -> Config:
        top = self.shared(raw)
        inherited = top.model_dump(mode="json", include=set(Model.model_fields))
        sweeps, points = {}, {}
        experiments = self.experiments(
            inherited, dict(self.named(raw["experiments"], "experiments"))
        )
        names = list(raw["experiments"]) if isinstance(raw["experiments"], dict) else []
        sound = not self.problems
        for name, settings in self.named(raw["sweeps"], "sweeps"):
            if (sweep := self.sweep(name, settings, names)) is None:
                continue
            with self.entry("sweeps", name, settings, "experiment", "vary"):
                if reason := self.unfit.get(f"experiments.{sweep.experiment}"):
                    self.problems.append(reason)
                # A built-in sweep would only repeat the faults found so far.
                elif sweep.experiment in experiments and (
                    sound or name not in built_in()["sweeps"]
                ):
                    before = len(self.problems)
                    found = self.points(sweep, experiments[sweep.experiment], f"sweeps.{name}.")
                    if len(self.problems) == before:
                        sweeps[name], points[name] = sweep, found
        config = top.model_copy(update={"experiments": experiments, "sweeps": sweeps})
        config.unfit.update(self.unfit)
        config.points.update(points)
        return config


def load(
    files: Iterable[str | os.PathLike[str]],
    overrides: Mapping[str, Any] | None,
    too_large: SizeCheck,
) -> Config:
    problems: list[str] = []
    raw = built_in()
    layers = []
    for file in files:
        raw = merge(raw, settings := read_file(Path(file), problems))
        layers.append((f"{file}: ", settings))
    if overrides and INHERITED in overrides:
        overrides = without_inherited(overrides, built_in()["experiments"])
    else:
        layers.append(("", dict(overrides or {})))
    raw = merge(raw, overrides)
    for where, layer in layers:
        problems += [where + each for each in replaced_by_window(merge({}, layer))]
    config = _Validation(problems, too_large).config(raw)
    if problems:
        distinct = list(dict.fromkeys(problems))
        lines = [f"\n  - {problem}" for problem in distinct[:_MAX_PROBLEMS_SHOWN]]
        if hidden := len(distinct) - len(lines):
            lines.append(f"\n  and {hidden} more")
        raise ConfigError("the configuration is not valid:" + "".join(lines))
    for remark in advice(raw, config):
        warnings.warn(remark, ConfigWarning, stacklevel=3)
    return config
