"""Cross-covariances against a direct count, against closed forms, and spikes against theory."""

import numpy as np
import pytest
import xarray as xr
from helpers import FROZEN, SMALL, config_with

from stdp_assemblies import StdpAssembliesError, cross_covariance, predict, simulate, weight_matrix
from stdp_assemblies.errors import SimulationWarning, TheoryWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*too few for the theory")
LAGS = np.arange(-60, 61)
GROUPS = {
    "left": {"first": 0, "size": 12},
    "right": {"first": 8, "size": 17},
    "one": {"neurons": [3]},
}
NO_CHANGE = {"amplitude": 1e-12, "tau_ms": 10}
LAGGED = [{"to": to, "c": 0.1, "source": "s", "lag_ms": lag} for to, lag in (("A", 0), ("B", 10))]
FINE_MS = np.arange(-61, 61, 0.01) + 0.005


def waves(mu):
    sine = {"mu": mu, "wave": {"shape": "sine", "hz": 10}}
    return [{"to": "A", **sine}, {"to": "B", "lag_ms": 15, **sine}]


def in_bins(covariance):
    """What counts in bins of 1 ms make of a function of FINE_MS."""
    return np.maximum(1 - abs(LAGS[:, None] - FINE_MS), 0) @ covariance * 0.01


@pytest.fixture(scope="module")
def small():
    protocol = [{"seconds": 1}, {"seconds": 1.5, "c_within": 0.3}]
    return config_with(network=SMALL | {"groups": GROUPS}, protocol=protocol)


@pytest.fixture(scope="module")
def trial(small):
    return simulate(small, "x")


