"""What the search asks for besides the claims that theory can judge.

Five claims need single spikes. For those of Figure 2F, `full` stands in for the measured curves.
For those of Figure 3D and E, the search asks that the frozen network has no state of steady fast
firing to fall into, since in simulations it bursts only where there is none. For Figure 4H, it asks
that training adds more than the spread of single weights hides.
"""

import functools
from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.optimize import bisect

from stdp_assemblies.analysis.spikes import LAG_MS
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.neurons import IntegrateAndFire
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.claims.claims import above, all_of, below
from stdp_assemblies.paper.claims.evidence import NOTABLE, Timeline, change, relative_change
from stdp_assemblies.paper.figures.catalog import claims_of
from stdp_assemblies.paper.figures.common.network import rule, weight
from stdp_assemblies.paper.figures.common.predicted import paper_network
from stdp_assemblies.paper.figures.common.selections import protocol, with_combinations
from stdp_assemblies.paper.figures.common.sources import Sources
from stdp_assemblies.paper.network import EE, EI, EXC, IE, II
from stdp_assemblies.paper.theory.network import PaperNetwork, inhibitory_weight
from stdp_assemblies.results.labels import dataset
from stdp_assemblies.results.parts import bundle
from stdp_assemblies.studies.ranges import rounded
from stdp_assemblies.theory.network.covariances import REST, in_time
from stdp_assemblies.theory.network.homeostasis import input_per_weight
from stdp_assemblies.theory.single_neuron.voltage_grid import input_for_rate

PLAUSIBLE_RATE = "plausible_inhibitory_rate"
DESCRIPTIONS = {
    PLAUSIBLE_RATE: "The inhibitory rate is plausible",
    "plastic_stays_stable": "Fig. 3D: Plastic inhibition keeps strong excitation stable",
    "no_steady_fast_firing": "Fig. 3E: The frozen network has no state of steady fast firing",
    "both_depress": "Fig. 2E: Both p and q fall",
    "strong_assemblies": "Fig. 4B: Training leaves much stronger weights within assemblies",
    "clear_reinforcement": "Fig. 4B: The rest adds clearly to the weights within assemblies",
    "assemblies_stand_out": "Fig. 4H: The assemblies stand out from the spread of the weights",
    "similar_training": "Fig. 6: The training is similar to that of Figure 4",
}
NETWORK = (PLAUSIBLE_RATE, "plastic_stays_stable", "no_steady_fast_firing")
AT_REST = ("both_depress", "covariance_connected", "covariance_reciprocal")
SIZES = ("strong_assemblies", "clear_reinforcement", "similar_training", "assemblies_stand_out")
# No point that fails one of these is chosen.
REQUIRED = (PLAUSIBLE_RATE, *SIZES)
_FAST_HZ = 50
# At the defaults the network bursts, with fast firing possible from 0.986 of its weight.
_BURSTS_ABOVE = 0.98
# A tenth of these limits is already a comfortable margin.
_TENTHS = 10


def frozen_weight(model: Model, transfer: xr.Dataset) -> float:
    """The frozen w_EI at which the linear theory loses stability just at the model's w_EE."""
    network = PaperNetwork(model, transfer)

    def stability(w_ei: float) -> int:
        try:
            return 1 if network.instability(network.at(weight(model), w_ei)) is None else -1
        except TheoryError:
            return -1

    strongest = rule(model, EI).w_max
    if stability(strongest) == stability(0):
        return strongest if stability(0) < 0 else 0.0
    return rounded(bisect(stability, strongest, 0, xtol=1e-4))


@functools.cache
def _rates_and_inputs(neuron: IntegrateAndFire, sigma: float) -> tuple[Floats, Floats]:
    """The rate in Hz against the mean input, far beyond the theories' table."""
    rates = np.linspace(0.01, 0.96, 48) * 1000 / max(neuron.refractory_ms, 1)
    return rates, np.array([input_for_rate(neuron, sigma, rate) for rate in rates])


