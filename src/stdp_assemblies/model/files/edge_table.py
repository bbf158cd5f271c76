"""The synapses of a connectivity file, as its readers return them to `edges.py`."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.errors import ConfigError


@dataclass(frozen=True, eq=False)
class Edges:
    """One entry for each E→E synapse. The arrays are cached, so copy one before changing it."""

    pre: NDArray[np.int64]
    post: NDArray[np.int64]
    weight: NDArray[np.float64] | None  # in ε µA/cm²; None if the file gives no weights
    direction: str  # what in the file was taken for the source, and what for the target
    list_rows: NDArray[np.int32] | None = None  # in an edge list, as a spreadsheet counts
    matrix_rows: str | None = None  # in a matrix, the end that a row stands for
    unused_columns: tuple[str, ...] = ()
    skipped_zeros: int = 0  # that a matrix stores, and that are no synapses
    doubts: tuple[str, ...] = ()  # readings that may not be what was meant

    @functools.cached_property
    def weight_range(self) -> tuple[float, float] | None:
        return None if self.weight is None else (self.weight.min(), self.weight.max())

    @functools.cached_property
    def connected_neurons(self) -> NDArray[np.int64]:
        """Those with at least one synapse, in rising order."""
        return np.union1d(np.unique(self.pre), np.unique(self.post))

    def _place(self, edge: int) -> str:
        if self.list_rows is not None:
            return f"row {self.list_rows[edge]}"
        ends = self.pre[edge], self.post[edge]
        row, column = ends if self.matrix_rows == "pre" else ends[::-1]
        return f"row {row}, column {column} (counted from 0)"

    def refuse_any(self, bad: NDArray[np.bool_], cause: str) -> None:
        """Raise a ConfigError that says where the first bad synapse stands in the file."""
        if bad.any():
            edge, more = int(bad.argmax()), int(bad.sum()) - 1
            raise ConfigError(
                f"{self._place(edge)}, from {self.pre[edge]} to {self.post[edge]}: {cause}"
                + f" (and {more:,} more like it)" * bool(more)
            )
