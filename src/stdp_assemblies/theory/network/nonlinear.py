"""Shared input beyond linear response: order c² in the network, higher orders for a lone pair."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.network.blocks import Blocks
from stdp_assemblies.theory.network.classes import Stimulus
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.single_neuron.linear import Complexes
from stdp_assemblies.theory.single_neuron.transfer import Table
from stdp_assemblies.theory.single_neuron.volterra import (
    INNER,
    ORDERS,
    OUTER,
    SIGNED,
    SPACING_HZ,
    ZERO,
    Kernels,
    kernels,
    linear_kernels,
)

_OMEGA = 2 * np.pi * SPACING_HZ * SIGNED.astype(np.float64)


def filtered(transfer: NDArray[Any], spectrum: NDArray[Any]) -> Complexes:
    return transfer @ spectrum @ transfer.conj().swapaxes(1, 2)


def _kernels_at(rates: RateModel, index: int, point: OperatingPoint) -> Kernels:
    """Of one class, from the two nearest inputs of its table. `shared` stays per squared rate."""
    table, mu, rate = rates.responses[index], point.mu[index], point.rate[index]
    taus, frequency = _synaptic_taus(rates), tuple(rates.frequency)
    if not isinstance(table, Table):
        return linear_kernels(point.susceptibility[index, 0].real, len(taus), len(frequency))
    above = int(np.clip(np.searchsorted(table.inputs, mu), 1, table.inputs.size - 1))
    low, high = table.inputs[above - 1 : above + 1]
    share = max((mu - low) / (high - low), 0)
    ends = [kernels(table.neuron, table.sigma, end, taus, frequency) for end in (low, high)]
    mixed = Kernels(
        *(rate * (1 - share) * a + rate * share * b for a, b in zip(*ends, strict=True))
    )
    return mixed._replace(shared=mixed.shared / rate)


def _synaptic_taus(rates: RateModel) -> tuple[float, ...]:
    return tuple(sorted({each.projection.tau_ms for each in rates.gradual.values()}))


class Echo:
    """The shared input, the network's echo of it, and what the two do together."""

    def __init__(self, rates: RateModel, point: OperatingPoint, stimulus: Stimulus) -> None:
        self.rates, self.point, self.stimulus = rates, point, stimulus
        self.classes = classes = rates.classes
        self.kernels = [_kernels_at(rates, index, point) for index in range(classes.count)]
        self.first = np.array([each.first for each in self.kernels])
        self.noise = rates.noise[:, None]
        self.synapses = classes.to_modes(rates.transmission(point, _OMEGA))
        self.response = classes.to_modes(classes.is_own[:, None] * self.first[classes.target])
        self.external = classes.to_modes(self.noise * stimulus.correlation(_OMEGA))
        self.identity = np.eye(self.response.shape[1])
        amplification = np.linalg.inv(self.identity - self.synapses @ self.response)
        # The spectrum of the classes' input, and the input that a change of rate brings.
        self.input = classes.to_entries(filtered(amplification, self.external))
        self.feedback = classes.to_entries(amplification @ self.synapses)
        white = rates.noise[classes.own] * ((stimulus.lags == 0) @ stimulus.shares[:, classes.own])
        self.added = self.input[classes.own][:, ZERO + INNER].real - white[:, None]

    def shifted_point(self) -> OperatingPoint:
        """The echo's variance raises the rates, which moves the mean inputs."""
        extra = SPACING_HZ * np.array(
            [
                each.merging[0].real @ added
                for each, added in zip(self.kernels, self.added, strict=True)
            ]
        )
        mu = self.point.mu + self.classes.summed(self.feedback[:, ZERO].real) @ extra
        rate, susceptibility, spectrum = self.rates.curves.responses(mu)
        raised = spectrum * (1 + extra / np.maximum(rate, 1e-300))[:, None]
        return OperatingPoint(self.point.w, mu, rate + extra, susceptibility, raised)

    def _powers(self, lag: Floats | float) -> Floats:
        """[entry, n − 1]: cⁿ for the lone pair that stands in for one in the network.

        It shares the fraction of white noise that has the same linear covariance, at this lag, as
        the input with its echo.
        """
        target, source = self.first[self.classes.target], self.first[self.classes.source]
        covariance = self.input * target * source.conj() * np.exp(1j * np.outer(lag, _OMEGA))
        power = np.sqrt((abs(self.first) ** 2).sum(axis=1))
        white = self.rates.noise * power[self.classes.target] * power[self.classes.source]
        share = covariance.real.sum(axis=1) / np.where(white > 0, white, np.inf)
        return np.clip(share, -1, 1)[:, None] ** np.arange(1, ORDERS + 1)

    def white_sources(self) -> Complexes:
        """Cross-spectra of lone pairs from order c² up. `correction` has the echo at order c²."""
        classes, stimulus, omega = self.classes, self.stimulus, self.rates.omega
        shared = np.array([each.shared for each in self.kernels])
        product = self.point.rate[classes.target] * self.point.rate[classes.source]
        shared = product[:, None, None] * (shared[classes.target] + shared[classes.source]) / 2
        driven = stimulus.shares.any(axis=0)
        lag = stimulus.lags[stimulus.shares.argmax(axis=0)] * driven
        # Pairs that share only the echo matter where a gradual rule sums over them.
        counted = np.array(driven)
        for blocks in self.rates.gradual.values():
            counted[blocks.entries] = counted[classes.reverse[blocks.entries]] = True
        powers = self._powers(lag) * counted[:, None]
        higher = np.einsum("en,enf->ef", powers[:, 2:], shared[:, 2:]) * np.exp(
            -1j * np.outer(lag, omega)
        )
        return stimulus.correlation(omega, 2) * shared[:, 1] + higher

    def synaptic_boost(self, blocks: Blocks) -> Complexes:
        """Added to each block's direct term: a spike tends to find its target near threshold."""
        which = _synaptic_taus(self.rates).index(blocks.projection.tau_ms)
        direct = np.array([each.direct[which] for each in self.kernels])[blocks.target]
        delay = blocks.projection.delay_ms / 1000
        boost = np.einsum("en,enf->ef", self._powers(delay)[blocks.entries], direct)
        spectrum = self.point.spectrum[blocks.source]
        return blocks.charge * boost * spectrum * np.exp(-1j * self.rates.omega * delay)

    def correction(self) -> Complexes:
        """What the echo adds at order c² to the spectra of the classes' rates."""
        classes, f, f1, rest = (
            self.classes,
            ZERO + OUTER,
            ZERO + INNER,
            ZERO + OUTER[:, None] - INNER,
        )
        white = self.noise**2 * self.stimulus.correlation(_OMEGA[f], 2)
        gain, noise = np.zeros((2, *white.shape), complex)
        for entry, (target, source) in enumerate(zip(classes.target, classes.source, strict=True)):
            a, b, spectrum = self.kernels[target], self.kernels[source], self.input[entry]
            gain[entry] = 4 * (a.merging * self.feedback[entry][rest] * b.splitting) @ spectrum[f1]
            if classes.reverse[entry] < entry:
                noise[entry] = noise[classes.reverse[entry]].conj()
            else:
                products = spectrum[f1] * spectrum[rest] - white[entry][:, None]
                noise[entry] = 2 * (a.merging * b.merging.conj() * products).sum(axis=1)
        for entry, own, added in zip(classes.own, self.kernels, self.added, strict=True):
            gain[entry] += own.third @ added

        def rates(response: Complexes, sources: Complexes | float) -> Complexes:
            spreading = np.linalg.inv(self.identity - response @ self.synapses[f])
            return filtered(spreading, filtered(response, self.external[f]) + sources)

        dressed = self.response[f] + SPACING_HZ * classes.to_modes(gain)
        change = rates(dressed, SPACING_HZ * classes.to_modes(noise)) - rates(self.response[f], 0)
        spline = CubicSpline(
            SPACING_HZ * OUTER, classes.to_entries(change), axis=1, extrapolate=False
        )
        return np.nan_to_num(spline(self.rates.frequency))
