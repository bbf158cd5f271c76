"""Judge a stored result by the configuration and the code that its own attributes name."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stdp_assemblies.results.fingerprint import canonical

if TYPE_CHECKING:
    import xarray as xr


def _stamp(path: Path | str) -> tuple[str | None, str | None]:
    """A result's configuration and the fingerprint of its code. Each is None if it is unknown."""
    from netCDF4 import Dataset

    try:
        with Dataset(path) as stored:
            return getattr(stored, "config", None), json.loads(stored.versions).get("code")
    except (OSError, AttributeError, ValueError):
        return None, None


def is_current(path: Path, config: Any, code: str, code_needed: bool = True) -> bool:
    """Whether a result's own stamp shows this configuration and this code."""
    stored_config, stored_code = _stamp(path)
    same_code = stored_code == code or (stored_code is None and not code_needed)
    return stored_config == canonical(config) and same_code


@functools.cache
def names_other_code(path: str, code: str) -> bool:
    return _stamp(path)[1] not in (None, code)


def stored_or_computed(
    path: Path, config: Any, code: str, compute: "Callable[[], xr.Dataset]"
) -> "xr.Dataset":
    """The result at `path` if it is current. Otherwise it is computed, and stored there."""
    from stdp_assemblies.results import storage

    if not is_current(path, config, code):
        storage.save(storage.stamp(result := compute(), config, code=code), path, shared=True)
        return result
    return storage.load(path)
