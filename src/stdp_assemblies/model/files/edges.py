"""A user's E→E connectivity: read `network.file` once, and check that it fits the network.

The messages of ConfigError are worded to follow the file's name.
"""

import functools
import hashlib
from pathlib import Path

import numpy as np

from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.circuit import EdgeFile
from stdp_assemblies.model.files.edge_table import Edges
from stdp_assemblies.model.files.file_types import file_type

# Every experiment and sweep point asks for its file, so both results and faults are cached.
_FILES_KEPT = 4


def _bytes(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ConfigError(
            f"cannot be read ({cause}); give its path from the working folder"
        ) from None


def _digest(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()[:16]


def file_digest(path: str) -> str:
    return _digest(_bytes(path))


def _unchanged_bytes(path: str, digest: str) -> bytes:
    if _digest(raw := _bytes(path)) != digest:
        raise ConfigError(f"{path} has changed since the configuration was read; start again")
    return raw


def _require_distinct(edges: Edges) -> None:
    cause = "a neuron cannot connect to itself; delete this synapse"
    edges.refuse_any(edges.pre == edges.post, cause)

    def pair_codes() -> np.ndarray:
        return (edges.pre << 32) + edges.post

    ordered = pair_codes()
    ordered.sort()
    if (ordered[1:] == ordered[:-1]).any():
        repeated = np.ones(ordered.size, bool)
        repeated[np.unique(pair_codes(), return_index=True)[1]] = False
        cause = "this synapse is listed twice; repeats are not summed, so keep one for each pair"
        edges.refuse_any(repeated, cause)


def _require_within(edges: Edges, n_exc: int) -> None:
    if not edges.pre.size:
        raise ConfigError("it has no synapses")
    lowest, highest = edges.connected_neurons[[0, -1]]
    if lowest < 0 or highest >= n_exc:
        outside = (np.minimum(edges.pre, edges.post) < 0) | (
            np.maximum(edges.pre, edges.post) >= n_exc
        )
        if lowest >= 1 and highest == n_exc:
            edges.refuse_any(outside, "the neurons seem to be counted from 1; count from 0")
        edges.refuse_any(outside, f"neurons run from 0 to {n_exc - 1}; see network.n_exc")


@functools.lru_cache(_FILES_KEPT)
def _edge_list(path: str, digest: str) -> Edges | str | None:
    """Or its fault, or None for a matrix. Unlike a matrix, it reads the same in any network."""
    raw = _unchanged_bytes(path, digest)
    try:
        if file_type(raw, Path(path).suffix.lower()) != "edge list":
            return None
        from stdp_assemblies.model.files.edge_list import read_edge_list

        return read_edge_list(raw)
    except ConfigError as error:
        return str(error)


@functools.lru_cache(4 * _FILES_KEPT)
def _fitted(path: str, digest: str, n_exc: int, rows: str) -> Edges | str:
    """Or the fault."""
    edges = _edge_list(path, digest)
    if isinstance(edges, str):
        return edges
    raw = b"" if edges else _unchanged_bytes(path, digest)
    try:
        if edges is None:
            from stdp_assemblies.model.files.edge_matrix import read_matrix

            edges = read_matrix(raw, file_type(raw, Path(path).suffix.lower()), n_exc, rows)
        _require_within(edges, n_exc)
        _require_distinct(edges)
    except ConfigError as error:
        return str(error)
    return edges


def read_edges(file: EdgeFile) -> Edges:
    """Its synapses, in the file's order."""
    edges = _fitted(file.path, file.digest or file_digest(file.path), file.neurons, file.rows)
    if isinstance(edges, str):
        raise ConfigError(edges)
    return edges


def check_weights(edges: Edges, w_max: float, key: str) -> None:
    lowest, highest = edges.weight_range or (0, 0)
    if edges.weight is not None and not 0 <= lowest <= highest <= w_max:
        outside = ~((edges.weight >= 0) & (edges.weight <= w_max))
        cause = f"the weight is not between 0 and {key} = {w_max:g}"
        edges.refuse_any(outside, cause)
