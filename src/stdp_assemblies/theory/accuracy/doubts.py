"""The measure of each `Term` at one operating point of a block theory."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from stdp_assemblies.model.connections import FixedInDegree
from stdp_assemblies.model.neurons import PoissonNeuron
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.accuracy import terms
from stdp_assemblies.theory.accuracy.neglected import fluctuations
from stdp_assemblies.theory.accuracy.terms import Term
from stdp_assemblies.theory.limits.scope import lag_ms
from stdp_assemblies.theory.mechanisms.load import PlainNeuron
from stdp_assemblies.theory.network.covariances import NonlinearCovariances
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.rhythms.stages import Rhythm
from stdp_assemblies.theory.single_neuron.transfer import TransferTable

TERMS = (
    *(terms.USUAL, terms.UNLIKE, terms.VARIANCE, terms.SHARED, terms.EXCITATORY_ECHO),
    *(terms.SAMPLE, terms.GRAIN, terms.CLOSURE, terms.TWICE),
    *(terms.INSTABILITY, terms.COLOUR, terms.MOVED_LOAD, terms.ADAPTATION, terms.SHORT_TERM),
    *(terms.FEW, terms.CLIPPING, terms.TRIPLETS, terms.LAG, terms.SHORT_PHASES, terms.RHYTHM),
    *(terms.FOLDED, terms.RUNAWAY),
)
FACTORS = np.array([(each.of_rates, each.of_covariances) for each in TERMS]).T
HOPELESS = 3  # a larger relative error would say no more


class Doubts(NamedTuple):
    """Relative errors, by the terms in `TERMS`."""

    rates: Floats  # [term, class], with the network's feedback but without homeostasis
    covariances: Floats  # [term]


def rectified(variance: Any) -> Any:
    """How much a floor at 0 raises a normal variable with the mean 1 and this variance."""
    deviation = np.sqrt(variance) + 1e-9
    score = 1 / deviation
    return deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - ndtr(-score)


def _unlike_inputs(
    network: RateModel, point: OperatingPoint, spread: Mapping[str, float]
) -> Floats:
    """[class]: the variance of the mean input among its neurons, in (µA/cm²)².

    `spread` is the standard deviation of a neuron's summed weights, where a trial has given them.
    """
    total = np.zeros(point.rate.size)
    for name, each in network.blocks.items():
        by_chance = not isinstance(each.projection.connection, FixedInDegree)
        squares = by_chance * (1 - each.probability) * point.w[name] ** 2 + each.drawn_variance
        per_weight = (each.charge * point.rate[each.source]) ** 2
        total += np.bincount(each.target, each.in_degree * squares * per_weight, total.size)
        total[np.unique(each.target)] += spread.get(name, 0) ** 2 * per_weight.max()
    return total


def _single_effect(network: RateModel, point: OperatingPoint) -> Floats:
    """[class]: the spikes that one spike causes in another neuron of the class, on average.

    Where that is large, it matters which synapses exist and how each learns. Only synapses that
    join all neurons with one fixed weight are just like their mean.
    """
    uneven = {
        each.name: point.w[each.name] * bool(each.p < 1 or each.listed or each.drawn or each.learns)
        for each in network.circuit.projections
    }
    own = network.strengths(uneven)[network.classes.own] / np.maximum(network.classes.size - 1, 1)
    return np.maximum(own * point.susceptibility[:, 0].real, 0)


def _short_term(network: RateModel, point: OperatingPoint) -> tuple[Floats, float]:
    """The mean input [class] that depends on its sources' intervals, and the strongest effect."""
    total, largest = np.zeros(point.rate.size), 0.0
    for name, each in network.blocks.items():
        if (own := each.projection.short_term) and each.projection.has_synapses:
            spikes = point.rate[each.source] / 1000
            depressed = 1 - 1 / (1 + own.use * spikes * own.recovery_ms)
            facilitated = (1 - own.use) * (1 - 1 / (1 + spikes * own.facilitation_ms))
            irregularity = point.spectrum[each.source, 0] / np.maximum(1000 * spikes, 1e-9)
            share = depressed * own.use * (0.1 + abs(1 - irregularity)) + facilitated / 4
            mean = abs(each.charge) * each.in_degree * point.w[name] * point.rate[each.source]
            total += np.bincount(each.target, share * mean, total.size)
            largest = max(largest, float((depressed + facilitated).max()))
    return total, largest


def _of_loads(network: RateModel, point: OperatingPoint, phase: Phase) -> Floats:
    """[3, class]: the colour and the grain of its noise, and how far its load has moved."""
    measures = np.zeros((3, point.rate.size))
    if network.load:
        stimulus = network.classes.stimulus(phase)
        drive = network.drive + stimulus.mu
        plain = network.load.plain_neurons(point.w, point.rate, drive, stimulus.poisson_hz)
        for k, now in enumerate(plain):
            if isinstance(now, PlainNeuron):
                was = network.reference.loaded[network.classes.homes[k].name].plain
                ratios = now.sigma / was.sigma, now.neuron.g_leak / was.neuron.g_leak
                measures[:, k] = now.colour, now.grain, abs(np.log(ratios)).sum()
    return measures


def adaptation_measure(response: Any) -> float:
    """Its jump at a spike, and the part of the voltage's noise that it takes back, over σ."""
    if not isinstance(response, TransferTable):
        return 0.0
    neuron, own = response.neuron, response.neuron.adaptation
    following = abs(own.a) * neuron.tau_ms / (neuron.tau_ms + own.tau_ms)
    return float((abs(own.b) / response.sigma + following) / neuron.g_leak)


