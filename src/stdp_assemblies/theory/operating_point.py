"""Self-consistent rates of a network with given mean weights."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from stdp_assemblies.config.schema import Model
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.theory.homeostasis import couplings, initial_inhibition
from stdp_assemblies.theory.neuron import Complexes, Response
from stdp_assemblies.theory.transfer import Table

_FINE_STEPS = 100  # between two inputs of the table


class OperatingPoint(NamedTuple):
    w_aa: float
    w_ab: float
    w_ei: float
    mu_exc: float
    mu_inh: float
    exc: Response
    inh: Response


class Loops(NamedTuple):
    """Rate of the target per rate of the source, by frequency.

    Activity splits into one mode in which all assemblies move together, which inhibition sees,
    and M − 1 modes of differences between assemblies, which it does not.
    """

    ee: Complexes
    ei: Complexes
    ie: Complexes
    ii: Complexes
    difference: Complexes

    def determinant(self) -> Complexes:
        """det(1 − K W) of the common mode."""
        return (1 - self.ee) * (1 - self.ii) - self.ei * self.ie


class RateModel:
    """A model's populations, ready to be solved for any weights."""

    def __init__(self, model: Model, transfer: xr.Dataset) -> None:
        self.model, self.table, self.coupling = model, Table(transfer), couplings(model)
        self.assemblies = model.network.assemblies
        self.omega = 2 * np.pi * self.table.frequency
        self.exc_filter = 1 / (1 + 1j * self.omega * model.synapses.tau_exc_ms / 1000)
        self.inh_filter = 1 / (1 + 1j * self.omega * model.synapses.tau_inh_ms / 1000)

        # The inhibitory population follows the excitatory one, whatever the plastic weights.
        inputs = self.table.inputs
        between = np.linspace(0, inputs.size - 1, _FINE_STEPS * (inputs.size - 1) + 1)
        mu = np.interp(between, np.arange(inputs.size), inputs)
        rate = np.exp(self.table.log_rate(mu))
        drive_inh = model.drive.mu + self.coupling.ie * rate
        mu_inh = np.interp(drive_inh, mu - self.coupling.ii * rate, mu, np.nan, np.nan)
        known = np.isfinite(mu_inh)
        if known.sum() < 2:
            raise self.table.outside("the inhibitory rate")
        self._mu_exc, self._rate_exc, self._mu_inh = mu[known], rate[known], mu_inh[known]
        self._rate_inh = np.exp(self.table.log_rate(self._mu_inh))

    def excitation(self, w_aa: float, w_ab: float) -> float:
        return w_aa + (self.assemblies - 1) * w_ab

    def _point(self, w_aa: float, w_ab: float, w_ei: float, mu_exc: float) -> OperatingPoint:
        mu_inh = float(np.interp(mu_exc, self._mu_exc, self._mu_inh))
        responses = self.table.response(mu_exc), self.table.response(mu_inh)
        return OperatingPoint(w_aa, w_ab, w_ei, mu_exc, mu_inh, *responses)

    def solve(self, w_aa: float, w_ab: float, w_ei: float) -> OperatingPoint:
        """The solution with the lowest rates."""
        recurrent = self.coupling.ee * self.excitation(w_aa, w_ab) * self._rate_exc
        recurrent += self.coupling.ei * w_ei * self._rate_inh
        excess = self.model.drive.mu + recurrent - self._mu_exc
        k = int(np.argmax(excess < 0))
        if k == 0:
            cause = "activity dies out" if excess[0] < 0 else "excitation runs away"
            raise self.table.outside(f"{cause}: any stable operating point")
        mu_exc = np.interp(0, excess[[k, k - 1]], self._mu_exc[[k, k - 1]])
        return self._point(w_aa, w_ab, w_ei, float(mu_exc))

    def settled(self, w_aa: float, w_ab: float) -> OperatingPoint:
        """With inhibition where its rule takes it: frozen, homeostatic, or at a bound."""
        rule = self.model.inhibitory_stdp
        if rule.f == 0:
            return self.solve(w_aa, w_ab, initial_inhibition(self.model))
        if not self._rate_exc[0] <= rule.target_rate_hz <= self._rate_exc[-1]:
            raise self.table.outside(
                "inhibitory_stdp.target_rate_hz, or the inhibitory rate at it,"
            )
        mu_exc = float(np.interp(rule.target_rate_hz, self._rate_exc, self._mu_exc))
        rate_inh = float(np.interp(mu_exc, self._mu_exc, self._rate_inh))
        excitation = self.coupling.ee * self.excitation(w_aa, w_ab) * rule.target_rate_hz
        missing = mu_exc - self.model.drive.mu - excitation
        if missing >= 0:
            return self.solve(w_aa, w_ab, 0.0)
        if missing <= self.coupling.ei * rate_inh * rule.w_max:
            return self.solve(w_aa, w_ab, rule.w_max)
        return self._point(w_aa, w_ab, missing / (self.coupling.ei * rate_inh), mu_exc)

    def loops(self, point: OperatingPoint) -> Loops:
        exc, inh, coupling = point.exc.susceptibility, point.inh.susceptibility, self.coupling
        per_weight = exc * self.exc_filter * coupling.ee
        return Loops(
            ee=per_weight * self.excitation(point.w_aa, point.w_ab),
            ei=exc * self.inh_filter * (coupling.ei * point.w_ei),
            ie=inh * self.exc_filter * coupling.ie,
            ii=inh * self.inh_filter * coupling.ii,
            difference=per_weight * (point.w_aa - point.w_ab) * (self.assemblies > 1),
        )

    def instability(self, point: OperatingPoint) -> float | None:
        """The frequency near which the asynchronous state is unstable, or None if it is stable.

        By Nyquist's criterion, det(1 − K W) of a stable network does not wind around zero.
        """
        loops = self.loops(point)
        for determinant in (loops.determinant(), 1 - loops.difference):
            if determinant[0].real <= 0:
                return 0.0
            if abs(np.angle(determinant[1:] / determinant[:-1]).sum()) > np.pi:
                return float(self.table.frequency[np.argmin(abs(determinant))])
        return None

    def require_stable(self, point: OperatingPoint) -> OperatingPoint:
        if (frequency := self.instability(point)) is not None:
            kind = f"oscillates near {frequency:.0f} Hz" if frequency else "runs away"
            raise TheoryError(
                f"no stable operating point at w_AA = {point.w_aa:.3g}, w_AB = {point.w_ab:.3g}, "
                f"w_EI = {point.w_ei:.3g}: activity {kind}"
            )
        return point
