"""What the paper says of Figure 5."""

import xarray as xr

from stdp_assemblies.analysis.claims import Finding, above, claim
from stdp_assemblies.analysis.evidence import NOTABLE, Timeline, covariance_ratio, peak
from stdp_assemblies.results.parts import part


@claim(
    "5",
    "After training, covariance is larger within assemblies than between them",
    "simulated covariance within ±10 ms at the end, within over between, is over 1.1",
)
def covariance_reflects_structure(data: xr.Dataset) -> Finding:
    ratio, when = covariance_ratio(part(data, "trained_simulation")), Timeline.of(data)
    return Finding(ratio, above(ratio, 1.1, neutral=1), when.full_training and when.last > when.end)


@claim(
    "5",
    "The difference in covariance keeps growing after training",
    "relative growth of within minus between, without the training input, is over 0.01 (theory)",
)
def covariance_gap_grows(data: xr.Dataset) -> Finding:
    learned, when = part(data, "trained_learned"), Timeline.of(data)
    _, trained, last = map(peak, learned["covariance_aa"] - learned["covariance_ab"])
    growth = (last - trained) / abs(trained) if trained else float("nan")
    margin = above(growth, NOTABLE) if trained > 0 else -float("inf")
    return Finding(growth, margin, when.full_training and when.full_rest)
