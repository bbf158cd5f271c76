"""Spike pairs weighted by the STDP windows: how fast weights drift and diffuse, per minute."""

from typing import NamedTuple

import numpy as np

from stdp_assemblies.model.quantities import Floats, expected_q0, f_minus
from stdp_assemblies.theory.covariances import Spectra, common_input_spectra, external_spectrum
from stdp_assemblies.theory.neuron import Complexes
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel

MINUTE = 60.0


class Drift(NamedTuple):
    """dw_ij/dt = baseline + forward · w_ij + backward · w_ji; each is [within, between]."""

    baseline: Floats
    forward: Floats
    backward: Floats


class Coefficients(NamedTuple):
    """The paper's integrals, with the factors that always go with them."""

    chance: float  # r_E² S
    external: float  # σ² S_η, per unit of c
    forward: float  # ε S_F
    backward: float  # ε S_B
    common: float  # ε S_C
    common_inh: float  # ε γ S_C^I


class Rules:
    """Both STDP rules, ready to be integrated against spectra."""

    def __init__(self, rates: RateModel) -> None:
        self.rates = rates
        exc, inh = rates.model.excitatory_stdp, rates.model.inhibitory_stdp
        self.p0, self.q0 = rates.model.network.p_ee, expected_q0(rates.model.network)
        plus, minus, tau_i = exc.tau_plus_ms / 1000, exc.tau_minus_ms / 1000, inh.tau_ms / 1000
        s = 1j * rates.omega
        self.window = exc.f_plus * plus / (1 + s * plus) - f_minus(exc) * minus / (1 - s * minus)
        self.window_inh = 2 * inh.f * tau_i / (1 + (rates.omega * tau_i) ** 2)
        # Transforms of L(s)² and of L(s) L(−s).
        overlap = 1 / (1 / plus + 1 / minus)
        self._squared = exc.f_plus**2 * plus / (2 + s * plus)
        self._squared += f_minus(exc) ** 2 * minus / (2 - s * minus)
        self._mirrored = -2 * exc.f_plus * f_minus(exc) * overlap / (1 - (s * overlap) ** 2)
        self._weights = MINUTE * rates.table.quadrature

    def _integral(self, spectrum: Complexes | Floats) -> Floats:
        return (spectrum * self.window.conj()).real @ self._weights

    def _chance(self, point: OperatingPoint) -> float:
        return MINUTE * point.exc.rate**2 * self.window[0].real

    def excitatory(self, point: OperatingPoint, spectra: Spectra) -> Drift:
        return Drift(
            baseline=self._chance(point) + self._integral(spectra.indirect),
            forward=self._integral(spectra.direct),
            backward=self._integral(spectra.direct.conj()),
        )

    def coefficients(self, point: OperatingPoint, spectra: Spectra) -> Coefficients:
        common, common_inh = common_input_spectra(self.rates, point)
        drift = self.excitatory(point, spectra)
        return Coefficients(
            chance=self._chance(point),
            external=float(self._integral(external_spectrum(self.rates, point))),
            forward=drift.forward[0],
            backward=drift.backward[0],
            common=self.p0 * float(self._integral(common)),
            common_inh=self.p0 * float(self._integral(common_inh)),
        )

    def motifs(self, drift: Drift, motifs: Floats) -> Floats:
        """The time derivative of [[p_AA, p_AB], [q_AA, q_AB]]."""
        p, q = motifs
        reverse = drift.backward * (q + self.p0 * p)
        return np.array(
            [
                drift.baseline * self.p0 + drift.forward * p + reverse,
                drift.baseline * self.q0 + drift.forward * q + (1 - self.p0) * reverse,
            ]
        )

    def inhibitory(self, point: OperatingPoint, spectra: Spectra) -> float:
        """dw_EI/dt."""
        excess = point.exc.rate - self.rates.model.inhibitory_stdp.target_rate_hz
        covariance = (self.window_inh * spectra.inhibitory.real) @ self._weights
        return float(MINUTE * self.window_inh[0] * point.inh.rate * excess + covariance)

    def rate_per_inhibition(self, point: OperatingPoint) -> float:
        """dr_E/dw_EI, with the feedback of both populations."""
        loops = self.rates.loops(point)
        direct = point.exc.susceptibility[0].real * self.rates.coupling.ei * point.inh.rate
        return float(direct * ((1 - loops.ii) / loops.determinant())[0].real)

    def homeostatic_eigenvalue(self, point: OperatingPoint) -> float:
        """λ3: the rate at which a deviation of w_EI from w_EI* grows."""
        return MINUTE * self.window_inh[0] * point.inh.rate * self.rate_per_inhibition(point)

    def diffusion(self, point: OperatingPoint, spectra: Spectra) -> tuple[Floats, Floats]:
        """Growth of a weight's variance, and of its covariance with the reverse weight.

        Each is [within, between]. What the shared input does to all weights alike spreads none.
        """
        rate, own = point.exc.rate, point.exc.spectrum
        w, paired = np.array([[point.w_aa], [point.w_ab]]), self.q0 / self.p0 + self.p0
        connected = spectra.indirect + w * (spectra.direct + paired * spectra.direct.conj())
        reciprocal = spectra.indirect + w * 2 * spectra.direct.real
        beyond_poisson = (own**2 - rate**2 - spectra.indirect**2) * self._weights
        counts = 2 * MINUTE * (rate * self.window[0].real) ** 2 * own[0]

        def growth(product: Complexes, pairs: Complexes, of_spectra: Floats) -> Floats:
            each_pair = MINUTE * rate**2 * product[0].real
            each_pair += (pairs * product.conj()).real @ self._weights
            return each_pair + beyond_poisson @ of_spectra + counts

        return (
            growth(self._squared, connected, abs(self.window) ** 2),
            growth(self._mirrored, reciprocal, (self.window**2).real),
        )
