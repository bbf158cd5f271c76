"""What docs/findings.md says of Figure 7: the bound on the information, and what exceeds it."""

import numpy as np
import pytest

from stdp_assemblies import load_config
from stdp_assemblies.paper.accuracy.gain_check import summarised
from stdp_assemblies.paper.coding import WINDOW_S, Readout
from stdp_assemblies.paper.figures.catalog import claims_of
from stdp_assemblies.paper.figures.fig7 import methods
from stdp_assemblies.paper.robustness.stand_in import StandIn
from stdp_assemblies.paper.theory.network import PaperNetwork, inhibitory_weight
from stdp_assemblies.results.parts import bundle
from stdp_assemblies.theory.network.covariances import REST


def settled(config, table, weights):
    network = PaperNetwork(config.model("symmetric_trained"), table)
    return network, network.settled(np.array(weights, float))


@pytest.mark.parametrize(
    ("weights", "share", "in_100_ms"),
    [
        ((5, 5), 0.985, 0.970),
        ((7.2, 5.2), 0.983, 0.973),
        ((11, 4.5), 0.980, 0.988),
        ((15, 0), 0.961, 1.050),
    ],
)
def test_the_information_against_that_of_uncoupled_neurons(
    config, table, weights, share, in_100_ms
):
    """That of a long window is computed here, from a matrix of the four groups of neurons."""
    network, point = settled(config, table, weights)
    classes, size = [0, 0, 0, -1], np.array([500, 500, 500, 300])
    slope, noise = point.susceptibility[classes, 0].real, point.spectrum[classes, 0]
    mean_weight = np.empty((4, 4))
    mean_weight[:3, :3] = 0.15 * np.where(np.eye(3), *weights)
    mean_weight[:3, 3] = 0.4 * inhibitory_weight(point)[0]
    mean_weight[3] = 0.4 * np.array([15, 15, 15, -4])
    charge = np.array([2, 2, 2, 10]) / 1000 / 75
    spread = np.linalg.inv(np.eye(4) - slope[:, None] * mean_weight * charge * size)[0]
    per_second = (spread[0] * slope[0]) ** 2 / (spread**2 @ (noise / size))
    assert per_second / (slope[0] ** 2 * size[0] / noise[0]) == pytest.approx(share, abs=0.001)

    coding = Readout(network).coding(point, network.pair_spectra(point, REST, "all_paths"))
    assert coding.fisher_information / (WINDOW_S * per_second) == pytest.approx(
        in_100_ms, abs=0.001
    )


def test_the_bound_is_the_information_of_a_network_without_synapses(config, table):
    weights = {"w_ee": 0, "w_ei": 0, "w_ie": 0, "w_ii": 0}
    alone = load_config(overrides={"synapses": weights}).model("symmetric_trained")
    network = PaperNetwork(alone, table)
    point, readout = network.at(0, 0), Readout(network)
    coding = readout.coding(point, network.pair_spectra(point, REST, "all_paths"))
    assert readout.uncoupled_information(point) == pytest.approx(coding.fisher_information)
    network, point = settled(config, table, (5, 5))
    readout = Readout(network)
    coding = readout.coding(point, network.pair_spectra(point, REST, "all_paths"))
    share = coding.fisher_information / readout.uncoupled_information(point)
    assert share == pytest.approx(0.976, abs=0.001)


def test_the_errors_of_the_measured_information_are_its_scatter():
    """Two cases share most of their noise, as they do with spikes."""
    rng = np.random.default_rng(0)

    def measured():
        noise = rng.normal(size=(2, 500)) + 0.3 * rng.normal(size=(2, 2, 500))
        return summarised(np.stack([10 + 3 * noise[:, 0], noise[:, 1] ** 2], axis=1))

    runs = [measured() for _ in range(150)]
    first, second = np.transpose([run["fisher_information"].values for run in runs])
    assert runs[0]["fisher_information_sem"][0] == pytest.approx(first.std(), rel=0.25)
    assert runs[0]["change_sem"][1] == pytest.approx(np.std(second / first), rel=0.25)


@pytest.mark.slow
def test_the_claims_of_figure_7_can_hold_without_the_misprints(table):
    values = {
        "synapses.w_ee": 7.2,
        "synapses.w_ie": 45,
        "synapses.w_ii": -0.8,
        "excitatory_stdp.f_plus": 0.05,
        "excitatory_stdp.tau_plus_ms": 38,
        "excitatory_stdp.tau_minus_ms": 76,
        "excitatory_stdp.depression_bias": 0.00791,
        "inhibitory_stdp.f": -0.01,
        "inhibitory_stdp.target_rate_hz": 4.6,
        "protocol.1.minutes": 40,
        "protocol.1.c_within": 0.18,
    }
    config = load_config(overrides={"experiments": {"symmetric_trained": values}})
    models = {"symmetric_trained": config.model("symmetric_trained")}
    sources = StandIn(models, table, {})
    # The claims' second test reads the parts named `printed`.
    data = methods.networks(sources, "corrected")
    data = data.rename({name: name.replace("corrected", "printed") for name in data.variables})
    data = bundle(data, protocol=methods.protocol(sources))
    findings = {name: each.paper_method(data) for name, each in claims_of("fig7").items()}
    assert [each.verdict() for each in findings.values()] == ["reproduced"] * 8
    assert findings["information_rises"].value == pytest.approx(0.047, abs=0.001)
    assert findings["trained_beats_untrained"].value == pytest.approx(0.021, abs=0.001)
    assert findings["crossover"].value == pytest.approx(411, abs=2)
