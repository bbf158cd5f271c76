"""The size of what the theories leave out, at one operating point. `validity` judges it.

A variance of an input is that of the voltage it causes in a passive membrane, as a multiple of σ².
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import ExcitatoryStdp
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import window
from stdp_assemblies.theory.covariances import own_spectra
from stdp_assemblies.theory.nonlinear import filtered
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.volterra import noise_spectrum


class Fluctuations(NamedTuple):
    """The variances are by class, the inhibitory one last."""

    recurrent: Floats  # from the network's own spikes
    shared: Floats  # from the shared input together with its echo
    # From the shared input after it has passed through the network. Where inhibition does not
    # cancel the echo, it adds to the input, and this is the variance that it adds.
    echo: Floats
    amplification: float  # of the least damped mode: 1 / min |1 − λ(f)| over eigenvalues of K W

    def or_larger(self, other: "Fluctuations") -> "Fluctuations":
        return Fluctuations(
            np.maximum(self.recurrent, other.recurrent),
            np.maximum(self.shared, other.shared),
            np.maximum(self.echo, other.echo),
            max(self.amplification, other.amplification),
        )


def fluctuations(rates: RateModel, point: OperatingPoint, phase: Phase) -> Fluctuations:
    """In linear response, as in `all_paths` of docs/theory.md."""
    classes, neuron = rates.classes, rates.model.neuron
    noise = noise_spectrum(neuron, rates.model.drive.sigma)
    tau = neuron.capacitance / neuron.g_leak / 1000
    membrane = rates.table.quadrature * 2 * tau / (1 + (rates.omega * tau) ** 2) / noise

    def variance(transfer: NDArray[Any], spectrum: NDArray[Any]) -> Floats:
        passed = filtered(transfer, classes.to_modes(spectrum))
        return classes.to_entries(passed)[classes.own].real @ membrane

    synapses = classes.to_modes(rates.strengths(point)[:, None] * rates.filters)
    response = classes.to_modes(classes.is_own[:, None] * point.susceptibility[classes.target])
    loops = synapses @ response
    identity = np.eye(loops.shape[1])
    spreading = np.linalg.inv(identity - loops)
    # A neuron hears the rates of whole classes, and the scatter of its own sample of their spikes.
    charges = rates.charge * rates.weights(point.w, point.w_ei)
    sampled = charges**2 * rates.chance * (1 - rates.chance) * classes.size[classes.source]
    scatter = sampled * ((abs(rates.filters) ** 2 * point.spectrum[classes.source]) @ membrane)
    together = variance(spreading @ synapses, own_spectra(rates, point))
    external = noise * classes.stimulus(phase).correlation(rates.omega)
    shared = variance(spreading, external)
    added = np.subtract(shared, variance(identity[None], external))
    return Fluctuations(
        classes.summed(scatter).sum(axis=1) + together,
        shared,
        np.maximum(variance(spreading - identity, external), added),
        1 / abs(1 - np.linalg.eigvals(loops)).min(),
    )


def change_at_a_jump(rule: ExcitatoryStdp, before: Floats, after: Floats) -> Floats:
    """The weight change [post, pre] that stationary rates miss when the rates jump, in Hz.

    Spike pairs that straddle the jump have one rate from each side. Of those at lag s there are |s|
    times the product of the two rates, so each side of the window counts with ∫ |s| L(s) ds.
    """
    causal, acausal = (
        sum(term.amplitude * (term.tau_ms / 1000) ** 2 for term in terms)
        for terms in (window(rule).causal, window(rule).acausal)
    )
    stationary = (np.outer(before, before) + np.outer(after, after)) / 2
    straddling = np.outer(after, before) - stationary
    return causal * straddling + acausal * straddling.T
