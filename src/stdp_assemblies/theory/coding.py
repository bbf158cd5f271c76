"""How well one assembly's spike count encodes an input to that assembly."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from stdp_assemblies.model.quantities import Floats, assembly_size
from stdp_assemblies.theory.covariances import Spectra, even_quadrature
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel

WINDOW_S = 0.1


class Coding(NamedTuple):
    gain: float
    count_variance: float
    fisher_information: float


@functools.cache
def _triangle(frequency: tuple[float, ...]) -> Floats:
    """Weights that integrate a covariance against T − |s|, given its spectrum."""
    even, weights = even_quadrature()
    transform = weights * (WINDOW_S * np.sinc(even * WINDOW_S)) ** 2
    return transform @ CubicSpline(frequency, np.eye(len(frequency)))(even)


class Readout:
    def __init__(self, rates: RateModel) -> None:
        self.rates, self.size = rates, assembly_size(rates.model.network)
        self._triangle = _triangle(tuple(rates.table.frequency))

    def gain(self, point: OperatingPoint) -> float:
        """d(count)/dµ, from the rates of this assembly, the other assemblies and inhibition."""
        coupling, others = self.rates.coupling, self.rates.assemblies - 1
        same, across = coupling.ee * point.w_aa, coupling.ee * point.w_ab * (others > 0)
        inhibition, onto_inh = coupling.ei * point.w_ei, coupling.ie / (others + 1)
        feedback = [
            [same, others * across, inhibition],
            [across, same + (others - 1) * across, inhibition],
            [onto_inh, others * onto_inh, coupling.ii],
        ]
        slopes = np.diag([p.susceptibility[0].real for p in (point.exc, point.exc, point.inh)])
        change = np.linalg.solve(np.eye(3) - slopes @ feedback, slopes[0])
        return float(self.size * WINDOW_S * change[0])

    def count_variance(
        self, point: OperatingPoint, spectra: Spectra, backward: float | None = None
    ) -> float:
        """`backward` replaces p_AA as the mean weight of the reverse synapses."""
        p_aa = self.rates.model.network.p_ee * point.w_aa
        both = spectra.of_pairs(0, p_aa, p_aa if backward is None else backward)
        pair = self._triangle @ both.real
        own = point.exc.rate * WINDOW_S + self._triangle @ (point.exc.spectrum - point.exc.rate)
        return float(self.size * own + self.size * (self.size - 1) * pair)

    def coding(self, point: OperatingPoint, spectra: Spectra) -> Coding:
        gain, variance = self.gain(point), self.count_variance(point, spectra)
        return Coding(gain, variance, gain**2 / variance)