def _lacks_third_cumulants(network: RateModel, point: OperatingPoint) -> bool:
    """The point's `traces` have those of plain neurons with a membrane."""
    for each in network.circuit.plastic:
        assert each.rule
        for term, end in (each.rule.post_triplet, each.post), (each.rule.pre_triplet, each.pre):
            is_driven = isinstance(end.neuron, PoissonNeuron) and end.neuron.gain
            if term.amplitude and (not point.traces or is_driven or end.adaptation):
                return True
    return False


def _of_closure(network: RateModel, point: OperatingPoint, phase: Phase) -> float:
    """From the share of all cross-spectra that the closure adds. It is large if that diverges."""
    _, phase, point = max(point.over_time(phase), key=lambda each: each.point.rate.sum())
    if point.variance is None or not network.classes.stimulus(phase).lags.size:
        return 0.0
    found = NonlinearCovariances(network, point, phase)
    assert found.terms
    pairs = network.classes.pairs
    added, whole = (
        pairs @ abs(x) @ network.quadrature for x in (found.terms.echo_spectra, found.pairs)
    )
    share = float(added / max(whole, 1e-300))
    # The powers and the factor are empirical, like the factors of `terms`.
    return share**3 + 2.5 * share**2 * found.terms.diverged**8


def capped(by_term: Floats, most: Any = HOPELESS) -> Floats:
    """Scaled down where their sum is larger."""
    return np.asarray(by_term / np.maximum(by_term.sum(axis=0) / most, 1))


def doubts_at(
    network: RateModel, point: OperatingPoint, phase: Phase, spread: Mapping[str, float]
) -> Doubts:
    classes, now = network.classes, fluctuations(network, point, phase)
    counts = (classes.size > 0) & (point.rate > 0)
    rate, slope = np.maximum(point.rate, 1e-12), point.susceptibility[:, 0].real
    steepness = abs(slope) / rate  # the relative change of a rate for each unit of input
    sigmas = [
        x.neuron.g_leak * x.sigma if isinstance(x, TransferTable) else 0 for x in network.responses
    ]
    per_sigma, has_membrane = steepness * sigmas, np.greater(sigmas, 0)
    excite = {x.pre for x in network.circuit.projections if not x.inhibits and x.has_synapses}
    echo = now.echo * [each in excite for each in classes.homes]
    drive_spread = steepness * [each.drive.mu_spread for each in classes.homes]
    scatter = _unlike_inputs(network, point, spread) * steepness**2
    unlike = (scatter + drive_spread**4) * has_membrane
    colour, grain, moved = _of_loads(network, point, phase)
    adapting = np.array([adaptation_measure(each) for each in network.responses])
    (released, depressed), few = _short_term(network, point), _single_effect(network, point)
    any_membrane, amplification = has_membrane.any(), now.amplification
    bursts = any_membrane * (amplification - 1) ** 2 * (now.recurrent + now.echo)
    closure, stimulus = _of_closure(network, point, phase), classes.stimulus(phase)
    twice = (stimulus.lags != 0) @ stimulus.shares[:, classes.own]
    cycles = 60 * phase.minutes / phase.period_s if isinstance(phase, Rhythm) else 0
    by_rhythm = cycles and 0.02 + 0.5 / cycles
    # For each term, its measure for the rates and for the covariances.
    measures: dict[Term, tuple[Any, Any]] = {
        terms.USUAL: (has_membrane * 1.0, any_membrane * 1.0),
        terms.UNLIKE: (unlike, unlike),
        terms.SAMPLE: (np.sqrt(scatter / np.maximum(classes.size, 1)), 0),
        terms.VARIANCE: (now.recurrent * per_sigma, now.recurrent),
        terms.SHARED: (now.echo * per_sigma, now.shared**2),
        terms.EXCITATORY_ECHO: (echo * amplification, echo * amplification),
        terms.CLOSURE: (closure * has_membrane, closure),
        terms.TWICE: (twice * per_sigma, twice),
        terms.INSTABILITY: (bursts, bursts),
        terms.COLOUR: (colour * per_sigma, colour),
        terms.GRAIN: (grain * np.sqrt(per_sigma), grain),
        terms.MOVED_LOAD: (moved**2, moved),
        terms.ADAPTATION: (adapting * per_sigma, adapting),
        terms.SHORT_TERM: (released * steepness, depressed),
        terms.FEW: (few * amplification, few * amplification),
        terms.CLIPPING: (rectified(now.clipping), ndtr(-1 / np.sqrt(now.clipping + 1e-18))),
        terms.TRIPLETS: (
            0,
            _lacks_third_cumulants(network, point) or bool(point.traces) * 3 * closure,
        ),
        terms.LAG: (0, lag_ms(phase) / (60_000 * phase.minutes)),
        terms.RHYTHM: (by_rhythm * has_membrane, by_rhythm),
    }
    # These depend on the course of the experiment, so `block_errors` measures them.
    measures |= dict.fromkeys((terms.SHORT_PHASES, terms.FOLDED, terms.RUNAWAY), (0, 0))
    own, covariances = np.array([[counts * x for x in measures[y]] for y in TERMS]).swapaxes(0, 1)
    as_input = FACTORS[0, :, None] * own * rate / np.where(slope > 0, slope, np.inf)
    rates = as_input @ abs(classes.summed(network.static_response(point))).T / rate
    return Doubts(capped(rates * counts), capped(FACTORS[1] * covariances.max(axis=1)))
