"""What the paper says of Figure 3."""

import numpy as np
import xarray as xr

from stdp_assemblies.paper.claims.claims import EXCELLENT, Finding, above, all_of, below, claim
from stdp_assemblies.results.parts import part

_CLEAR = 0.1  # relative change of a weight
_FROZEN = ("frozen_inhibition", "sweeps.frozen_rates", "sweeps.frozen_boundary")


def _follows(data: xr.Dataset, name: str, sign: int) -> Finding:
    run, target = part(data, f"{name}_simulation"), float(part(data, "windows")["target"])
    excitation, inhibition = (float(run[x][-1] / run[x][0] - 1) for x in ("p", "p_ei"))
    late = run.isel(time=slice(-max(run.sizes["time"] // 3, 1), None))
    held, frozen = (abs(float(late[x].mean()) - target) for x in ("rate_exc", "rate_if_frozen"))
    left = held / (frozen or np.nan)
    margin = all_of(above(sign * inhibition, _CLEAR), below(left, 1 / 3))
    return Finding(left, margin, sign * excitation > _CLEAR)


_FOLLOWS = (
    "|p_EI| {} by over 10%, and in the last third of the run r_E is off its target by under a "
    "third of what frozen inhibition would give; the value is that share"
)


@claim(
    "3B",
    "Inhibition strengthens with excitation and holds the rate at its target",
    _FOLLOWS.format("rises"),
    reads=("rising_excitation",),
)
def homeostasis(data: xr.Dataset) -> Finding:
    return _follows(data, "rising", 1)


@claim(
    "3B",
    "Inhibition weakens with excitation, and holds the rate",
    _FOLLOWS.format("falls"),
    reads=("falling_excitation",),
)
def inhibition_weakens(data: xr.Dataset) -> Finding:
    return _follows(data, "falling", -1)


@claim(
    "3D, E",
    "With frozen inhibition, strong excitation loses stability and becomes hypersynchronous",
    "the frozen network's spikes lose stability below w_max, and the Fano factor of its trial is "
    "over 10 times the plastic one's; the value is that ratio",
    needs_spikes=True,
    reads=(*_FROZEN, "plastic_inhibition"),
)
def frozen_inhibition(data: xr.Dataset) -> Finding:
    ratio = float(part(data, "frozen")["synchrony"] / part(data, "plastic")["synchrony"])
    is_lost = part(data, "frozen_points")["p_lost"].notnull()
    return Finding(ratio, above(ratio, 10) if is_lost else -np.inf)


@claim(
    "3D",
    "The linear response predicts where stability is lost",
    "relative error of the predicted boundary, against the p at which the simulated rate jumps, "
    "is within 0.1",
    needs_spikes=True,
    reads=_FROZEN,
)
def stability_boundary(data: xr.Dataset) -> Finding:
    predicted = float(part(data, "frozen")["p_critical"])
    simulated = float(part(data, "frozen_points")["p_lost"])
    only_one = np.isnan(predicted) != np.isnan(simulated)
    error = np.inf if only_one else predicted / simulated - 1
    return Finding(error, below(abs(error), EXCELLENT))


@claim(
    "3 (Discussion)",
    "Without inhibition, potentiation leads to runaway excitation",
    "with w_EI = 0, stability is lost at a p below the one that potentiation reaches in panel B; "
    "the value is their ratio (theory)",
    reads=("rising_excitation",),
)
def runaway_without_inhibition(data: xr.Dataset) -> Finding:
    p, lost = part(data, "rising_theory")["p"], float(part(data, "uninhibited")["p_critical"])
    ratio = np.inf if np.isnan(lost) else lost / float(p[-1])
    return Finding(ratio, below(ratio, 1) / _CLEAR, float(p[-1] / p[0] - 1) > _CLEAR)
