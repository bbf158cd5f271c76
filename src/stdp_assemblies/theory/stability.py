"""Where a uniform network loses stability, and the eigenvalues of inhibitory homeostasis."""

import numpy as np

from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.drift import MINUTE, Rules
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel


def _instability(rates: RateModel, w: float) -> float | None:
    try:
        return rates.instability(rates.settled(w, w))
    except TheoryError:
        return 0.0


def stability_boundary(rates: RateModel, weights: Floats) -> tuple[float, float]:
    """The lowest weight at which a stable state turns unstable, and the frequency; or NaN."""
    stable = np.array([_instability(rates, w) is None for w in weights])
    lost = np.flatnonzero(stable[:-1] & ~stable[1:])
    if not lost.size:
        return np.nan, np.nan
    low, high = weights[lost[0]], weights[lost[0] + 1]
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if _instability(rates, middle) is None else (low, middle)
    return float(high), _instability(rates, high) or 0.0


def homeostatic_jacobian(rules: Rules, point: OperatingPoint) -> Floats:
    """Of the unbalanced dynamics of (p_EI, r_E, r_I) at their fixed point, per minute."""
    loops, p0_ei = rules.rates.loops(point), rules.rates.model.network.p_ei
    weight_per_rate = MINUTE * rules.window_inh[0] * point.inh.rate * p0_ei
    exc_per_weight = rules.rate_per_inhibition(point) / max(p0_ei, 1e-300)
    inh_per_exc = (loops.ie / (1 - loops.ii))[0].real
    return np.outer([1, exc_per_weight, inh_per_exc * exc_per_weight], [0, weight_per_rate, 0])
