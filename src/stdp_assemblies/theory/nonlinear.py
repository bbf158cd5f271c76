"""Shared input beyond linear response: order c² in the network, higher orders for a lone pair.

Matrices over the populations have five distinct entries, [within, between, EI, IE, II]. They
multiply as 3 × 3 matrices over the modes (all assemblies together, inhibition, differences).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from stdp_assemblies.config.schema import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.neuron import Complexes, Response
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.volterra import (
    INNER,
    ORDERS,
    OUTER,
    SIGNED,
    SPACING_HZ,
    ZERO,
    Kernels,
    kernels,
    noise_spectrum,
)

WITHIN, BETWEEN, EI, IE, II = range(5)
_EXC, _INH = 0, 1
_TARGET_AND_SOURCE = ((_EXC, _EXC), (_EXC, _EXC), (_EXC, _INH), (_INH, _EXC), (_INH, _INH))


def _to_modes(entries: Complexes, m: int) -> Complexes:
    within, between, ei, ie, ii = entries
    modes = np.zeros((within.size, 3, 3), complex)
    modes[:, 0, 0], modes[:, 1, 1] = within + (m - 1) * between, ii
    modes[:, 0, 1], modes[:, 1, 0] = np.sqrt(m) * ei, np.sqrt(m) * ie
    modes[:, 2, 2] = (within - between) * (m > 1)
    return modes


def _to_entries(modes: Complexes, m: int) -> Complexes:
    together, apart, root = modes[:, 0, 0], modes[:, 2, 2], np.sqrt(m)
    within, between = (together + (m - 1) * apart) / m, (together - apart) / m
    return np.array([within, between, modes[:, 0, 1] / root, modes[:, 1, 0] / root, modes[:, 1, 1]])


def _filtered(transfer: NDArray[Any], spectrum: Complexes) -> Complexes:
    return transfer @ spectrum @ transfer.conj().swapaxes(1, 2)


def _kernels_at(rates: RateModel, mu: float, rate: float) -> Kernels:
    """Interpolated between the two nearest inputs of the table."""
    inputs, model = rates.table.inputs, rates.model
    above = int(np.clip(np.searchsorted(inputs, mu), 1, inputs.size - 1))
    low, high = inputs[above - 1 : above + 1]
    share, frequency = (mu - low) / (high - low), tuple(rates.table.frequency)
    sigma, tau_ms = model.drive.sigma, model.synapses.tau_exc_ms
    ends = [kernels(model.neuron, sigma, end, tau_ms, frequency) for end in (low, high)]
    mixed = Kernels(
        *(rate * (1 - share) * a + rate * share * b for a, b in zip(*ends, strict=True))
    )
    return mixed._replace(shared=rate * mixed.shared)


class Echo:
    """The shared input, the network's echo of it, and what the two do together."""

    def __init__(self, rates: RateModel, point: OperatingPoint, phase: Phase) -> None:
        self.rates, self.point, self.m = rates, point, rates.assemblies
        model, coupling, m = rates.model, rates.coupling, self.m
        self.kernels = exc, inh = (
            _kernels_at(rates, point.mu_exc, point.exc.rate),
            _kernels_at(rates, point.mu_inh, point.inh.rate),
        )
        s, zeros = 2j * np.pi * SPACING_HZ * SIGNED / 1000, np.zeros(SIGNED.size)
        filters = [1 / (1 + s * model.synapses.tau_exc_ms), 1 / (1 + s * model.synapses.tau_inh_ms)]
        strengths = (
            *(coupling.ee * point.w_aa, coupling.ee * point.w_ab, coupling.ei * point.w_ei),
            *(coupling.ie / m, coupling.ii),
        )
        sources = [filters[source] for _, source in _TARGET_AND_SOURCE]
        self.synapses = _to_modes(np.array(strengths)[:, None] * sources, m)
        self.response = _to_modes(np.array([exc.first, zeros, zeros, zeros, inh.first]), m)
        self.fractions = np.array([phase.c_within, phase.c_between])
        self.white = noise_spectrum(model.neuron, model.drive.sigma) * np.pad(
            self.fractions, (0, 3)
        )
        self.external = _to_modes(self.white[:, None] + zeros, m)
        amplification = np.linalg.inv(np.eye(3) - self.synapses @ self.response)
        # The spectrum of the populations' input, and the input that a change of rate brings.
        self.input = _to_entries(_filtered(amplification, self.external), m)
        self.feedback = _to_entries(amplification @ self.synapses, m)
        self.added = (self.input - self.white[:, None])[[WITHIN, II]][:, ZERO + INNER].real

    def shifted_point(self) -> OperatingPoint:
        """The echo's variance raises the rates, which moves the mean inputs."""
        exc, inh = (
            SPACING_HZ * kernel.merging[0].real @ added
            for kernel, added in zip(self.kernels, self.added, strict=True)
        )
        feedback, point = self.feedback[:, ZERO].real, self.point
        from_exc = feedback[WITHIN] + (self.m - 1) * feedback[BETWEEN]
        mu_exc = point.mu_exc + from_exc * exc + feedback[EI] * inh
        mu_inh = point.mu_inh + self.m * feedback[IE] * exc + feedback[II] * inh

        def raised(mu: float, extra: float) -> Response:
            rate, susceptibility, spectrum = self.rates.table.response(mu)
            return Response(rate + extra, susceptibility, spectrum * (1 + extra / rate))

        responses = raised(mu_exc, exc), raised(mu_inh, inh)
        return OperatingPoint(point.w_aa, point.w_ab, point.w_ei, mu_exc, mu_inh, *responses)

    def _powers(self) -> Floats:
        """[within or between, n − 1]: cⁿ for the lone pair that stands in for one in the network.

        It shares the fraction of white noise that has the same linear covariance at zero lag as
        the input with its echo.
        """
        model, power = self.rates.model, abs(self.kernels[_EXC].first) ** 2
        white = noise_spectrum(model.neuron, model.drive.sigma) * power.sum()
        fractions = np.clip(self.input[:2].real @ power / white, -1, 1)
        return fractions[:, None] ** np.arange(1, ORDERS + 1)

    def white_sources(self) -> Floats:
        """Cross-spectra of lone pairs from order c² up. `correction` has the echo at order c²."""
        shared = self.kernels[_EXC].shared
        return np.outer(self.fractions**2, shared[1]) + self._powers()[:, 2:] @ shared[2:]

    def synaptic_boost(self) -> Complexes:
        """Added to A times the synaptic filter: a spike tends to find its target near threshold."""
        return self._powers() @ self.kernels[_EXC].direct

    def correction(self) -> Complexes:
        """What the echo adds at order c² to the spectra [within, between, EI] of the rates."""
        f1, rest = ZERO + INNER, ZERO + OUTER[:, None] - INNER
        gain, noise = np.zeros((2, 5, OUTER.size), complex)
        for entry, (target, source) in enumerate(_TARGET_AND_SOURCE):
            a, b, spectrum = self.kernels[target], self.kernels[source], self.input[entry]
            gain[entry] = 4 * (a.merging * self.feedback[entry][rest] * b.splitting) @ spectrum[f1]
            products = spectrum[f1] * spectrum[rest] - self.white[entry] ** 2
            noise[entry] = 2 * (a.merging * b.merging.conj() * products).sum(axis=1)
        gain[WITHIN] += self.kernels[_EXC].third @ self.added[_EXC]
        gain[II] += self.kernels[_INH].third @ self.added[_INH]
        f = ZERO + OUTER

        def rates(response: Complexes, sources: Complexes | float) -> Complexes:
            spreading = np.linalg.inv(np.eye(3) - response @ self.synapses[f])
            return _filtered(spreading, _filtered(response, self.external[f]) + sources)

        dressed = self.response[f] + SPACING_HZ * _to_modes(gain, self.m)
        change = rates(dressed, SPACING_HZ * _to_modes(noise, self.m)) - rates(self.response[f], 0)
        entries = _to_entries(change, self.m)[:3]
        spline = CubicSpline(SPACING_HZ * OUTER, entries, axis=1, extrapolate=False)
        return np.nan_to_num(spline(self.rates.table.frequency))