def fast_firing_weight(model: Model) -> float:
    """The lowest w_EE with a self-consistent excitatory rate above 50 Hz, at the frozen w_EI."""
    circuit, exc = model.circuit, model.circuit.population(EXC)
    (rates, inputs), mu = _rates_and_inputs(exc.neuron, exc.drive.sigma), exc.drive.mu
    per_weight = {each.name: input_per_weight(circuit, each) for each in circuit.projections}
    ei, ie, ii = (per_weight[name] * weight(model, name) for name in (EI, IE, II))
    inhibitory = np.interp(mu + ie * rates, inputs - ii * rates, rates)
    weights = (inputs - mu - ei * inhibitory) / (per_weight[EE] * rates)
    return float(weights[rates > _FAST_HZ].min())


def _room_for_homeostasis(network: PaperNetwork) -> float:
    """The share of its range that the I→E weight has left; −1 without a stable state."""
    try:
        point = network.require_stable(network.settled(weight(network.model)))
    except TheoryError:
        return -1
    return below(abs(inhibitory_weight(point)[0]), abs(rule(network.model, EI).w_max))


def network_margins(sources: Sources, max_inhibitory_rate_hz: float) -> dict[str, float]:
    """For NETWORK. The inhibitory rate is the one at the homeostatic fixed point."""
    usual = paper_network(sources, "asymmetric_trained")
    inhibitory_rate = usual.settled(weight(usual.model)).rate[-1]
    frozen = sources.model("frozen_inhibition")
    margins = (
        below(inhibitory_rate, max_inhibitory_rate_hz),
        _room_for_homeostasis(paper_network(sources, "plastic_inhibition")),
        above(fast_firing_weight(frozen), _BURSTS_ABOVE * weight(frozen)),
    )
    return {name: _TENTHS * margin for name, margin in zip(NETWORK, margins, strict=True)}


def _training(model: Model) -> float:
    return sum(phase.c_within * phase.minutes for phase in model.phases)


def size_margins(sources: Sources, limits: Mapping[str, float]) -> dict[str, float]:
    """For SIZES. `limits` are the keys of the section `calibration`."""
    model, run = sources.model("asymmetric_trained"), sources.get("average", "asymmetric_trained")
    when = Timeline.of(bundle(protocol=protocol(model)))
    within, between, *spreads = (
        np.interp(when.end, run["time"], run[name])
        for name in ("w_aa", "w_ab", "w_std_aa", "w_std_ab")
    )
    rise = relative_change(run["w_aa"], when.end, when.last)
    trainings = _training(model), _training(sources.model("symmetric_trained"))
    separation = (within - between) / np.sqrt(np.mean(np.square(spreads)))
    margins = (
        _TENTHS * (within / between - limits["min_contrast"]),
        (rise - limits["min_reinforcement"]) / NOTABLE,
        _TENTHS * below(max(trainings) / min(trainings), limits["max_training_ratio"]),
        _TENTHS * (separation - limits["min_separation"]),
    )
    return dict(zip(SIZES, map(float, margins), strict=True))


def at_rest_margins(sources: Sources) -> dict[str, float]:
    """For AT_REST. The covariances are those at the end of the first phase, as in Figure 2F."""
    network = paper_network(sources, "symmetric_untrained")
    model, p0, q0 = network.model, network.p0, network.q0
    run = with_combinations(
        sources.get("average", "symmetric_untrained"), model.circuit.assembly_count
    )
    w, curves = float(np.interp(model.phases[0].minutes, run["time"], run["p"])) / p0, {}
    if np.isnan(w):
        return {}
    for source, theory in (("measured", "full"), ("predicted", "paper")):
        both = network.pair_spectra(network.settled(w), REST, theory)  # type: ignore[arg-type]
        by_pairs = {
            pairs: ("lag", in_time(network.frequency, both.of_pairs(0, w, back * w), LAG_MS))
            for pairs, back in (("connected", q0 / p0 + p0), ("reciprocal", 1))
        }
        curves[source] = dataset(by_pairs, lag=LAG_MS)
    # With a fall of 2%, three trials can tell whether the theory is within 20% of it.
    fall = all_of(*(change(run[name]).negated().rise_margin() for name in ("p", "q"))) / 2 - 1
    claims, data = claims_of("fig2"), bundle(**curves)
    return {AT_REST[0]: fall} | {name: claims[name].test(data).margin for name in AT_REST[1:]}
