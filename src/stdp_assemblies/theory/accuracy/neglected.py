"""The size of what the theories leave out, at one operating point. `doubts` weighs it.

A variance of an input is that of the voltage it causes in a passive membrane, as a multiple of σ².
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.neurons import IntegrateAndFire
from stdp_assemblies.model.population import Population
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import Rule
from stdp_assemblies.theory.network.covariances import own_spectra
from stdp_assemblies.theory.network.linear_response import filtered
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.single_neuron.voltage_grid import noise_spectrum

# A load takes the input as Gaussian, and its sources as Poisson trains.
_BEYOND_A_LOAD = 0.1


class Fluctuations(NamedTuple):
    """The first four are variances, by class."""

    recurrent: Floats  # from the network's own spikes
    shared: Floats  # from the shared input together with its echo
    # From the shared input after it has passed through the network. Where inhibition does not
    # cancel the echo, it adds to the input, and this is the variance that it adds.
    echo: Floats
    # Of a Poisson neuron's rate, over its squared mean, if its input can take it below zero.
    clipping: Floats
    amplification: float  # of the least damped mode: 1 / min |1 − λ(f)| over eigenvalues of K W


def variance_weights(
    response: Any, mu: Floats, can_be_silenced: bool, omega: Floats
) -> tuple[Floats, Floats]:
    """Factors by mean input `mu` and by frequency, which take an input's spectrum to its variance.

    `response` is one of a network's. For a Poisson neuron that an input can silence, the variance
    is of its rate over its squared mean.
    """
    neuron = response.neuron
    if not isinstance(neuron, IntegrateAndFire):
        rate = np.maximum(abs(neuron.rate_hz + neuron.gain * mu), 1e-9)
        return can_be_silenced * (neuron.gain / rate) ** 2, np.ones(omega.size)
    tau, noise = neuron.tau_ms / 1000, noise_spectrum(neuron, response.sigma)
    return np.full(mu.shape, 1 / noise), 2 * tau / (1 + (omega * tau) ** 2)


def is_inhibited(circuit: Circuit, population: Population) -> bool:
    return any(x.post == population and x.sign < 0 and x.has_synapses for x in circuit.projections)


def _by_class(network: RateModel, point: OperatingPoint, phase: Phase) -> Floats:
    """[class, frequency]: the `variance_weights`, with those of the integral."""
    rows, added = [], network.classes.stimulus(phase).mu
    for k, each in enumerate(network.classes.homes):
        neuron, can_be_silenced = network.responses[k].neuron, is_inhibited(network.circuit, each)
        if not isinstance(neuron, IntegrateAndFire):
            can_be_silenced |= neuron.rate_hz + neuron.gain * added[k] < 0
        scale, passed = variance_weights(
            network.responses[k], point.mu[k], can_be_silenced, network.omega
        )
        rows.append(scale * passed)
    return np.array(rows) * network.quadrature


def _largest_eigenvalue(matrices: NDArray[Any]) -> float:
    """In magnitude, over a stack. A norm of a power bounds it, and rules out most matrices."""
    bounds = np.linalg.norm(np.linalg.matrix_power(matrices, 8), 1, axis=(1, 2)) ** (1 / 8)
    found = abs(np.linalg.eigvals(matrices[bounds.argmax()])).max()
    return float(abs(np.linalg.eigvals(matrices[bounds > found])).max(initial=found))


def _stationary_fluctuations(
    network: RateModel, point: OperatingPoint, phase: Phase
) -> Fluctuations:
    """In linear response, as in `all_paths` of docs/theory.md."""
    classes = network.classes
    weights = _by_class(network, point, phase)
    is_poisson = np.array([not each.membrane for each in classes.homes])

    def variance(transfer: NDArray[Any], spectrum: NDArray[Any]) -> Floats:
        passed = filtered(transfer, classes.to_modes(spectrum))
        return (classes.to_entries(passed)[classes.own].real * weights).sum(axis=1)

    synapses = classes.to_modes(network.transmission(point))
    response = classes.to_modes(classes.is_own[:, None] * point.susceptibility[classes.target])
    loops = synapses @ response
    identity = np.eye(loops.shape[1])
    spreading = np.linalg.inv(identity - loops)
    # A neuron hears the rates of whole classes, and the scatter of its own sample of their spikes.
    scatter = np.zeros(classes.target.size)
    for name, each in network.blocks.items():
        sampled = each.charge * each.per_weight * point.w[name] ** 2 * (1 - each.probability)
        sampled += each.charge * each.per_weight * each.drawn_variance
        spectrum = abs(each.filter) ** 2 * point.spectrum[each.source]
        if each.projection.post.name in network.reference.loaded:  # the load has the rest
            sampled *= _BEYOND_A_LOAD
        scatter[each.entries] += sampled * (spectrum * weights[each.target]).sum(axis=1)
    together = variance(spreading @ synapses, own_spectra(network, point))
    recurrent = classes.summed(scatter).sum(axis=1) + together
    external = network.noise[:, None] * classes.stimulus(phase).correlation(network.omega)
    shared = variance(spreading, external)
    added = np.subtract(shared, variance(identity[None], external))
    return Fluctuations(
        recurrent * ~is_poisson,
        shared * ~is_poisson,
        np.maximum(variance(spreading - identity, external), added) * ~is_poisson,
        (recurrent + shared) * is_poisson,
        max(_largest_eigenvalue(spreading), 1 / abs(network.contrast_feedback(point)).min()),
    )


def fluctuations(network: RateModel, point: OperatingPoint, phase: Phase) -> Fluctuations:
    """Under a rhythm, their means over the cycle."""
    moments = point.over_time(phase)
    parts = [_stationary_fluctuations(network, each.point, each.phase) for each in moments]
    shares = [each.share for each in moments]
    return Fluctuations(*(np.dot(shares, field) for field in zip(*parts, strict=True)))


def change_at_a_jump(rule: Rule, before: Floats, after: Floats) -> Floats:
    """The weight change [post, pre] that stationary rates miss when the rates jump, in Hz.

    Spike pairs that straddle the jump have one rate from each side. Of those at lag s there are |s|
    times the product of the two rates, so each side of the window counts with ∫ |s| L(s) ds.
    """
    causal, acausal = (
        sum(term.amplitude * (term.tau_ms / 1000) ** 2 for term in terms)
        for terms in (rule.causal, rule.acausal)
    )
    stationary = (np.outer(before, before) + np.outer(after, after)) / 2
    straddling = np.outer(after, before) - stationary
    return causal * straddling + acausal * straddling.T


def folded(before: Floats, room: Floats, noise: Floats, push: Floats, decay: Floats) -> Floats:
    """After one step, how far reflection at a bound has moved a mean weight away from it.

    That distance e obeys de = noise / 2 (room + e) − push − decay · e, which is solved implicitly.
    Over the step, `noise` is the growth of the variance, and `push` the drift into the bound.
    At the bound, e settles at the exact mean of a reflected walk, noise / 2 push.
    """
    free, factor = before - push, 1 + decay
    root = np.sqrt((factor * room + free) ** 2 + 2 * factor * noise)
    return np.asarray((root + free - factor * room) / (2 * factor))


def can_run_away(circuit: Circuit) -> bool:
    return any(x.pre == x.post and not x.inhibits and x.has_synapses for x in circuit.projections)


def settling_s(circuit: Circuit) -> float:
    """The longest time in which a rate follows its input. A Poisson neuron has its synapses'."""
    populations = [each for each in circuit.populations if each.size]
    connected = [each for each in circuit.projections if each.has_synapses]
    times_ms = [each.membrane.tau_ms for each in populations if each.membrane]
    times_ms += [each.adaptation.tau_ms for each in populations if each.adaptation]
    times_ms += [each.synapse.tau_ms for each in connected if not each.post.membrane]
    for own in filter(None, (each.short_term for each in connected)):
        times_ms += [own.recovery_ms, own.facilitation_ms]
    return max(times_ms, default=0) / 1000
