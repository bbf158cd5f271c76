"""What the paper says of Figure 5."""

import xarray as xr

from stdp_assemblies.analysis.claims import Finding, claim
from stdp_assemblies.analysis.evidence import Timeline, covariance_ratio
from stdp_assemblies.results.parts import part


@claim(
    "5",
    "After training, covariance is larger within assemblies than between them",
    "simulated covariance within ±10 ms at the end, within over between, is over 1.1",
)
def covariance_reflects_structure(data: xr.Dataset) -> Finding:
    ratio, when = covariance_ratio(part(data, "trained_simulation")), Timeline.of(data)
    return Finding(ratio, ratio > 1.1, when.full_training and when.last > when.end)
