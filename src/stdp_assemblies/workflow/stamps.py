"""Judge a stored result by the configuration and the code that its own attributes name."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stdp_assemblies.results.fingerprint import canonical

if TYPE_CHECKING:
    import xarray as xr


def is_current(path: Path, config: Any, code: str, code_needed: bool = True) -> bool:
    """Whether a result's own stamp shows this configuration and this code."""
    from netCDF4 import Dataset

    try:
        with Dataset(path) as stored:
            stored_code = json.loads(stored.versions).get("code", None if code_needed else code)
            return bool(stored.config == canonical(config) and stored_code == code)
    except (OSError, AttributeError, ValueError):
        return False


@functools.cache
def names_other_code(path: str, code: str) -> bool:
    from netCDF4 import Dataset

    try:
        with Dataset(path) as stored:
            return bool(json.loads(stored.versions).get("code", code) != code)
    except (OSError, AttributeError, ValueError):
        return False


def stored_or_computed(
    path: Path, config: Any, code: str, compute: "Callable[[], xr.Dataset]"
) -> "xr.Dataset":
    """The result at `path` if it is current. Otherwise it is computed, and stored there."""
    from stdp_assemblies.results import storage

    if not is_current(path, config, code):
        storage.save(storage.stamp(result := compute(), config, code=code), path, shared=True)
        return result
    return storage.load(path)
