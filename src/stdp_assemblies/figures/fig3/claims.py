"""What the paper says of Figure 3."""

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.claims import (
    Finding,
    claim,
)
from stdp_assemblies.analysis.evidence import (
    Change,
    change,
)
from stdp_assemblies.results.parts import part


@claim(
    "3B",
    "Inhibition strengthens with excitation and holds the rate at its target",
    "p and |p_EI| rise, and the largest relative deviation of r_E in the second half is under 0.05",
)
def homeostasis(data: xr.Dataset) -> Finding:
    run, target = part(data, "simulation"), float(part(data, "windows")["target"])
    rate = run["rate_exc"].values[run.sizes["time"] // 2 :]
    deviation, p_ei = float(abs(rate / target - 1).max()), run["p_ei"].values
    # p_EI is regulated and does no random walk, so only the seeds can give its error.
    strengthening = Change(p_ei[0] - p_ei[-1], float(np.hypot(*run["p_ei_sem"].values[[0, -1]])))
    holds = deviation < 0.05 and change(run["p"]).rises() and strengthening.rises()
    conclusive = np.isfinite(strengthening.error) and float(run["time"][-1]) >= 20
    return Finding(deviation, holds, holds or conclusive)


@claim(
    "3D, E",
    "With frozen inhibition, strong excitation loses stability and becomes hypersynchronous",
    "only frozen inhibition has a stability boundary below w_max, "
    "and its Fano factor is over 10 times the plastic one's",
)
def frozen_inhibition(data: xr.Dataset) -> Finding:
    frozen, plastic = part(data, "frozen"), part(data, "plastic")
    bounded = [bool(each["p_critical"].notnull()) for each in (frozen, plastic)]
    ratio = float(frozen["synchrony"] / plastic["synchrony"])
    return Finding(ratio, bounded == [True, False] and ratio > 10)


@claim(
    "3D, E",
    "The linear response predicts where stability is lost",
    "only the frozen network is past a computed boundary, and its Fano factor is over 10 times "
    "the plastic one's; the value is its p over the boundary's",
)
def stability_boundary(data: xr.Dataset) -> Finding:
    frozen, plastic = part(data, "frozen"), part(data, "plastic")
    past = [bool(each["p_critical"] < each["trial_p"]) for each in (frozen, plastic)]
    ratio = float(frozen["synchrony"] / plastic["synchrony"])
    position = float(frozen["trial_p"] / frozen["p_critical"])
    return Finding(position, past == [True, False] and ratio > 10)
