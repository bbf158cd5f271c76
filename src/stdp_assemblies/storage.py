"""Results on disk: NetCDF with provenance and a format version, written atomically."""

import contextlib
import glob
import os
import uuid
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

# Many cluster filesystems have no locks. Files are never changed in place, so none is needed.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import xarray as xr

from stdp_assemblies.errors import StorageError
from stdp_assemblies.fingerprint import canonical

FORMAT_VERSION = 1
_PACKAGES = ("stdp-assemblies", "numpy", "scipy", "numba", "xarray")


def stamp(result: xr.Dataset, settings: Any, seed: Any = "none") -> xr.Dataset:
    """Add what a result was made from."""
    return result.assign_attrs(
        format_version=FORMAT_VERSION,
        config=canonical(settings),
        seed=seed,
        versions=canonical({name: version(name) for name in _PACKAGES}),
    )


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch file that becomes `path` once it is whole and on the disk."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in path.parent.glob(f".{glob.escape(path.name)}.????????.partial"):
            abandoned.unlink(missing_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        raise StorageError(
            f"cannot write {path}: {error}. Is the disk full, or the folder read-only?"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(text: str, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def save(result: xr.Dataset, path: Path) -> None:
    encoding = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in result.variables.items()
        if variable.size > 1000 and variable.dtype.kind in "biuf"
    }
    with atomic(path) as scratch:
        result.drop_encoding().to_netcdf(scratch, engine="netcdf4", encoding=encoding)


def load(path: str | Path, *, lazily: bool = False) -> xr.Dataset:
    try:
        result = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False)
        found = result.attrs.get("format_version")
        if str(found) != str(FORMAT_VERSION):
            result.close()
            raise StorageError(
                f"{path} has no format version: it is not a result of stdp-assemblies"
                if found is None
                else f"{path} has format version {found}, and this release reads up to "
                f"{FORMAT_VERSION}: upgrade stdp-assemblies"
            )
        if not lazily:
            result.load().close()
    except (OSError, RuntimeError) as error:
        raise StorageError(
            f"cannot read {path}: {error}. If it is damaged, delete it and rerun the workflow."
        ) from None
    return result
