"""What the paper says of Figure 5."""

import xarray as xr

from stdp_assemblies.paper.claims.claims import MUCH_LARGER, Finding, above, claim
from stdp_assemblies.paper.claims.evidence import NOTABLE, covariance_ratio, peak
from stdp_assemblies.results.parts import part


@claim(
    "5",
    "After training, covariance is much larger within assemblies than between them",
    "simulated covariance within ±10 ms at the end, within over between, is over 1.5",
)
def covariance_reflects_structure(data: xr.Dataset) -> Finding:
    ratio = covariance_ratio(part(data, "trained_simulation"))
    return Finding(ratio, above(ratio, MUCH_LARGER, neutral=1))


@claim(
    "5",
    "The difference in covariance keeps growing after training",
    "relative growth of within minus between, without the training input, is over 0.01 (theory)",
)
def covariance_gap_grows(data: xr.Dataset) -> Finding:
    learned = part(data, "trained_learned")
    _, trained, last = map(peak, learned["covariance_aa"] - learned["covariance_ab"])
    growth = (last - trained) / abs(trained) if trained else float("nan")
    margin = above(growth, NOTABLE) if trained > 0 else -float("inf")
    return Finding(growth, margin)
