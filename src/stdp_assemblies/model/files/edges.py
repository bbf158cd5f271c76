"""A loaded projection's synapses: its file's table, fitted to the circuit's populations.

The messages of ConfigError are worded to follow the file's name.
"""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.projections import MAX_PROJECTIONS
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.files.edge_table import Edges
from stdp_assemblies.model.files.names import neuron_numbers
from stdp_assemblies.model.files.source import EdgeFile
from stdp_assemblies.model.files.tables import read_table


def _require_within(table: Edges, file: EdgeFile, end: int) -> None:
    """For an end at which the file numbers its neurons: 0 is presynaptic, 1 postsynaptic."""
    size, key, source = file.sizes[end], file.size_keys[end], file.source
    if table.matrix_sizes and table.matrix_sizes[end] != size:
        shape = table.matrix_sizes[:: 1 if table.matrix_rows == "pre" else -1]
        raise ConfigError(
            f"its shape is {shape}, and {key} is {size}; make them agree"
            + f", and see {source.read_key}.rows" * (not source.is_recurrent)
        )
    ends = [table.pre, table.post] if source.is_recurrent else [(table.pre, table.post)[end]]
    lowest, highest = min(map(np.min, ends)), max(map(np.max, ends))
    if lowest < 0 or highest >= size:
        outside = np.any([(each < 0) | (each >= size) for each in ends], axis=0)
        if lowest >= 1 and highest == size:
            table.refuse_any(outside, "the neurons seem to be counted from 1; count from 0")
        table.refuse_any(outside, f"neurons run from 0 to {size - 1}; see {key}")


def _in_population(
    table: Edges, file: EdgeFile, end: int
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """The neurons at one end of the synapses, and the names of their whole population."""
    neurons, own_names = (table.pre, table.post)[end], table.names[end]
    if not own_names:
        _require_within(table, file, end)
        return neurons, ()
    numbers = neuron_numbers(file.source.populations[end], file.all_sources)
    if len(numbers) != file.sizes[end]:
        raise ConfigError(
            f"{len(numbers):,} neurons have names, so {file.size_keys[end]} cannot be"
            f" {file.sizes[end]:,}"
        )
    names = tuple(numbers)
    if names != own_names:
        neurons = np.array([numbers[name] for name in own_names])[neurons]
    return neurons, names


@functools.lru_cache(MAX_PROJECTIONS)
def _fitted(table: Edges, file: EdgeFile) -> Edges:
    (pre, pre_names), (post, post_names) = (_in_population(table, file, end) for end in (0, 1))
    return replace(table, pre=pre, post=post, names=(pre_names, post_names))


@functools.lru_cache(maxsize=8)
def _scaled(edges: Edges, scale: float) -> Edges:
    if edges.weight is None or scale == 1:
        return edges
    return replace(edges, weight=edges.weight * scale + 0.0)  # −0.0 becomes 0.0


def read_edges(file: EdgeFile) -> Edges:
    """Each neuron is numbered in its population.

    The weights are in ε µA/cm². Inhibitory ones may be magnitudes; `starting_weights` signs them.
    """
    return _scaled(_fitted(read_table(file.source), file._replace(scale=1)), file.scale)
