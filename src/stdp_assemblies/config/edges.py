"""A user's E→E connectivity, from an edge list or a sparse matrix."""

import csv
import functools
import hashlib
import io
import itertools
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.fields import parse_number
from stdp_assemblies.config.reading import decode
from stdp_assemblies.errors import ConfigError

_COLUMNS = ("pre", "post", "weight")


class Edges(NamedTuple):
    pre: NDArray[np.int64]
    post: NDArray[np.int64]
    weight: NDArray[np.float64] | None
    row: NDArray[np.int64] | None  # in a CSV file, as a spreadsheet counts

    def place(self, edge: int) -> str:
        if self.row is None:
            return f"row {self.post[edge]}, column {self.pre[edge]} (counted from 0)"
        return f"row {self.row[edge]}"


def _bytes(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ConfigError(
            f"cannot be read ({cause}); give its path from the working folder"
        ) from None


def file_digest(path: str) -> str:
    return hashlib.sha256(_bytes(path)).hexdigest()[:16]


def _number(cell: str, column: str, row: int, decimal_comma: bool) -> float:
    if column != "weight" and re.fullmatch(r"[1-9]\d?[,.' ]\d{3}", cell) and cell[-4] != ".":
        cell = cell[:-4] + cell[-3:]  # a thousands separator
    value = parse_number(cell.replace(",", ".") if decimal_comma or column == "weight" else cell)
    if isinstance(value, str) or not np.isfinite(value) or (column != "weight" and value % 1):
        wanted = "a number" if column == "weight" else "a whole number"
        raise ConfigError(f"row {row}: {column} = {cell or '(empty)'}; give {wanted}")
    return float(value)


def _from_csv(raw: bytes) -> Edges:
    text = decode(raw)
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text = "\n" + text[hint.end() :]
    header = next((line for line in text.split("\n") if re.search(r"(?i)\bpre\b", line)), "")
    delimiter = max(",;\t| ", key=lambda each: (each in header, each != " ", header.count(each)))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ConfigError(f"row {reader.line_num}: not a CSV file ({error})") from None
    rows = [(row, cells) for row, cells in rows if any(cells) and not cells[0].startswith("#")]
    # A title may stand above the header.
    rows = list(itertools.dropwhile(lambda row: "pre" not in map(str.lower, row[1]), rows))
    names = [name.lower() for name in rows[0][1]] if rows else []
    if names.count("pre") != 1 or names.count("post") != 1 or names.count("weight") > 1:
        raise ConfigError("a first row must name the columns pre, post and optionally weight, once")
    if near := [name for name in names if name in ("w", "weights") and "weight" not in names]:
        raise ConfigError(f"row {rows[0][0]}: rename the column {near[0]} to weight, or delete it")
    columns, values = {name: names.index(name) for name in _COLUMNS if name in names}, []
    for row, cells in rows[1:]:
        if any(cells[len(names) :]):
            raise ConfigError(f"row {row}: more cells than columns; is there a decimal comma?")
        cells += [""] * len(names)
        values.append(
            [_number(cells[k], name, row, delimiter != ",") for name, k in columns.items()]
        )
    table = np.reshape(values, (-1, len(columns))).T
    pre, post = np.clip(table[:2], -(2**62), 2**62).astype(np.int64)
    numbers = np.array([row for row, _ in rows[1:]], np.int64)
    return Edges(pre, post, table[2] if "weight" in columns else None, numbers)


def _from_matrix(raw: bytes, suffix: str, n_exc: int) -> Edges:
    from scipy import io as scipy_io
    from scipy import sparse

    read: Any = sparse.load_npz if suffix == ".npz" else scipy_io.mmread
    try:
        matrix = sparse.coo_array(read(io.BytesIO(raw)))
        values = matrix.data.astype(float, casting="same_kind")
    except (ValueError, TypeError, KeyError, OSError, EOFError, zipfile.BadZipFile) as error:
        writer = "scipy.sparse.save_npz" if suffix == ".npz" else "scipy.io.mmwrite"
        raise ConfigError(f"not a real sparse matrix as {writer} writes it ({error})") from None
    if matrix.shape != (n_exc, n_exc):
        raise ConfigError(
            f"its shape is {matrix.shape}, and network.n_exc is {n_exc}; make them agree"
        )
    weight = None if (values == 1).all() else values
    return Edges(matrix.col.astype(np.int64), matrix.row.astype(np.int64), weight, None)


def _refuse_first(edges: Edges, bad: NDArray[np.bool_], cause: str) -> None:
    if bad.any():
        edge, more = int(bad.argmax()), int(bad.sum()) - 1
        raise ConfigError(
            f"{edges.place(edge)}, from {edges.pre[edge]} to {edges.post[edge]}: {cause}"
            + f" (and {more:,} more like it)" * bool(more)
        )


@functools.lru_cache(maxsize=4)
def read_edges(path: str, digest: str | None, n_exc: int) -> Edges:
    """Raises ConfigError with what follows the file's name in a message."""
    raw, suffix = _bytes(path), Path(path).suffix.lower()
    if digest and hashlib.sha256(raw).hexdigest()[:16] != digest:
        raise ConfigError(f"{path} has changed since the configuration was read; start again")
    if suffix not in (".npz", ".mtx") and raw.startswith(b"PK"):
        raise ConfigError("this is a workbook or an archive; save it as CSV")
    edges = _from_matrix(raw, suffix, n_exc) if suffix in (".npz", ".mtx") else _from_csv(raw)
    if not edges.pre.size:
        raise ConfigError("it has no synapses")
    low, high = np.minimum(edges.pre, edges.post), np.maximum(edges.pre, edges.post)
    if low.min() >= 1 and high.max() == n_exc:
        _refuse_first(edges, high == n_exc, "the neurons seem to be counted from 1; count from 0")
    outside = (low < 0) | (high >= n_exc)
    _refuse_first(edges, outside, f"neurons run from 0 to {n_exc - 1}; see network.n_exc")
    _refuse_first(edges, low == high, "a neuron cannot connect to itself; delete this synapse")
    repeated = np.ones(low.size, bool)
    repeated[np.unique(edges.pre * n_exc + edges.post, return_index=True)[1]] = False
    _refuse_first(edges, repeated, "this synapse is listed twice; keep one")
    return edges


def check_weights(edges: Edges, w_max: float) -> None:
    if edges.weight is not None:
        outside = ~((edges.weight >= 0) & (edges.weight <= w_max))
        cause = f"the weight is not between 0 and excitatory_stdp.w_max = {w_max:g}"
        _refuse_first(edges, outside, cause)
