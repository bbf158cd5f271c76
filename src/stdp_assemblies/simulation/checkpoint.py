"""The state of a running trial, in a side file that is used only if it is whole and its own."""

import logging
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.errors import StorageError
from stdp_assemblies.results.storage import atomic

_log = logging.getLogger(__name__)


def save(path: Path, identity: str, step: int, arrays: Mapping[str, NDArray[Any]]) -> None:
    contents: dict[str, Any] = {"identity": identity, "step": step, **arrays}
    try:
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **contents)
    except StorageError as error:
        _log.warning("Going on without a new checkpoint: %s", error)


def restore(path: Path, identity: str, arrays: Mapping[str, NDArray[Any]]) -> int:
    """Fill `arrays` and return the step to go on from, or change nothing and return 0."""
    if not path.exists():
        return 0
    try:
        with np.load(path) as saved:
            if str(saved["identity"]) != identity:
                _log.warning("Starting over: %s is from other parameters or code.", path)
                return 0
            # Check every checksum before any array is touched.
            intact = saved.zip.testzip() is None and set(arrays) <= set(saved.files)
            step = int(saved["step"])
    except (OSError, ValueError, EOFError, KeyError, NotImplementedError, zipfile.BadZipFile):
        intact = False
    if not intact:
        _log.warning("Starting over: %s is damaged.", path)
        return 0
    with np.load(path) as saved:
        for name, array in arrays.items():
            values = saved[name]
            array[: len(values)] = values
    return step
