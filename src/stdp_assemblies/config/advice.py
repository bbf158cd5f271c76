"""Settings that are valid, and probably not what was meant."""

import difflib
from collections.abc import Iterator
from typing import Any

from stdp_assemblies.config.builtin import built_in
from stdp_assemblies.config.schema import Config, Model

_NEAR = 0.85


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
                and getattr(getattr(config.experiments[name], section), key) == default
                and key in own.get(section, {})
                and raw["experiments"][name][section][key] == own[section][key]
            ]
            if kept:
                yield (
                    f"{section}.{key} = {shared:g} does not reach {', '.join(kept)}, which keep "
                    f"{default:g}; to change those too, set it under experiments.NAME"
                )


def advice(raw: dict[str, Any], config: Config) -> Iterator[str]:
    yield from _near_misses(raw)
    yield from _unreached(raw, config)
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
