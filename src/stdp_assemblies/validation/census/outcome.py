"""Sort the census's experiments by whether the prediction is accurate, and whether it warns."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stdp_assemblies.analysis.agreement import TOLERANCE


class Outcome(NamedTuple):
    """Each is a mask over the experiments. One without a prediction is not accurate or off."""

    accurate: NDArray[np.bool_]
    off: NDArray[np.bool_]
    warned: NDArray[np.bool_]

    @classmethod
    def of(cls, census: xr.Dataset) -> "Outcome":
        error = census["error"].values
        return cls(error <= TOLERANCE, error > TOLERANCE, census["warnings"].values != "")


def summary(census: xr.Dataset) -> str:
    accurate, off, warned = Outcome.of(census)
    noisy = accurate & (census["sampling_error"].values > TOLERANCE)
    return (
        f"Of {off.size} experiments, `full` is off by more than {TOLERANCE:.0%} in {off.sum()}, and"
        f" {(off & ~warned).sum()} of those carry no warning.\nIt is accurate in {accurate.sum()},"
        f" and {(accurate & ~warned).sum()} of those carry no warning. In {noisy.sum()} of the"
        f" accurate ones, the weights\nchange so little that the sampling error itself is above"
        f" {TOLERANCE:.0%}. For the other {(~accurate & ~off).sum()} experiments,\nthe theory says"
        " that it has no answer."
    )
