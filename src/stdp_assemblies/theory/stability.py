"""Where a uniform network loses stability, and the eigenvalues of inhibitory homeostasis."""

import numpy as np

from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.drift import Rules
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel


def _instability(rates: RateModel, w: float) -> float | None:
    try:
        return rates.instability(rates.settled(w))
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
    p0_ei = rules.rates.model.network.p_ei
    rates_per_weight = rules.rate_per_inhibition(point)[:, 0] / max(p0_ei, 1e-300)
    return np.outer([1, *rates_per_weight], [0, rules.area_inh * point.rate[-1] * p0_ei, 0])
