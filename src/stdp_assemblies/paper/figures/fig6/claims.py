"""What the paper says of Figure 6."""

import numpy as np
import xarray as xr

from stdp_assemblies.paper.claims.claims import (
    DOUBLED,
    EXCELLENT,
    REINFORCED,
    Finding,
    above,
    agreement,
    all_of,
    claim,
    reinforced,
    worst,
)
from stdp_assemblies.paper.claims.evidence import NOTABLE, Timeline, covariance_ratio
from stdp_assemblies.results.parts import part

_OWN = ("symmetric_trained",)


@claim(
    "6B",
    "Reciprocal connections grow stronger within assemblies than between them",
    "simulated q_Δ, the paper's measure, rises by the end; the value is the rise",
    reads=_OWN,
)
def reciprocal_weights_rise(data: xr.Dataset) -> Finding:
    rise = Timeline.of(data).whole_change(part(data, "simulation")["q_delta"])
    return Finding(rise.size, rise.rise_margin())


@claim(
    "6B",
    "Within assemblies, reciprocal connections are promoted above the others",
    "the rise of simulated q_Δ, over what it would be if reciprocal and one-way synapses gained "
    "alike, is over 1.01",
    reads=_OWN,
)
def reciprocity(data: xr.Dataset) -> Finding:
    run, when = part(data, "simulation"), Timeline.of(data)
    rise, if_equal = (when.whole_change(run[name]) for name in ("q_delta", "q_delta_if_equal"))
    share = rise.size / (if_equal.size or np.nan)
    return Finding(share, all_of(rise.rise_margin(), above(share, 1 + NOTABLE)))


@claim(
    "6B",
    "The theory accurately matches p_Δ and q_Δ",
    "largest relative error of their predicted changes, by the end of training and by the end, is "
    "within 0.1",
    reads=_OWN,
)
def theory_of_differences(data: xr.Dataset) -> Finding:
    runs, when = (part(data, "simulation"), part(data, "theory")), Timeline.of(data)
    changes = (
        [when.whole_change(run[name], until) for run in runs]
        for name in ("p_delta", "q_delta")
        for until in (when.end, when.last)
    )
    return worst([agreement(simulated, predicted, EXCELLENT) for simulated, predicted in changes])


@claim(
    "6C",
    "The origin of (p_Δ, q_Δ) is unstable",
    "larger eigenvalue at rest (1/min) > 0",
    reads=_OWN,
)
def origin_unstable(data: xr.Dataset) -> Finding:
    largest = float(part(data, "planes")["eigenvalue"][-1].values.max())
    return Finding(largest, float(np.sign(largest)))


@claim(
    "6C",
    "Spontaneous activity reinforces the reciprocal structure",
    f"simulated q_Δ {REINFORCED}",
    reads=_OWN,
)
def reciprocity_reinforced(data: xr.Dataset) -> Finding:
    return reinforced(Timeline.of(data), part(data, "simulation")["q_delta"])


def _doubled(data: xr.Dataset, source: str) -> Finding:
    ratio = covariance_ratio(part(data, source))
    return Finding(ratio, above(ratio, DOUBLED, neutral=1))


_DOUBLES = "Training doubles the covariance within assemblies, against that between them"
_RATIO = "covariance within ±10 ms at the end, within over between, is at least 1.8"


@claim("6D", f"{_DOUBLES}: in spikes", f"simulated {_RATIO}", reads=_OWN)
def doubled_covariance(data: xr.Dataset) -> Finding:
    return _doubled(data, "measured")


@claim(
    "6D",
    f"{_DOUBLES}: in the truncated theory, which the paper draws",
    f"predicted {_RATIO}",
    reads=_OWN,
)
def doubled_covariance_theory(data: xr.Dataset) -> Finding:
    return _doubled(data, "predicted")


@claim(
    "6D",
    "Covariance at negative lags is larger at Ω = 0.4 than at Ω = 0",
    "for connected pairs within an assembly, from −10 to −1 ms at the end, the ratio is over 1.1 "
    "(theory)",
)
def negative_lags(data: xr.Dataset) -> Finding:
    early = part(data, "connected").sel(lag=slice(-10, -1)).mean(skipna=False)
    ratio = float(early["symmetric"] / early["asymmetric"])
    return Finding(ratio, above(ratio, 1.1, neutral=1))
