"""The sparse adjacency of the network, and its statistics."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stdp_assemblies.config.edges import read_edges
from stdp_assemblies.config.schema import Network
from stdp_assemblies.model.quantities import Floats, assembly_size, one_way_probability

BLOCKS = {"ee": "E→E", "ei": "I→E", "ie": "E→I", "ii": "I→I"}
# Networks and noise come from one seed, through different streams.
_STREAM = 0


class Rows(NamedTuple):
    """Neuron j projects to targets[starts[j]:starts[j + 1]], each numbered in its population."""

    starts: NDArray[np.uint64]
    targets: NDArray[np.uint16]

    def row(self, source: int) -> NDArray[np.uint16]:
        return self.targets[self.starts[source] : self.starts[source + 1]]

    def sources(self) -> NDArray[np.uint16]:
        degrees = np.diff(self.starts).astype(np.int64)
        return np.repeat(np.arange(degrees.size, dtype=np.uint16), degrees)


def _pack(masks: Iterator[NDArray[np.bool_]]) -> Rows:
    rows = [np.flatnonzero(mask).astype(np.uint16) for mask in masks]
    return Rows(
        np.cumsum([0, *map(len, rows)]).astype(np.uint64),
        np.concatenate([np.zeros(0, np.uint16), *rows]),
    )


def _transpose(rows: Rows) -> Rows:
    """The reversed connections of a square block."""
    size = rows.starts.size - 1
    in_degrees = np.zeros(size, np.int64)
    for source in range(size):
        in_degrees[rows.row(source)] += 1
    starts = np.concatenate([[0], np.cumsum(in_degrees)])
    free, sources = starts[:-1].copy(), np.empty_like(rows.targets)
    for source in range(size):
        sources[free[rows.row(source)]] = source
        free[rows.row(source)] += 1
    return Rows(starts.astype(np.uint64), sources)


def _random_masks(
    rng: np.random.Generator, sources: int, targets: int, probability: float, recurrent: bool
) -> Iterator[NDArray[np.bool_]]:
    for source in range(sources):
        mask = rng.random(targets) < probability
        if recurrent:
            mask[source] = False
        yield mask


def _excitatory_masks(rng: np.random.Generator, network: Network) -> Iterator[NDArray[np.bool_]]:
    n, paired = network.n_exc, network.symmetry * network.p_ee
    upper = _pack((rng.random(n) < paired) & (np.arange(n) > source) for source in range(n))
    lower = _transpose(upper)
    for source, mask in enumerate(_random_masks(rng, n, n, one_way_probability(network), True)):
        mask[upper.row(source)] = mask[lower.row(source)] = True
        yield mask


def _classify(rows: Rows, size: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each E→E synapse: is it within an assembly, and does its reverse exist?"""
    reverse = _transpose(rows)
    within, reciprocal = [], []
    for source in range(rows.starts.size - 1):
        projects_back = np.zeros(rows.starts.size - 1, bool)
        projects_back[reverse.row(source)] = True
        within.append(rows.row(source) // size == source // size)
        reciprocal.append(projects_back[rows.row(source)])
    return np.concatenate(within), np.concatenate(reciprocal)


def _loaded(network: Network) -> tuple[Rows, Floats | None]:
    edges = read_edges(network)
    order = np.lexsort((edges.post, edges.pre))
    starts = np.cumsum([0, *np.bincount(edges.pre, minlength=network.n_exc)])
    rows = Rows(starts.astype(np.uint64), edges.post[order].astype(np.uint16))
    return rows, None if edges.weight is None else edges.weight[order]


def generate_network(network: Network, seed: int) -> xr.Dataset:
    """Draw the four blocks, one presynaptic neuron at a time."""
    ee, ei, ie, ii = np.random.default_rng([_STREAM, seed]).spawn(4)
    n_exc, n_inh = network.n_exc, network.n_inh
    rows, weights = (
        _loaded(network) if network.file else (_pack(_excitatory_masks(ee, network)), None)
    )
    blocks = {
        "ee": rows,
        "ei": _pack(_random_masks(ei, n_inh, n_exc, network.p_ei, False)),
        "ie": _pack(_random_masks(ie, n_exc, n_inh, network.p_ie, False)),
        "ii": _pack(_random_masks(ii, n_inh, n_inh, network.p_ii, True)),
    }
    within, reciprocal = _classify(blocks["ee"], assembly_size(network))
    p0 = within.size / n_exc**2
    described: dict[str, tuple[Any, Any, str]] = {
        "within": ("synapse_ee", within, "synapse lies within an assembly"),
        "reciprocal": ("synapse_ee", reciprocal, "reverse synapse exists"),
        "p0": ((), p0, "E→E connection density"),
        "q0": ((), reciprocal.sum() / n_exc**2 - p0**2, "reciprocal connections above chance"),
    }
    if weights is not None:
        described["weight"] = ("synapse_ee", weights, "weight in the loaded file, in ε µA/cm²")
    for name, (starts, targets) in blocks.items():
        label = BLOCKS[name]
        described[f"starts_{name}"] = (f"row_{name}", starts, f"first {label} synapse by source")
        described[f"post_{name}"] = (f"synapse_{name}", targets, f"target of {label} synapse")
    return xr.Dataset(
        {
            name: (dimension, values, {"units": "1", "long_name": long_name})
            for name, (dimension, values, long_name) in described.items()
        }
    )


def block(adjacency: xr.Dataset, name: str) -> Rows:
    return Rows(adjacency[f"starts_{name}"].values, adjacency[f"post_{name}"].values)
