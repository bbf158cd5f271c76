"""Rate, susceptibility and spectrum of one neuron, by threshold integration (Richardson 2007).

Fourier transforms are ∫ f(t) exp(−iωt) dt, so a lagging response has a negative phase.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.populations import Neuron
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.single_neuron.voltage_grid import make_grid, stationary_state

Complexes = NDArray[np.complex128]

# Zero frequency is the limit 0/0; this fraction of the slowest scale stands in for it.
_NEARLY_ZERO = 1e-4
_SILENT_HZ = 1e-100
_RESCALE_EVERY = 16


class Response(NamedTuple):
    rate: float
    susceptibility: Complexes  # Hz per µA/cm²
    spectrum: Floats  # Hz; tends to the rate


def single_neuron(neuron: Neuron, sigma: float, mu: float, frequency: Floats) -> Response:
    """The rate r, the susceptibility A(f) and the spike train's power spectrum C0(f).

    The neuron (Eq. 18) gets the mean input `mu` in µA/cm², and white noise that would give its
    passive voltage the standard deviation `sigma` in mV. A Poisson neuron ignores both. `frequency`
    is in Hz. The spectrum is that of a renewal process, because each spike resets the neuron's
    whole state.
    """
    if neuron.model == "poisson":
        flat = np.ones(frequency.size)
        return Response(neuron.rate_hz, neuron.gain * flat.astype(complex), neuron.rate_hz * flat)
    grid = make_grid(neuron, sigma, mu)
    rate, density = stationary_state(grid, neuron)
    if rate < _SILENT_HZ:
        raise TheoryError(f"the neuron is silent at an input of {mu:g} µA/cm²; raise drive.mu")
    up, down = grid.flux_coefficients()
    up_slope, down_slope = grid.flux_slopes()
    driven_flux = (up_slope * density - down_slope * np.append(density[1:], 0)) / rate
    slowest = min(rate, 1000 * neuron.g_leak / neuron.capacitance)
    omega = np.maximum(2 * np.pi * frequency, _NEARLY_ZERO * slowest)

    # Three solutions, from the threshold down: a unit flux that leaves at the threshold, one that
    # enters at the reset, and the effect of modulating the input.
    leaving, entering, modulated = range(3)
    flux, amount = np.zeros((2, 3, omega.size), complex)
    flux[leaving] = 1
    scale, storage = np.ones(omega.size), 1j * omega * grid.spacing
    for k in range(density.size - 1, -1, -1):
        amount *= down[k]
        amount += flux
        amount[modulated] -= driven_flux[k] * scale
        amount *= 1 / up[k]
        flux += storage * amount
        if k == grid.reset:
            flux[entering] -= scale
        if k % _RESCALE_EVERY == 0:
            shrink = 1 / np.maximum(abs(flux[leaving]), 1)
            flux, amount, scale = flux * shrink, amount * shrink, scale * shrink

    # No flux passes the lower end.
    returned = flux[entering] * np.exp(-1j * omega * neuron.refractory_ms / 1000)
    susceptibility = -rate * flux[modulated] / (flux[leaving] + returned)
    susceptibility.imag[frequency == 0] = 0
    renewal = (flux[leaving] - returned) / (flux[leaving] + returned)
    return Response(rate, susceptibility, rate * renewal.real)
