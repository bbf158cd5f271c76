"""Spike train cross-spectra at an operating point, in each of the three theories."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from stdp_assemblies.config.schema import Phase, TheoryName
from stdp_assemblies.model.quantities import Floats, assembly_size, epsilon
from stdp_assemblies.theory.neuron import Complexes
from stdp_assemblies.theory.nonlinear import Echo
from stdp_assemblies.theory.operating_point import Loops, OperatingPoint, RateModel
from stdp_assemblies.theory.volterra import noise_spectrum

REST = Phase(minutes=1)


class Spectra(NamedTuple):
    """Neurons i and j have the cross-spectrum  indirect + w_ij · direct + w_ji · conj(direct)."""

    indirect: Floats  # [within or between, frequency]
    direct: Complexes  # likewise
    inhibitory: Complexes  # of an excitatory neuron with an inhibitory one that projects to it

    def of_pairs(self, kind: int, forward: float, backward: float) -> Complexes:
        direct = self.direct[kind]
        return self.indirect[kind] + forward * direct + backward * direct.conj()


def _kernels(rates: RateModel, point: OperatingPoint) -> tuple[Complexes, Complexes]:
    """ε K_EE and ε K_EI: an excitatory neuron's response to one spike, per unit of weight."""
    synapses, unit = rates.model.synapses, epsilon(rates.model.network) / 1000
    return (
        point.exc.susceptibility * rates.exc_filter * (unit * synapses.tau_exc_ms),
        point.exc.susceptibility * rates.inh_filter * (unit * synapses.tau_inh_ms),
    )


def external_spectrum(rates: RateModel, point: OperatingPoint) -> Floats:
    """Linear response to shared input, per unit of c."""
    model = rates.model
    squared = point.exc.susceptibility.real**2 + point.exc.susceptibility.imag**2
    return noise_spectrum(model.neuron, model.drive.sigma) * squared


def common_input_spectra(rates: RateModel, point: OperatingPoint) -> tuple[Floats, Floats]:
    """From one assembly and from the inhibitory neurons, per unit of p² and of p_EI²."""
    network, (from_exc, from_inh) = rates.model.network, _kernels(rates, point)
    return (
        assembly_size(network) * abs(from_exc) ** 2 * point.exc.spectrum,
        network.n_inh * abs(from_inh) ** 2 * point.inh.spectrum,
    )


def _truncated(rates: RateModel, point: OperatingPoint, phase: Phase) -> Spectra:
    network, m = rates.model.network, rates.assemblies
    p_aa, p_ab = network.p_ee * point.w_aa, network.p_ee * point.w_ab
    exc, inh = common_input_spectra(rates, point)
    indirect = (
        np.outer([phase.c_within, phase.c_between], external_spectrum(rates, point))
        + np.outer([p_aa**2 + (m - 1) * p_ab**2, 2 * p_aa * p_ab + (m - 2) * p_ab**2], exc)
        + (network.p_ei * point.w_ei) ** 2 * inh
    )
    direct = _kernels(rates, point)[0] * point.exc.spectrum
    return Spectra(indirect, np.array([direct, direct]), np.zeros_like(direct))


def _propagate(
    loops: Loops, m: int, within: Floats, between: Floats, inh: Floats | float
) -> tuple[Floats, Complexes]:
    """(1 − K W)⁻¹ sources (1 − K W)⁻ᴴ: population spectra [within, between], and of E with I."""
    common, squared = (within + (m - 1) * between) / m, abs(loops.determinant()) ** 2
    together = (abs(1 - loops.ii) ** 2 * common + abs(loops.ei) ** 2 * inh) / squared
    apart = (within - between) / abs(1 - loops.difference) ** 2 / m
    exc_inh = (1 - loops.ii) * loops.ie.conj() * common + loops.ei * (1 - loops.ee).conj() * inh
    return np.array([together + (m - 1) * apart, together - apart]), exc_inh / squared


def _all_paths(rates: RateModel, point: OperatingPoint, phase: Phase, nonlinear: bool) -> Spectra:
    network, loops = rates.model.network, rates.loops(point)
    sources = np.outer([phase.c_within, phase.c_between], external_spectrum(rates, point))
    echo = Echo(rates, point, phase) if nonlinear and phase.c_within > 0 else None
    if echo:
        sources += echo.white_sources()
    own, own_inh = point.exc.spectrum / assembly_size(network), point.inh.spectrum / network.n_inh
    pairs, exc_inh = _propagate(loops, rates.assemblies, sources[0] + own, sources[1], own_inh)
    pairs[0] -= own
    if echo:
        correction = echo.correction()
        pairs, exc_inh = pairs + correction[:2].real, exc_inh + correction[2]
    # The population spectra hold the direct terms of the mean pair; each pair has its own.
    from_exc, from_inh = _kernels(rates, point)
    direct = from_exc * point.exc.spectrum
    pairs -= np.outer([point.w_aa, point.w_ab], 2 * network.p_ee * direct.real)
    exc_inh += (1 - network.p_ei) * point.w_ei * from_inh * point.inh.spectrum
    boost = echo.synaptic_boost() if echo else np.zeros((2, 1))
    charge = epsilon(network) * rates.model.synapses.tau_exc_ms / 1000
    return Spectra(pairs, direct + charge * boost * point.exc.spectrum, exc_inh)


def spectra(rates: RateModel, point: OperatingPoint, phase: Phase, theory: TheoryName) -> Spectra:
    if theory == "paper":
        return _truncated(rates, point, phase)
    return _all_paths(rates, point, phase, nonlinear=theory == "full")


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
    return np.interp(lag_ms, np.arange(samples) * period_ms / samples, covariance, period=period_ms)