@pytest.mark.parametrize(
    ("pre", "post", "sources", "targets"),
    [
        ("left", "right", range(12), range(8, 25)),
        ("left", "left", range(12), range(12)),
        ("one", "inh", [3], range(60, 72)),
    ],
)
def test_a_trial_gives_the_mean_over_pairs_of_different_neurons(trial, pre, post, sources, targets):
    steps = np.round(trial.spike_time.values * 10_000).astype(int) - 10_000
    counts = np.zeros((72, 1500))
    np.add.at(counts, (trial.spike_neuron.values[steps >= 0], steps[steps >= 0] // 10), 1)
    expected = [
        np.correlate(counts[i], counts[j], "full")[1499 + LAGS] / (1500 - abs(LAGS))
        - counts[i].mean() * counts[j].mean()
        for i in targets
        for j in sources
        if i != j
    ]
    found = cross_covariance(trial, pre, post)
    assert (found.dims, found.units, found.source) == (("phase", "lag"), "Hz²", "simulation")
    np.testing.assert_allclose(found.sel(phase=1), 1e6 * np.mean(expected, axis=0), atol=1e-6)
    xr.testing.assert_equal(cross_covariance(trial.sel(phase=1), pre, post), found.sel(phase=[1]))


def poisson_network(phase, sources=200, **projection):
    """Poisson sources at 20 Hz. Each spike causes 0.01 spikes in half of the neurons of exc."""
    source = {"size": sources, "neuron": {"model": "poisson", "rate_hz": 20}}
    return config_with(
        network={"n_exc": 60, "n_inh": 0, "epsilon": 1},
        populations={
            "exc": {"neuron": {"model": "poisson", "rate_hz": 10, "gain": 2}},
            "s": source,
        },
        projections={
            "in": {"pre": "s", "post": "exc", "p": 0.5, "w": 1, "tau_ms": 5, "delay_ms": 3}
            | projection
        },
        synapses={"w_ee": 0},
        protocol=[{"seconds": 40, **phase}],
        excitatory_stdp={"f_plus": 0},
    )


@pytest.mark.parametrize("theory", ["all_paths", "full"])
def test_poisson_neurons_have_the_covariances_of_a_synapse_and_of_common_input(theory):
    prediction, after_ms = predict(poisson_network({}), "x", theory), FINE_MS - 3
    direct = 0.5 * 20 * 0.01 / 0.005 * np.exp(-abs(after_ms) / 5) * (after_ms > 0)
    common = 200 * 0.5**2 * 20 * 0.01**2 / (2 * 0.005) * np.exp(-abs(FINE_MS) / 5)
    for pre, post, expected in (("s", "A", direct), ("A", "s", direct[::-1]), ("A", "exc", common)):
        found = cross_covariance(prediction, pre, post).sel(phase=0)
        np.testing.assert_allclose(found, in_bins(expected), atol=0.02 * expected.max())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the predicted weights of ee")
def test_the_theory_of_single_synapses_counts_the_synapses_that_were_drawn():
    config = poisson_network({}, sources=2, rule={"window": {"causal": [NO_CHANGE]}, "w_max": 5})
    prediction, after_ms = predict(config, "x", "synapses", seed=3), FINE_MS - 3
    connected = weight_matrix(prediction, projection="in").toarray()[:20]
    direct = connected.mean() * 20 * 0.01 / 0.005 * np.exp(-abs(after_ms) / 5) * (after_ms > 0)
    shared = (connected @ connected.T)[~np.eye(20, dtype=bool)].mean()
    common = shared * 20 * 0.01**2 / (2 * 0.005) * np.exp(-abs(FINE_MS) / 5)
    for pre, expected in (("s", direct), ("A", common)):
        found = cross_covariance(prediction, pre, "A").sel(phase=0)
        np.testing.assert_allclose(found, in_bins(expected), atol=0.02 * expected.max())


@pytest.mark.slow
def test_waves_add_the_covariance_of_the_rates():
    """The rates swing by 8 Hz, ten times a second, and B's comes 15 ms after A's."""
    prediction = predict(poisson_network({"inputs": waves(4)}), "x", "all_paths")
    expected = 8**2 / 2 * np.cos(2 * np.pi * (FINE_MS - 15) / 100) + 10 * np.exp(-abs(FINE_MS) / 5)
    found = cross_covariance(prediction, "A", "B").sel(phase=0)
    np.testing.assert_allclose(found, in_bins(expected), atol=0.02 * expected.max())


@pytest.mark.slow
def test_the_theory_matches_spikes_under_lagged_input_silence_and_waves():
    phases = {"inputs": LAGGED}, {"silence": "A"}, {"inputs": waves(0.4)}
    protocol = [{"seconds": 30, "frozen": ["ee", "ei"], **each} for each in phases]
    config = config_with(network={"n_exc": 600, "n_inh": 120}, protocol=protocol)
    results = simulate(config, "x"), predict(config, "x", "full")
    cases = ("A", "B", 0), ("B", "B", 0), ("inh", "A", 0), ("B", "inh", 1), ("A", "B", 2)
    for pre, post, phase in cases:
        spikes, theory = (cross_covariance(each, pre, post).sel(phase=phase) for each in results)
        assert np.sqrt(((spikes - theory) ** 2).mean()) < 0.08 * theory.max()
        assert float(spikes @ theory / (theory @ theory)) == pytest.approx(1, abs=0.1)
    for each in results:
        assert abs(cross_covariance(each, "A", "B").sel(phase=1)).max() < 1e-9


@pytest.mark.slow
def test_single_synapses_and_blocks_agree_on_a_random_network_with_lagged_input():
    config = config_with(
        1,
        {"inputs": LAGGED},
        network={"n_exc": 150, "n_inh": 30, "p_ee": 0.5},
        transfer={"frequencies": 128},
        **FROZEN,
    )
    blocks, single = (
        cross_covariance(predict(config, "x", theory), "A", "B")
        for theory in ("all_paths", "synapses")
    )
    np.testing.assert_allclose(single, blocks, atol=0.1 * float(blocks.max()))


@pytest.mark.slow
def test_a_prediction_from_a_trial_uses_the_weights_of_that_trial(small, trial, tmp_path):
    """The weights from `left` alone are raised, so its spikes lead those of the others."""
    edited = trial.copy(deep=True)
    edited["weights_ee"][-1] = np.where(trial.pre_ee < 12, 8, 0)
    with pytest.warns(TheoryWarning):
        predict(small, "x", "all_paths", start=edited).to_netcdf(tmp_path / "stored.nc")
    found = cross_covariance(tmp_path / "stored.nc", "left", "C").sel(phase=0)
    assert found.sel(lag=2) > 3 * abs(found.sel(lag=-2))


@pytest.mark.slow
def test_fast_phases_get_no_covariance_and_a_warning():
    cycle = [{"seconds": 0.02, "inputs": [{"to": "A", "mu": 1}]}, {"seconds": 0.03}]
    config = config_with(network=SMALL, protocol=[{"seconds": 1}, {"repeat": 10, "phases": cycle}])
    results = simulate(config, "x"), predict(config, "x", "all_paths")
    for result, kind in zip(results, (SimulationWarning, TheoryWarning), strict=True):
        with pytest.warns(kind, match="for 20 of the phases, the first being 1"):
            found = cross_covariance(result, "A", "B")
        assert found.notnull().all("lag").values.tolist() == [True] + [False] * 20


@pytest.mark.slow
def test_bad_arguments_are_named(small, trial):
    prediction = predict(small, "x")
    for arguments, message in [
        ((trial, "lefft", "A"), "pre = 'lefft'.*did you mean left"),
        ((trial, "A", 3), "post = 3: give the name"),
        ((trial, "one", "one"), "no pair of different neurons"),
        ((trial.drop_dims("spike"), "A", "B"), "holds no spikes"),
        ((prediction.drop_dims("block"), "A", "B"), "call predict again"),
        ((xr.Dataset(), "A", "B"), "not a trial or a prediction"),
        ((small, "A", "B"), "result is a Config"),
    ]:
        with pytest.raises(StdpAssembliesError, match=message):
            cross_covariance(*arguments)
