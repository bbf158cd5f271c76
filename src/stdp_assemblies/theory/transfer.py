"""The single neuron's response, tabulated over its mean input."""

import functools
import warnings

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from stdp_assemblies.config.schema import Drive, Model, Neuron, Transfer
from stdp_assemblies.errors import TheoryError, TheoryWarning
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.theory.neuron import Complexes, single_neuron
from stdp_assemblies.theory.voltage_grid import input_for_rate, rheobase

_MAX_FREQUENCY_HZ = 5000
_EVEN_BELOW_HZ = 10
_INPUTS = 49
SILENT_HZ = 0.1
_SILENT_LOG_DROP = 12


def tabulate(model: Model) -> xr.Dataset:
    neuron, sigma, table = model.neuron, model.drive.sigma, model.transfer
    steps = np.linspace(0, np.arcsinh(_MAX_FREQUENCY_HZ / _EVEN_BELOW_HZ), table.frequencies)
    frequency = _EVEN_BELOW_HZ * np.sinh(steps)
    # The trapezoid rule in `steps`, over negative frequencies too.
    quadrature = 2 * _EVEN_BELOW_HZ * np.cosh(steps) * steps[1]
    quadrature[[0, -1]] /= 2

    # Inputs lie densest around the rheobase, where the response bends.
    highest = min(table.max_rate_hz, 900 / max(neuron.refractory_ms, 1e-9))
    ends = np.array([input_for_rate(neuron, sigma, rate) for rate in (table.min_rate_hz, highest)])
    centre, width = rheobase(neuron), neuron.g_leak * sigma
    low, high = np.arcsinh((ends - centre) / width)
    inputs = centre + width * np.sinh(np.linspace(low, high, _INPUTS))
    responses = [single_neuron(neuron, sigma, mu, frequency) for mu in inputs]
    rate, susceptibility, spectrum = map(np.array, zip(*responses, strict=True))
    both, gain = ("mu", "frequency"), "Hz/(µA/cm²)"
    return dataset(
        {
            "rate": labelled("mu", rate, "Hz", "stationary rate"),
            "susceptibility_real": labelled(both, susceptibility.real, gain, "real part"),
            "susceptibility_imag": labelled(both, susceptibility.imag, gain, "imaginary part"),
            "spectrum": labelled(both, spectrum, "Hz", "power spectrum of the spike train"),
            "quadrature": labelled("frequency", quadrature, "Hz", "weights of integration"),
        },
        mu=labelled("mu", inputs, "µA/cm²", "mean input"),
        frequency=frequency,
    )


@functools.lru_cache(maxsize=16)
def _remembered(neuron: Neuron, sigma: float, table: Transfer) -> xr.Dataset:
    return tabulate(Model(neuron=neuron, drive=Drive(sigma=sigma), transfer=table))


def transfer_table(model: Model) -> xr.Dataset:
    """As `tabulate`, but once for each neuron."""
    return _remembered(model.neuron, model.drive.sigma, model.transfer)


def table_or_explanation(model: Model) -> xr.Dataset:
    """One point of a sweep must not stop the others; whatever reads the table reports `status`."""
    try:
        return transfer_table(model)
    except TheoryError as error:
        warnings.warn(str(error), TheoryWarning, stacklevel=2)
        return xr.Dataset(attrs={"status": str(error)})


class Table:
    """Interpolates a table. Below one that starts at a negligible rate, a neuron is silent."""

    def __init__(self, table: xr.Dataset) -> None:
        if "status" in table.attrs:
            raise TheoryError(table.attrs["status"])
        self.inputs: Floats = table["mu"].values
        self.frequency: Floats = table["frequency"].values
        self.quadrature: Floats = table["quadrature"].values
        self.rates: Floats = table["rate"].values
        self._log_rate = CubicSpline(self.inputs, np.log(self.rates), extrapolate=False)
        self.lowest_input = -np.inf if self.rates[0] < SILENT_HZ else float(self.inputs[0])
        susceptibility = (
            table["susceptibility_real"].values + 1j * table["susceptibility_imag"].values
        )
        per_rate = np.stack([susceptibility, table["spectrum"].values], axis=1)
        self._per_rate = CubicSpline(self.inputs, per_rate / self.rates[:, None, None])

    def log_rate(self, mu: Floats, derivative: int = 0) -> Floats:
        """Below the table it falls by a bounded amount, with no kink for Newton's method."""
        inside = self._log_rate(np.maximum(mu, self.inputs[0]), derivative)
        if mu.min() >= self.inputs[0]:
            return inside
        below = np.minimum(mu - self.inputs[0], 0) * self._log_rate(self.inputs[0], 1)
        fading = np.exp(below / _SILENT_LOG_DROP)
        silent = inside * fading if derivative else inside + _SILENT_LOG_DROP * (fading - 1)
        return np.where(mu < self.lowest_input, np.nan, silent)

    def outside(self, what: str) -> TheoryError:
        return TheoryError(
            f"{what} lies outside the table of {self.rates[0]:.3g} to {self.rates[-1]:.3g} Hz; "
            "unless activity runs away, widen it with transfer.min_rate_hz and transfer.max_rate_hz"
        )

    def responses(self, mu: Floats) -> tuple[Floats, Complexes, Floats]:
        """Rate, susceptibility and spectrum at each of these inputs."""
        rate = np.exp(self.log_rate(mu))
        if np.isnan(rate).any():
            raise self.outside(f"the rate at an input of {mu[np.isnan(rate)][0]:.3g} µA/cm²")
        both = rate[:, None, None] * self._per_rate(np.maximum(mu, self.inputs[0]))
        return rate, both[:, 0], both[:, 1].real
