"""Spike train cross-spectra at an operating point, in each of the three theories."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import TheoryName
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.neuron import Complexes
from stdp_assemblies.theory.nonlinear import Echo, filtered
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.volterra import noise_spectrum

REST = Phase(minutes=1)


class Spectra(NamedTuple):
    """Neurons i and j have the cross-spectrum  indirect + w_ij · direct + w_ji · reverse."""

    indirect: Complexes  # [block, frequency]
    direct: Complexes
    reverse: Complexes
    inhibitory: Complexes  # by class: of a neuron with an inhibitory one that projects to it

    def of_pairs(self, block: int, forward: float, backward: float) -> Complexes:
        return self.indirect[block] + forward * self.direct[block] + backward * self.reverse[block]


def external_spectra(rates: RateModel, point: OperatingPoint) -> Complexes:
    """By entry, the linear response to shared input, per unit of c."""
    model, classes, response = rates.model, rates.classes, point.susceptibility
    noise = noise_spectrum(model.neuron, model.drive.sigma)
    return noise * response[classes.target] * response[classes.source].conj()


def own_spectra(rates: RateModel, point: OperatingPoint) -> Floats:
    """By entry: what the neurons' own spike trains add to the spectra of their classes' rates."""
    classes = rates.classes
    return (classes.is_own / np.maximum(classes.size, 1)[classes.source])[:, None] * point.spectrum[
        classes.source
    ]


def _direct(rates: RateModel, point: OperatingPoint) -> Complexes:
    """By entry: ε K C0, the covariance that one synapse causes per unit of weight."""
    classes = rates.classes
    return (
        rates.charge[:, None]
        * point.susceptibility[classes.target]
        * rates.filters
        * point.spectrum[classes.source]
    )


def _truncated(
    rates: RateModel, point: OperatingPoint, phase: Phase
) -> tuple[Complexes, Complexes]:
    """Paths of length one: shared input, common recurrent input, and the direct synapses."""
    classes = rates.classes
    common = classes.to_entries(
        filtered(rates.loops(point), classes.to_modes(own_spectra(rates, point)))
    )
    external = classes.stimulus(phase).correlation(rates.omega) * external_spectra(rates, point)
    return external + common, _direct(rates, point)


def _all_paths(
    rates: RateModel, point: OperatingPoint, phase: Phase, nonlinear: bool
) -> tuple[Complexes, Complexes]:
    classes, loops, own = rates.classes, rates.loops(point), own_spectra(rates, point)
    stimulus, direct = classes.stimulus(phase), _direct(rates, point)
    sources = stimulus.correlation(rates.omega) * external_spectra(rates, point) + own
    echo = Echo(rates, point, stimulus) if nonlinear and stimulus.lags.size else None
    if echo:
        sources += echo.white_sources()
    spreading = np.linalg.inv(np.eye(loops.shape[1]) - loops)
    pairs = classes.to_entries(filtered(spreading, classes.to_modes(sources))) - own
    # The classes' spectra hold the direct terms of the mean pair; each pair has its own.
    mean = (rates.chance * rates.weights(point.w, point.w_ei))[:, None] * direct
    pairs -= mean
    pairs[: classes.blocks] -= mean[classes.reverse[: classes.blocks]].conj()
    if echo:
        pairs += echo.correction()
        direct[: classes.blocks] += echo.synaptic_boost()
    return pairs, direct


def spectra(rates: RateModel, point: OperatingPoint, phase: Phase, theory: TheoryName) -> Spectra:
    if theory == "paper":
        pairs, direct = _truncated(rates, point, phase)
    else:
        pairs, direct = _all_paths(rates, point, phase, nonlinear=theory == "full")
    blocks, ei = slice(rates.classes.blocks), rates.classes.ei
    inhibitory = pairs[ei] + point.w_ei[:, None] * direct[ei]
    return Spectra(
        pairs[blocks], direct[blocks], direct[rates.classes.reverse[blocks]].conj(), inhibitory
    )


def even_quadrature() -> tuple[Floats, Floats]:
    """Evenly spaced frequencies, for integrands that oscillate, and their two-sided weights."""
    even = np.arange(0, 2000.25, 0.25)
    return even, np.where(even > 0, 2, 1) * even[1]


def in_time(frequency: Floats, spectrum: Complexes, lag_ms: Floats) -> Floats:
    """The covariance function in Hz², at each lag."""
    even, _ = even_quadrature()
    samples = 8 * (even.size - 1)
    covariance = np.fft.irfft(CubicSpline(frequency, spectrum)(even), samples) * samples * even[1]
    period_ms = 1000 / even[1]
    times = np.arange(samples + 1) * period_ms / samples
    return np.interp(np.mod(lag_ms, period_ms), times, np.append(covariance, covariance[0]))
