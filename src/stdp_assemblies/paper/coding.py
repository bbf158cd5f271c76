"""How well the first assembly's spike count encodes an input to that assembly.

This is the paper's Methods section "Fisher Information". It assumes a small input, so that the
count responds linearly.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.network import EE
from stdp_assemblies.theory.network.covariances import EVEN_HZ, Spectra
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel

WINDOW_S = 0.1


class Coding(NamedTuple):
    gain: float
    count_variance: float
    fisher_information: float


@functools.cache
def _triangle(frequency: tuple[float, ...]) -> Floats:
    """Weights that integrate a covariance against T − |s|, given its spectrum."""
    weights = np.where(EVEN_HZ > 0, 2, 1) * EVEN_HZ[1]  # with the negative frequencies
    transform = weights * (WINDOW_S * np.sinc(EVEN_HZ * WINDOW_S)) ** 2
    return transform @ CubicSpline(frequency, np.eye(len(frequency)))(EVEN_HZ)


class Readout:
    """Counts the spikes of the first assembly in a window of WINDOW_S."""

    def __init__(self, network: RateModel) -> None:
        self.network, classes = network, network.classes
        self._triangle = _triangle(tuple(network.frequency))
        (self._neurons,), in_one_copy = classes.overlaps(network.circuit.assemblies[:1])
        # The assembly's ordered pairs of neurons, by entry.
        self._pairs = self._neurons[classes.target] * self._neurons[classes.source]
        if classes.copies:
            self._pairs[:2] = in_one_copy.item(), 0

    def gain(self, point: OperatingPoint, strengths: Floats | None = None) -> float:
        """d(count)/dµ in spikes per µA/cm², with the feedback of the whole network.

        This solves the linear equations from which the paper derives Eq. 79. `strengths` are as in
        `RateModel.static_response`.
        """
        classes = self.network.classes
        targets = self._pairs / np.maximum(classes.size[classes.source], 1)
        return float(WINDOW_S * targets @ self.network.static_response(point, strengths))

    def _own_variance(self, point: OperatingPoint, spectrum: Floats) -> Floats:
        """By class, of the count of one neuron with this spectrum."""
        return point.rate * WINDOW_S + (spectrum - point.rate[:, None]) @ self._triangle

    def uncoupled_information(self, point: OperatingPoint) -> float:
        """Of the same neurons at the same rates, without any synapses.

        In a long window, no coupling can give more; docs/findings.md derives that.
        """
        gain = WINDOW_S * self._neurons @ point.susceptibility[:, 0].real
        return float(gain**2 / (self._neurons @ self._own_variance(point, point.spectrum)))

    def count_variance(
        self, point: OperatingPoint, spectra: Spectra, backward: float | None = None
    ) -> float:
        """The variance of the assembly's spike count (Eq. 71, with the factors of ε that it lacks).

        It sums the covariances of all the assembly's pairs, and of each neuron with itself, against
        the triangle WINDOW_S − |s| over the lag s.

        `spectra` are those of `ee`. `backward` replaces the mean weight of the reverse synapses,
        p_AA. The paper prints q_AA + p0 p_AA there.
        """
        classes, blocks = self.network.classes, self.network.blocks[EE]
        p = (blocks.probability * point.w[EE])[:, None]
        reverse = blocks.opposite(p) if backward is None else backward
        cross = spectra.indirect + p * spectra.direct + reverse * spectra.reverse
        spectrum = point.spectrum / abs(self.network.contrast_feedback(point)) ** 2
        own = self._own_variance(point, spectrum)
        # A neuron's own spectrum also holds what it has in common with any other of its class. The
        # paper leaves that out.
        pairs = self._pairs
        if self.network.autapses:
            pairs = pairs - classes.is_own * self._neurons[classes.target]
        return float(self._neurons @ own + pairs[blocks.entries] @ (cross.real @ self._triangle))

    def coding(self, point: OperatingPoint, spectra: Spectra) -> Coding:
        """The linear Fisher information is gain² / variance, in (µA/cm²)⁻²."""
        gain, variance = self.gain(point), self.count_variance(point, spectra)
        return Coding(gain, variance, gain**2 / variance if variance else np.nan)
