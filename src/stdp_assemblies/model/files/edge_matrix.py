"""Synapses from a sparse matrix, in SciPy's .npz format or in Matrix Market's."""

import contextlib
import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from stdp_assemblies.config.reading import decode
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.files.edge_table import Edges

_INDICES = rb"\d+[ \t]+\d+"
_WHOLE = rb"[-+]?\d+(?:\.0*)?"
_REAL = rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|infinity))"
_PADDED = (
    "it is stored in blocks (BSR), as scipy.sparse.kron does, and the {count:,} zeros in them are"
    " read as synapses of weight 0; if they are none, call eliminate_zeros() on its CSR form"
)


@contextlib.contextmanager
def _as_refusal(writer: str) -> Iterator[None]:
    try:
        yield
    except ConfigError:
        raise
    # Damage surfaces as any error of zipfile, zlib, NumPy's header parser or SciPy.
    except Exception as error:
        raise ConfigError(
            f"damaged, or not a real sparse matrix as {writer} writes it ({error})"
        ) from None


def _require_shape(shape: tuple[int, ...], n_exc: int) -> None:
    if shape != (n_exc, n_exc):
        raise ConfigError(f"its shape is {shape}, and network.n_exc is {n_exc}; make them agree")


def _load_npz(raw: bytes, n_exc: int) -> Any:
    if not raw.startswith(b"PK"):
        raise ValueError("it is no zip archive")
    with np.load(io.BytesIO(raw)) as archive:
        _require_shape(tuple(archive["shape"].tolist()), n_exc)
    matrix = sparse.load_npz(io.BytesIO(raw))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's conversions trust the indices
    return matrix


def _require_plain_entries(text: bytes, layout: str, field: str) -> int:
    """Count them. SciPy reads a value up to the first odd character, and skips the line's rest."""
    parts = {"row, column": _INDICES} if layout == "coordinate" else {}
    if field != "pattern":
        parts |= {"whole number": _WHOLE} if "integer" in field else {"number": _REAL}
    entry = rb"[ \t]+".join(parts.values())
    header = re.match(rb"(?:[ \t]*(?:%.*)?\n)*+.*", text)
    first = header.end() if header else 0
    if odd := re.compile(rb"\n(?![ \t]*(?:%b[ \t]*)?$)(.*)" % entry, re.M).search(text, first):
        line, shown = text.count(b"\n", 0, odd.end()) + 1, odd[1].decode().strip()[:60]
        remedy = "write a decimal point" if re.search(r"\s\d+,\d+$", shown) else "mend it"
        raise ConfigError(
            f'line {line}: "{shown}" is not "{" ".join(parts).replace(",", "")}", which its first'
            f" line announces as {layout} {field}; {remedy}"
        )
    return text.count(b"\n", first)


def _load_mtx(raw: bytes, n_exc: int) -> Any:
    text = decode(raw).lstrip().encode() + b"\n"
    rows, columns, entries, layout, field, _ = scipy_io.mminfo(io.BytesIO(text))
    _require_shape((rows, columns), n_exc)
    if field == "complex":
        raise ValueError("its values are complex")
    lines = _require_plain_entries(text, layout, field)
    # SciPy allocates what the header announces. A symmetric array lists only half of that.
    if entries > 4 * lines:
        raise ConfigError(f"its header announces {entries:,} entries, and most are missing")
    return scipy_io.mmread(io.BytesIO(text), spmatrix=False)


def read_matrix(raw: bytes, file_type: str, n_exc: int, rows: str) -> Edges:
    """`rows` says whether a row stands for the "post" or the "pre" end of its synapses."""
    is_npz = file_type == "npz"
    with _as_refusal("scipy.sparse.save_npz" if is_npz else "scipy.io.mmwrite"):
        stored = _load_npz(raw, n_exc) if is_npz else _load_mtx(raw, n_exc)
        matrix = sparse.coo_array(stored)
        values = matrix.data.astype(float, casting="same_kind")
    is_zero = values == 0
    is_adjacency = (is_zero | (values == 1)).all() and not is_zero.all()
    # Among weights, a zero is a synapse that may grow, unless setdiag(0) has left it.
    kept = ~is_zero if is_adjacency else ~is_zero | (matrix.row != matrix.col)
    row, column = matrix.row[kept].astype(np.int64), matrix.col[kept].astype(np.int64)
    padding = (is_zero & kept).sum() if getattr(stored, "format", "") == "bsr" else 0
    return Edges(
        pre=row if rows == "pre" else column,
        post=column if rows == "pre" else row,
        weight=None if is_adjacency else values[kept],
        direction=(
            f"{'from row to column' if rows == 'pre' else 'from column to row'}, "
            f"as network.read.rows is {rows}"
        ),
        matrix_rows=rows,
        skipped_zeros=int((~kept).sum()),
        doubts=(_PADDED.format(count=padding),) if padding else (),
    )
