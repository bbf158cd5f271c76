"""Self-consistent rates of a network with given mean weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from stdp_assemblies.config.schema import Model
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats, epsilon
from stdp_assemblies.theory.classes import Classes
from stdp_assemblies.theory.homeostasis import couplings, initial_inhibition
from stdp_assemblies.theory.neuron import Complexes
from stdp_assemblies.theory.transfer import Table
from stdp_assemblies.theory.wiring import density

Values = Floats | Sequence[float] | float  # one number stands for all
_FINE_STEPS = 100  # between two inputs of the table
_NEWTON_STEPS, _RAMP_STEPS = 60, 12


class OperatingPoint(NamedTuple):
    w: Floats  # by block
    w_ei: Floats  # onto each excitatory class
    mu: Floats  # this and the rest by class, the inhibitory one last
    rate: Floats
    susceptibility: Complexes
    spectrum: Floats


class RateModel:
    """A model's classes, ready to be solved for any weights. By default they are its assemblies."""

    def __init__(self, model: Model, transfer: xr.Dataset, classes: Classes | None = None) -> None:
        self.model, self.table = model, Table(transfer)
        self.classes = classes = classes or Classes(model.network)
        network, synapses, k = model.network, model.synapses, classes.count
        self.density, self.omega = density(classes), 2 * np.pi * self.table.frequency
        self.has_homeostasis = bool(model.inhibitory_stdp.f and network.n_inh)
        from_inh = classes.source == k
        # By entry: a spike's charge, and the mean input per Hz of one copy, for a weight of 1.
        self.charge = (
            epsilon(network) / 1000 * np.where(from_inh, synapses.tau_inh_ms, synapses.tau_exc_ms)
        )
        self.chance = np.concatenate(
            [self.density.forward, np.repeat([network.p_ei, network.p_ie, network.p_ii], [k, k, 1])]
        )
        self.per_weight = self.charge * self.chance * classes.size[classes.source]
        self._fixed = np.repeat([synapses.w_ie, synapses.w_ii], [k, 1]) * (network.n_inh > 0)
        self.filters = self.synaptic_filters(self.omega)
        self._follow_inhibition()

    def synaptic_filters(self, omega: Floats) -> Complexes:
        """[entry, frequency], with the delays."""
        s, synapses = 1j * omega / 1000, self.model.synapses
        exc = np.exp(-s * synapses.delay_exc_ms) / (1 + s * synapses.tau_exc_ms)
        inh = np.exp(-s * synapses.delay_inh_ms) / (1 + s * synapses.tau_inh_ms)
        return np.where((self.classes.source == self.classes.count)[:, None], inh, exc)

    def _follow_inhibition(self) -> None:
        """If all excitatory neurons have one rate, the inhibitory one follows from it alone."""
        inputs, coupling = self.table.inputs, couplings(self.model)
        between = np.linspace(0, inputs.size - 1, _FINE_STEPS * (inputs.size - 1) + 1)
        mu = np.interp(between, np.arange(inputs.size), inputs)
        rate = np.exp(self.table.log_rate(mu))
        drive_inh = self.model.drive.mu + coupling.ie * rate
        mu_inh = np.interp(drive_inh, mu - coupling.ii * rate, mu, np.nan, np.nan)
        known = np.isfinite(mu_inh)
        if known.sum() < 2:
            raise self._outside("the inhibitory rate")
        self._mu_exc, self._rate_exc, self._mu_inh = mu[known], rate[known], mu_inh[known]
        self._rate_inh = np.exp(self.table.log_rate(self._mu_inh))

    def _outside(self, what: str) -> TheoryError:
        return self.table.outside(f"with drive.mu = {self.model.drive.mu:g}, {what}")

    def _per_block(self, w: Values) -> Floats:
        return np.zeros(self.classes.blocks) + w

    def weights(self, w: Floats, w_ei: Floats) -> Floats:
        """By entry."""
        return np.concatenate([w, w_ei, self._fixed])

    def strengths(self, point: OperatingPoint) -> Floats:
        """By entry: the mean input per Hz of one copy of the source."""
        return self.per_weight * self.weights(point.w, point.w_ei)

    def _coupling(self, w: Floats, w_ei: Floats) -> Floats:
        return self.classes.summed(self.per_weight * self.weights(w, w_ei))

    def _refined(self, mu: Floats, coupling: Floats, drive: Floats, free: Any) -> Floats:
        """Newton's method for the inputs of the `free` classes, in steps that stay in the table."""
        table, longest = self.table, self.model.neuron.g_leak * self.model.drive.sigma / 2
        for _ in range(_NEWTON_STEPS):
            rate = np.exp(table.log_rate(mu))
            jacobian = np.eye(mu.size) - free[:, None] * coupling * (rate * table.log_rate(mu, 1))
            step = np.linalg.solve(jacobian, free * (drive + coupling @ rate - mu))
            if abs(step).max() < 1e-5 * longest:
                return mu + step
            # Far below the table the rate no longer changes, so there a step may be long.
            acting = np.maximum(mu + step, table.inputs[0]) - np.maximum(mu, table.inputs[0])
            step *= min(1, longest / max(abs(acting).max(), 1e-300))
            mu = np.clip(mu + step, table.lowest_input, table.inputs[-1])
        name = self.classes.name(int(abs(step).argmax()))
        raise table.outside(f"the rate of {name}")

    def _point(self, w: Floats, w_ei: Floats, mu: Floats) -> OperatingPoint:
        return OperatingPoint(w, w_ei, mu, *self.table.responses(mu))

    def _inputs(self, mu_exc: float) -> Floats:
        return np.append(
            [mu_exc] * self.classes.count, np.interp(mu_exc, self._mu_exc, self._mu_inh)
        )

    def solve(self, w: Values, w_ei: Values, added: Values = 0) -> OperatingPoint:
        """The solution nearest to the lowest one of the average neuron. `added` is extra drive."""
        share, usual = self.classes.share, np.full(self.classes.count + 1, self.model.drive.mu)
        blocks, inhibition = self._per_block(w), np.zeros(share.size) + w_ei
        coupling, drive, free = (
            self._coupling(blocks, inhibition),
            usual + added,
            np.ones(usual.size),
        )
        try:
            mu = self._refined(self._guess(coupling, drive), coupling, drive, free)
        except TheoryError:
            if not np.any(added):
                raise
            # A strong input to one group says little about the average neuron: raise it gradually.
            mu = self._guess(coupling, usual)
            for strength in np.geomspace(1e-3, 1, _RAMP_STEPS):
                mu = self._refined(mu, coupling, usual + strength * np.asarray(added), free)
        return self._point(blocks, inhibition, mu)

    def _guess(self, coupling: Floats, drive: Floats) -> Floats:
        """The inputs at the lowest solution for the average excitatory neuron."""
        mean = self.classes.share @ coupling[:-1]
        excess = (
            self.classes.share @ drive[:-1]
            + mean[:-1].sum() * self._rate_exc
            + mean[-1] * self._rate_inh
            - self._mu_exc
        )
        k = int(np.argmax(excess < 0))
        if k == 0:
            cause = "activity dies out" if excess[0] < 0 else "excitation runs away"
            raise self._outside(f"{cause}: any stable operating point")
        return self._inputs(float(np.interp(0, excess[[k, k - 1]], self._mu_exc[[k, k - 1]])))

    def settled(self, w: Values) -> OperatingPoint:
        """With inhibition where its rule takes it: frozen, homeostatic, or at a bound."""
        rule, blocks, k = self.model.inhibitory_stdp, self._per_block(w), self.classes.count
        if not self.has_homeostasis:
            return self.solve(blocks, initial_inhibition(self.model))
        if not self._rate_exc[0] <= rule.target_rate_hz <= self._rate_exc[-1]:
            raise self._outside("inhibitory_stdp.target_rate_hz, or the inhibitory rate at it,")
        target = float(np.interp(rule.target_rate_hz, self._rate_exc, self._mu_exc))
        mu, w_ei, held = self._inputs(target), np.zeros(k), np.zeros(k, bool)
        drive = np.full(k + 1, self.model.drive.mu)
        for _ in range(2 * k + 2):
            coupling, mu[:k] = self._coupling(blocks, w_ei), np.where(held, mu[:k], target)
            mu = self._refined(mu, coupling, drive, np.append(held, True))
            rate = np.exp(self.table.log_rate(mu))
            missing = target - self.model.drive.mu - coupling[:k, :k] @ rate[:k]
            needed = missing / np.maximum(self.per_weight[self.classes.ei] * rate[k], 1e-300)
            w_ei = np.clip(needed, rule.w_max, 0)
            if (w_ei != needed).all():
                return self.solve(blocks, w_ei)
            if ((w_ei != needed) == held).all():
                break
            held = w_ei != needed
        return self._point(blocks, w_ei, mu)

    def loops(self, point: OperatingPoint) -> Complexes:
        """K W over the modes: the rate of the target per rate of the source."""
        response = point.susceptibility[self.classes.target] * self.filters
        return self.classes.to_modes(response * self.strengths(point)[:, None])

    def static_response(self, point: OperatingPoint, strengths: Floats | None = None) -> Floats:
        """By entry: the target's change of rate per mean input to one copy of the source.

        `strengths` replace those of the operating point.
        """
        strengths = self.strengths(point) if strengths is None else strengths
        classes, slope = self.classes, point.susceptibility[self.classes.target, :1].real
        loops = classes.to_modes(slope * strengths[:, None])
        direct = classes.to_modes(slope * classes.is_own[:, None])
        return classes.to_entries(np.linalg.solve(np.eye(loops.shape[1]) - loops, direct))[:, 0]

    def determinant(self, point: OperatingPoint) -> Complexes:
        loops = self.loops(point)
        return np.linalg.det(np.eye(loops.shape[1]) - loops)

    def instability(self, point: OperatingPoint) -> float | None:
        """The frequency near which the asynchronous state is unstable, or None if it is stable.

        By Nyquist's criterion, det(1 − K W) of a stable network does not wind around zero.
        """
        determinant = self.determinant(point)
        if determinant[0].real <= 0:
            return 0.0
        if abs(np.angle(determinant[1:] / determinant[:-1]).sum()) > np.pi:
            return float(self.table.frequency[np.argmin(abs(determinant))])
        return None

    def require_stable(self, point: OperatingPoint) -> OperatingPoint:
        if (frequency := self.instability(point)) is not None:
            kind = f"oscillates near {frequency:.0f} Hz" if frequency else "runs away"
            raise TheoryError(
                f"no stable operating point with E→E weights of {point.w.min():.3g} to"
                f" {point.w.max():.3g} and w_EI = {self.classes.share @ point.w_ei:.3g}: activity"
                f" {kind}; see synapses.w_ee and w_ei"
            )
        return point
