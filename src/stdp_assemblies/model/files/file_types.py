"""What a connectivity file is, judged by its content, so that a refusal can name its type."""

import io
import re
import zipfile
from typing import Literal

from stdp_assemblies.errors import ConfigError

FileType = Literal["text", "xlsx", "npz", "npy", "mtx"]

_AS_EDGE_LIST = "save its synapses as a CSV edge list"
_AS_SPARSE = "save it with scipy.sparse.save_npz(path, scipy.sparse.csr_array(matrix))"
_UNPACK = "unpack it first"
_SIGNATURES = {
    rb"\x1f\x8b": ("compressed twice with gzip", _UNPACK),
    rb"BZh\d1AY": ("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _AS_SPARSE),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("an HDF5 or NetCDF file", _AS_EDGE_LIST),
    rb"PAR1\x15": ("a Parquet file", _AS_EDGE_LIST),
    rb"ARROW1\0": ("an Arrow or Feather file", _AS_EDGE_LIST),
    rb"\x80[\x02-\x05]": ("a Python pickle", _AS_EDGE_LIST),
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook (.xls)", "save it as .xlsx or CSV"),
}
# A title above an edge list could begin like these, so they only explain a missing header.
_TEXT_SIGNATURES = {
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
    r"(?i)<(!doctype )?html": ("a web page", "download the raw file"),
    r"<[?!\w]": ("an XML file, such as GraphML", _AS_EDGE_LIST),
    r'\{\s*"|\[\s*[\[{]': ("a JSON file", _AS_EDGE_LIST),
    r"(?m)(Creator .*\s+)?graph\s*\[": ("a GML file", _AS_EDGE_LIST),
    r"(?i)\*(vertices|network)": ("a Pajek file", _AS_EDGE_LIST),
}


def _unread_type(kind: str, remedy: str) -> ConfigError:
    return ConfigError(f"it is {kind}, and such files are not read; {remedy}")


def _archive_type(raw: bytes) -> FileType:
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise ConfigError(f"it is a damaged archive ({error}); save or copy it again") from None
    if any(name.endswith(".npy") for name in names):
        return "npz"
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise _unread_type("a workbook (.ods or .xlsb)", "save it as .xlsx or CSV")
    raise _unread_type("a zip archive", _UNPACK)


def file_type(raw: bytes, suffix: str) -> FileType:
    """Raises ConfigError for a binary type that is not read."""
    for signature, refusal in _SIGNATURES.items():
        if re.match(signature, raw):
            raise _unread_type(*refusal)
    if raw.startswith((b"PK\3\4", b"PK\5\6")):
        return _archive_type(raw)
    if raw.startswith(b"\x93NUMPY"):
        return "npy"
    # Without its zero bytes, the banner is the same in every encoding.
    if re.match(rb"(?i)[\x80-\xff\s]*%%?MatrixMarket", raw[:200].replace(b"\0", b"")):
        return "mtx"
    return "npz" if suffix == ".npz" else "mtx" if suffix == ".mtx" else "text"


def refuse_other_text(beginning: str) -> None:
    for signature, refusal in _TEXT_SIGNATURES.items():
        if re.match(signature, beginning.lstrip()):
            raise _unread_type(*refusal)
