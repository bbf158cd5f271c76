"""Later settings over earlier ones."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from stdp_assemblies.config.messages import Location
from stdp_assemblies.config.schema import INHERITED, Config, Model

_SECTIONS = {*Config.model_fields} - {"results_dir"}
_SUBSECTIONS = (("network", "groups"), ("network", "read"), ("excitatory_stdp", "triplet"))


def _holds_names(location: Location) -> bool:
    """Here a dot is part of a name, and no step into a section."""
    sections = (("experiments",), ("sweeps",), ("robustness", "ranges"))
    return (
        location in sections or location[2:] == ("vary",) or location[-2:] == ("network", "groups")
    )


def _with_entry(base: Any, key: str, value: Any, location: Location) -> Any:
    head, _, rest = key.partition(".")
    if rest and head and not _holds_names(location):
        key, value = head, {rest: value}
        if location == () and head in ("experiments", "sweeps") and "." in rest:
            name, _, inner = rest.partition(".")
            value = {name: {inner: value[rest]}}
    if isinstance(base, list):
        if key.isdecimal() and int(key) < len(base):
            index = int(key)
            return [
                *base[:index],
                merge(base[index], value, (*location, index)),
                *base[index + 1 :],
            ]
        base = {}
    return base | {key: merge(base.get(key), value, (*location, key))}


def merge(base: Any, update: Any, location: Location = ()) -> Any:
    """Mappings merge key by key; lists and values replace. An empty section changes nothing.

    `drive.mu: 1` stands for `drive: {mu: 1}`, and `protocol.1.minutes` reaches into a list.
    """
    is_section = (
        isinstance(base, dict)
        or (location and location[-1] in _SECTIONS)
        or location[-2:] in _SUBSECTIONS
    )
    if is_section and isinstance(update, str | None) and not update:
        return base or {}
    if isinstance(update, BaseModel):
        update = update.model_dump()
    if getattr(update, "ndim", None) == 0:
        update = update.item()  # NumPy's and xarray's scalars
    if isinstance(update, Mapping):
        merged = base if isinstance(base, dict | list) else {}
        for key, value in update.items():
            merged = _with_entry(merged, str(key), value, location)
        return merged
    if isinstance(update, Iterable) and not isinstance(update, str | bytes):
        return [merge(None, item, (*location, index)) for index, item in enumerate(update)]
    return os.fspath(update) if isinstance(update, os.PathLike) else update


def without_inherited(dump: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """In `Config.model_dump()`, experiments spell out what they inherit. This takes that back out.

    `own` has the keys that the built-in experiments set themselves.
    """
    shared, result = (
        json.loads(dump[INHERITED]),
        merge({}, {k: dump[k] for k in dump if k != INHERITED}),
    )
    for name, experiment in result.get("experiments", {}).items():
        for section in Model.model_fields:
            kept = own.get(name, {}).get(section, {})
            experiment[section] = {
                key: value
                for key, value in experiment.get(section, {}).items()
                if key in kept or value != shared[section].get(key)
            }
    return result
