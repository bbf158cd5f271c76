"""What the paper says of Figure 7."""

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.claims import (
    Finding,
    claim,
)
from stdp_assemblies.analysis.evidence import (
    Timeline,
    relative_change,
)
from stdp_assemblies.results.parts import part


def _grows(data: xr.Dataset, name: str) -> Finding:
    when, course = Timeline.of(data), part(data, "trained")[name]
    during = relative_change(course, when.start, when.end)
    smaller = float(np.min([during, relative_change(course, when.end, when.end + 100)]))
    return Finding(smaller, smaller > 0, when.full_training and when.full_rest)


_GROWS = "smaller of its relative changes, over training and over the next 100 min, > 0 (theory)"


@claim("7B", "The gain rises during and after training", _GROWS)
def gain_rises(data: xr.Dataset) -> Finding:
    return _grows(data, "gain")


@claim("7B", "The count variance rises during and after training", _GROWS)
def variance_rises(data: xr.Dataset) -> Finding:
    return _grows(data, "count_variance")


@claim("7D", "Fisher information rises during and after training", _GROWS)
def information_rises(data: xr.Dataset) -> Finding:
    return _grows(data, "fisher_information")


@claim(
    "7D",
    "The trained network overtakes the frozen-covariance one about 400 min after training",
    "minutes from the end of training until it first has more "
    "Fisher information lie in 300 to 500 (theory)",
)
def crossover(data: xr.Dataset) -> Finding:
    when, frozen = Timeline.of(data), part(data, "frozen")["fisher_information"]
    lead = part(data, "trained")["fisher_information"].sel(time=frozen["time"]) - frozen
    ahead = lead["time"].values[lead.values > 0] - when.end
    minutes = float(ahead[0]) if ahead.size else np.inf
    return Finding(
        minutes, 300 <= minutes <= 500, when.full_training and when.last - when.end >= 500
    )
