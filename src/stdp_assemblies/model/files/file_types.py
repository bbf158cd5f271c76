"""What a connectivity file is, judged by its content, so that a refusal can name its type."""

import io
import re
import zipfile
from typing import Literal

from stdp_assemblies.errors import ConfigError

FileType = Literal["edge list", "npz", "mtx"]

AS_EDGE_LIST = "save its synapses as a CSV edge list"
AS_SPARSE = "save it with scipy.sparse.save_npz(path, scipy.sparse.csr_array(matrix))"
_UNPACK = "unpack it first"
_SIGNATURES = {
    rb"\x1f\x8b": ("compressed with gzip", _UNPACK),
    rb"BZh\d1AY": ("compressed with bzip2", _UNPACK),
    rb"\xfd7zXZ": ("compressed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"\x93NUMPY": ("a dense NumPy array (.npy)", AS_SPARSE),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", AS_SPARSE),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("an HDF5 or NetCDF file", AS_EDGE_LIST),
    rb"PAR1\x15": ("a Parquet file", AS_EDGE_LIST),
    rb"ARROW1\0": ("an Arrow or Feather file", AS_EDGE_LIST),
    rb"\x80[\x02-\x05]": ("a Python pickle", AS_EDGE_LIST),
    rb"\xd0\xcf\x11\xe0": ("an Excel workbook", "save it as CSV"),
}
# A title above an edge list could begin like these, so they only explain a missing header.
_TEXT_SIGNATURES = {
    r"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself with git lfs pull"),
    r"(?i)<(!doctype )?html": ("a web page", "download the raw file"),
    r"<[?!\w]": ("an XML file, such as GraphML", AS_EDGE_LIST),
    r'\{\s*"|\[\s*[\[{]': ("a JSON file", AS_EDGE_LIST),
    r"(?m)(Creator .*\s+)?graph\s*\[": ("a GML file", AS_EDGE_LIST),
    r"(?i)\*(vertices|network)": ("a Pajek file", AS_EDGE_LIST),
}


def unread_type(kind: str, remedy: str) -> ConfigError:
    return ConfigError(f"it is {kind}, and such files are not read; {remedy}")


def _require_sparse_archive(raw: bytes) -> None:
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise ConfigError(f"it is a damaged archive ({error}); save or copy it again") from None
    if "format.npy" in names:
        return
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        raise unread_type("a workbook (.xlsx or .ods)", "save it as CSV")
    if any(name.endswith(".npy") for name in names):
        raise unread_type("an archive of dense NumPy arrays, as numpy.savez writes", AS_SPARSE)
    raise unread_type("a zip archive", _UNPACK)


def file_type(raw: bytes, suffix: str) -> FileType:
    """Raises ConfigError for a binary type that is not read."""
    for signature, refusal in _SIGNATURES.items():
        if re.match(signature, raw):
            raise unread_type(*refusal)
    if raw.startswith((b"PK\3\4", b"PK\5\6")):
        _require_sparse_archive(raw)
        return "npz"
    # Without its zero bytes, the banner is the same in every encoding.
    if re.match(rb"(?i)[\x80-\xff\s]*%%?MatrixMarket", raw[:200].replace(b"\0", b"")):
        return "mtx"
    return "npz" if suffix == ".npz" else "mtx" if suffix == ".mtx" else "edge list"


def refuse_other_text(beginning: str) -> None:
    for signature, refusal in _TEXT_SIGNATURES.items():
        if re.match(signature, beginning.lstrip()):
            raise unread_type(*refusal)
