"""What the paper says of Figure 2."""

import xarray as xr

from stdp_assemblies.analysis.claims import GOOD, Finding, agreement, claim, worst
from stdp_assemblies.analysis.evidence import change
from stdp_assemblies.results.parts import part


@claim("2D", "The fixed point of (p, q) is a repeller", "smaller eigenvalue (1/min) > 0")
def repeller(data: xr.Dataset) -> Finding:
    smallest = float(part(data, "plane")["eigenvalue"].values.min())
    return Finding(smallest, smallest > 0)


@claim(
    "2E",
    "The theory gives a good prediction of plasticity at rest",
    "larger relative error of the predicted changes of p and q is within 0.2",
)
def theory_at_rest(data: xr.Dataset) -> Finding:
    both = part(data, "simulation"), part(data, "theory")
    return worst([agreement(change(both[0][x]), change(both[1][x]), GOOD) for x in ("p", "q")])
