"""What the paper says of Figure 6."""

import xarray as xr

from stdp_assemblies.analysis.claims import DOUBLED, EXCELLENT, Finding, agreement, claim, worst
from stdp_assemblies.analysis.evidence import Timeline, change, covariance_ratio
from stdp_assemblies.results.parts import part


@claim(
    "6B",
    "Reciprocal connections grow stronger within assemblies",
    "simulated change of q_Δ by the end > 0",
)
def reciprocity(data: xr.Dataset) -> Finding:
    rise, when = change(part(data, "simulation")["q_delta"]), Timeline.of(data)
    return Finding(rise.size, rise.rises(), when.trained and (rise.rises() or when.full_training))


@claim(
    "6B",
    "The theory accurately matches p_Δ and q_Δ",
    "larger relative error of their predicted changes by the end is within 0.1",
)
def theory_of_differences(data: xr.Dataset) -> Finding:
    simulation, theory = part(data, "simulation"), part(data, "theory")
    names = ("p_delta", "q_delta")
    return worst([agreement(change(simulation[x]), change(theory[x]), EXCELLENT) for x in names])


@claim(
    "6D",
    "Training doubles the covariance within assemblies, against that between them",
    "simulated covariance within ±10 ms at the end, within over between, is at least 1.8",
)
def doubled_covariance(data: xr.Dataset) -> Finding:
    ratio, when = covariance_ratio(part(data, "measured")), Timeline.of(data)
    return Finding(ratio, ratio >= DOUBLED, when.full_training and when.full_rest)
