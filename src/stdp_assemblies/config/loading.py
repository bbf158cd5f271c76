"""Merge defaults, files and overrides, and report every fault at once."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from stdp_assemblies.config import builtin, checks
from stdp_assemblies.config.messages import Location, describe, dotted, suggestion
from stdp_assemblies.config.reading import read_file
from stdp_assemblies.config.schema import Config, Experiment, Limits, Model, Sweep
from stdp_assemblies.config.slices import assign, sweepable_keys, with_values
from stdp_assemblies.errors import ConfigError

Schema = TypeVar("Schema", bound=BaseModel)
_SECTIONS = {*Config.model_fields} - {"results_dir"}
_MAX_PROBLEMS_SHOWN = 40


def _merge(base: Any, update: Any, location: Location = ()) -> Any:
    """Mappings merge key by key; lists and values replace. An empty section changes nothing."""
    is_section = isinstance(base, dict) or (location and location[-1] in _SECTIONS)
    if is_section and isinstance(update, str | None) and not update:
        return base or {}
    if isinstance(update, Mapping):
        merged = dict(base) if isinstance(base, dict) else {}
        for key, value in update.items():
            merged[str(key)] = _merge(merged.get(str(key)), value, (*location, str(key)))
        return merged
    if isinstance(update, Iterable) and not isinstance(update, str | bytes):
        return [_merge(None, item, (*location, index)) for index, item in enumerate(update)]
    return os.fspath(update) if isinstance(update, os.PathLike) else update


def _lookup(tree: Any, key: str) -> Any:
    for name in key.split("."):
        tree = tree[int(name)] if name.isdigit() else getattr(tree, name)
    return tree


def grid(sweep: Sweep) -> Iterator[dict[str, float]]:
    """The points of a sweep. Keys are sorted, so that their order in a file changes nothing."""
    keys = sorted(sweep.vary)
    for values in itertools.product(*(sorted(sweep.vary[key]) for key in keys)):
        yield dict(zip(keys, values, strict=True))


def sweep_points(config: Config, name: str) -> list[Experiment]:
    sweep = config.sweeps[name]
    return [with_values(config.experiment(sweep.experiment), point) for point in grid(sweep)]


class _Validation:
    def __init__(self, problems: list[str]) -> None:
        self.problems = problems
        self.faulty: set[str] = set()
        self.conflicts_seen: set[str] = set()

    def parse(self, schema: type[Schema], raw: Any, prefix: str) -> Schema | None:
        """Report bad values, and go on with their defaults so that later checks still run."""
        try:
            return schema.model_validate(raw)
        except ValidationError as failure:
            errors = failure.errors()
        for error in errors:
            key = (prefix + dotted(error["loc"])).rstrip(".")
            # A list with a bad entry is also called too short.
            if error["type"] != "too_short" or not error["input"]:
                self.problems.append(key + describe(schema, error))
            self.faulty.add(key)
        try:
            for error in errors:
                branch = raw
                for name in error["loc"][:-1]:
                    branch = branch[name]
                del branch[error["loc"][-1]]
            return schema.model_validate(raw)
        except (ValidationError, LookupError, TypeError):
            return None

    def report(self, model: Model, conflicts: Iterable[checks.Conflict], prefix: str) -> None:
        for keys, cause in conflicts:
            problem = f"{keys[0]} = {_lookup(model, keys[0]):g}: {cause}"
            stands_on_a_default = any({key, prefix + key} & self.faulty for key in keys)
            # An experiment repeats the faults of the sections that it inherits.
            inherited = problem in self.conflicts_seen and not keys[0].startswith("protocol")
            if not stands_on_a_default and not inherited:
                self.conflicts_seen.add(problem)
                self.problems.append(prefix + problem)

    def experiment(self, raw: Any, prefix: str, limits: Limits) -> Experiment | None:
        experiment = self.parse(Experiment, raw, prefix)
        if experiment:
            self.report(experiment, checks.model_conflicts(experiment), prefix)
            self.report(experiment, checks.protocol_conflicts(experiment), prefix)
            self.report(experiment, checks.size_conflicts(experiment, limits), prefix)
        return experiment

    def named(self, raw: Any, section: str) -> Iterator[tuple[str, Any]]:
        if not isinstance(raw, dict):
            self.problems.append(f"{section} = {raw}: give it entries like `my_name: {{...}}`")
            return
        for name, settings in raw.items():
            if problem := checks.name_problem(name, list(raw)):
                self.problems.append(f"{section}.{name!r}: {problem}")
            else:
                yield name, settings

    def sweep(self, sweep: Sweep, base: Experiment, prefix: str, limits: Limits) -> None:
        before, allowed = len(self.problems), sweepable_keys(base)
        for key, values in sweep.vary.items():
            if key not in allowed:
                self.problems.append(f"{prefix}vary.{key}: unknown key; {suggestion(key, allowed)}")
            elif not values or len(set(values)) < len(values):
                self.problems.append(
                    f"{prefix}vary.{key} = {list(values)}: give one or more different values, "
                    "with decimal points, not decimal commas"
                )
        per_point = len(sweep.theories) + sweep.seeds
        jobs = math.prod(map(len, sweep.vary.values())) * per_point
        if per_point == 0 or len(set(sweep.theories)) < len(sweep.theories):
            self.problems.append(
                f"{prefix}theories = {list(sweep.theories)}: list each theory once; "
                "with none, seeds must be at least 1"
            )
        if jobs > limits.jobs:
            self.problems.append(
                f"{prefix}vary: gives {jobs:,} jobs, and limits.jobs is {limits.jobs}; "
                "use fewer values or raise the limit"
            )
        if len(self.problems) == before:
            for point in grid(sweep):
                self.experiment(
                    assign(base.model_dump(mode="json"), point), f"{prefix}vary.", limits
                )

    def config(self, raw: dict[str, Any]) -> Config:
        raw_experiments, raw_sweeps = raw.pop("experiments"), raw.pop("sweeps")
        top = self.parse(Config, raw, "") or Config()
        self.report(top, checks.model_conflicts(top), "")
        if set(top.results_dir) & set("{}\n\0") or top.results_dir.startswith("-"):
            self.problems.append(
                f"results_dir = {top.results_dir}: use no braces, line breaks or leading dash"
            )
        inherited = top.model_dump(include=set(Model.model_fields))
        experiments, sweeps = {}, {}
        for name, settings in self.named(raw_experiments, "experiments"):
            merged = _merge(_merge(None, inherited), settings)
            if experiment := self.experiment(merged, f"experiments.{name}.", top.limits):
                experiments[name] = experiment
        sound = not self.problems
        for name, settings in self.named(raw_sweeps, "sweeps"):
            prefix = f"sweeps.{name}."
            if (sweep := self.parse(Sweep, settings, prefix)) is None:
                continue
            sweeps[name] = sweep
            # A built-in sweep would only repeat the faults found so far.
            if sweep.experiment in experiments and (sound or name not in builtin.SWEEPS):
                self.sweep(sweep, experiments[sweep.experiment], prefix, top.limits)
            elif isinstance(raw_experiments, dict) and sweep.experiment not in raw_experiments:
                self.problems.append(
                    f"{prefix}experiment = {sweep.experiment}: no such experiment; "
                    + suggestion(sweep.experiment, experiments)
                )
        return top.model_copy(update={"experiments": experiments, "sweeps": sweeps})


def load_config(
    *files: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None = None
) -> Config:
    """The defaults, then each YAML file in turn, then `overrides`. Raises ConfigError."""
    if not isinstance(overrides, Mapping | None):
        raise ConfigError(f"overrides = {overrides!r}: give nested dictionaries")
    if not all(isinstance(file, str | os.PathLike | None) for file in files):
        raise ConfigError("load_config takes file names; pass a dictionary as overrides=...")
    problems: list[str] = []
    raw = _merge(None, {"experiments": builtin.EXPERIMENTS, "sweeps": builtin.SWEEPS})
    for file in filter(None, files):
        raw = _merge(raw, read_file(Path(file), problems))
    config = _Validation(problems).config(_merge(raw, overrides))
    if problems:
        distinct = list(dict.fromkeys(problems))
        lines = [f"\n  - {problem}" for problem in distinct[:_MAX_PROBLEMS_SHOWN]]
        if hidden := len(distinct) - len(lines):
            lines.append(f"\n  and {hidden} more")
        raise ConfigError("the configuration is not valid:" + "".join(lines))
    return config
