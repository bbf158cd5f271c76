import numpy as np
import pytest
from helpers import FROZEN, UNCOUPLED, model_with, run
from scipy.integrate import cumulative_trapezoid

from stdp_assemblies import load_config, neuron_response
from stdp_assemblies.analysis import spikes
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.neurons import ExponentialNeuron
from stdp_assemblies.theory.network.covariances import in_time
from stdp_assemblies.theory.single_neuron import volterra as nonlinear
from stdp_assemblies.theory.single_neuron.linear import at_each_input, single_neuron
from stdp_assemblies.theory.single_neuron.second_order import rate_kernels
from stdp_assemblies.theory.single_neuron.transfer import TransferTable
from stdp_assemblies.theory.single_neuron.voltage_grid import make_grid

NEURON = ExponentialNeuron()
# Augustin, Ladenbauer, Baumann & Obermayer 2017, from the data in
# neuromethods/fokker-planck-based-spike-rate-models. Their σ is in mV/√ms.
THEIR_NEURON = {
    **{"g_leak": 0.05, "v_leak": -65, "v_soft_threshold": -50, "slope": 1.5},
    **{"v_reset": -70, "v_spike": -40, "refractory_ms": 0},
}
PUBLISHED = [
    (0, 4, 8.04309, 14.859375, 9.72596 - 6.91351j),
    (0.5, 2, 8.90394, 20.609375, 16.32806 - 14.47481j),
    (1, 3, 29.77592, 47.5859375, 19.32034 - 15.42417j),
]


@pytest.mark.parametrize(("mu", "sigma", "rate", "frequency", "susceptibility"), PUBLISHED)
def test_rate_and_susceptibility_match_published_values(mu, sigma, rate, frequency, susceptibility):
    drive = {"mu": mu, "sigma": sigma * np.sqrt(10)}
    config = load_config(overrides={"neuron": THEIR_NEURON, "drive": drive})
    response = neuron_response(config, frequency_hz=[frequency])
    assert response.rate.item() == pytest.approx(rate, rel=2e-3)
    assert response.susceptibility.item() == pytest.approx(susceptibility, rel=2e-3)


def test_rate_is_the_inverse_of_the_mean_first_passage_time(config):
    v = np.linspace(-150, -25, 400_001)
    potential = ((v + 62) ** 2 / 2 - 1.4**2 * np.exp((v + 48) / 1.4)) / 81
    below = np.logaddexp.accumulate(-potential) + np.log(v[1] - v[0])
    above_reset = (v >= -72) & (v < -37)
    passage_ms = (
        10 / 81 * cumulative_trapezoid(np.exp(potential + below)[above_reset], v[above_reset])
    )
    assert neuron_response(config).rate.item() == pytest.approx(
        1000 / (passage_ms[-1] + 2), rel=2e-4
    )


@pytest.mark.parametrize(("mu", "sigma"), [(1, 9), (-1, 9), (6, 9), (2.4, 1), (0, 30)])
def test_responses_reach_their_limits_at_zero_and_high_frequency(mu, sigma):
    frequency, step = np.array([0, 10_000.0]), 1e-4
    low, here, high = (single_neuron(NEURON, sigma, mu + d, frequency) for d in (-step, 0, step))
    assert here.susceptibility[0] == pytest.approx((high.rate - low.rate) / (2 * step), rel=1e-3)
    assert here.spectrum[1] == pytest.approx(here.rate, rel=1e-4)
    if sigma < 10:
        asymptote = here.rate / (1.4 * 2j * np.pi * frequency[1] / 1000)
        assert abs(here.susceptibility[1]) == pytest.approx(abs(asymptote), rel=0.06)


def test_inputs_with_grids_of_unequal_length_do_not_affect_each_other():
    inputs, frequency = [1, -2, 6, -0.5], np.array([3, 80, 4000.0])
    assert len({make_grid(NEURON, 9, mu).peclet.size for mu in inputs}) == 3
    together = at_each_input(NEURON, 9, inputs, frequency)
    for mu, found in zip(inputs, together, strict=True):
        alone = single_neuron(NEURON, 9, mu, frequency)
        for one, other in zip(found, alone, strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-10)


def test_the_table_interpolates_and_never_extrapolates(config, table):
    lookup = TransferTable(NEURON, 9, config.transfer, table)
    for mu in (-0.67, 1.033, 4.321):
        exact = single_neuron(NEURON, 9, mu, table.frequency.values)
        for found, expected in zip(lookup.responses(np.array([mu])), exact, strict=True):
            np.testing.assert_allclose(found[0], expected, rtol=2e-3)
    with pytest.raises(TheoryError, match=r"transfer\.max_rate_hz"):
        lookup.responses(lookup.inputs[-1:] + 0.01)


def uncoupled(seconds, c, assemblies=1, n_exc=600):
    return run(
        seconds,
        {"c_within": c},
        network={"n_exc": n_exc, "n_inh": 1, "p_ee": 1e-4, "assemblies": assemblies},
        synapses=UNCOUPLED,
        simulation={"dt_ms": 0.025},
        recording={"window_s": seconds},
        **FROZEN,
    )


@pytest.mark.slow
def test_rate_and_spectrum_match_simulated_neurons(config):
    seconds, segment, neurons = 50, 5, 600
    trial = uncoupled(seconds, 0, n_exc=neurons)
    frequency = np.array([1, 4, 10, 20, 50, 200])
    theory = neuron_response(config, frequency)
    time, neuron = trial.spike_time.values, trial.spike_neuron.values
    time, neuron = time[neuron < neurons], neuron[neuron < neurons]
    assert time.size / neurons / seconds == pytest.approx(theory.rate.item(), rel=0.015)
    piece = neuron * (seconds // segment) + (time // segment).astype(int)
    for f, expected in zip(frequency, theory.spectrum.values, strict=True):
        power = 0
        for neighbour in f + np.array([-1, 0, 1]) / segment:
            phase = 2 * np.pi * neighbour * time
            sums = np.bincount(piece, np.cos(phase)) ** 2 + np.bincount(piece, np.sin(phase)) ** 2
            power += sums.mean() / segment / 3
        assert power == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_susceptibility_matches_neurons_driven_by_sinusoids(config):
    # Plain NumPy, so that this check shares nothing with the kernel.
    rng, dt, steps, neurons, amplitude = np.random.default_rng(0), 0.05, 44_000, 6000, 0.3
    frequency = np.array([7, 25, 61])
    v, free_at, counts = np.full(neurons, -65.0), np.zeros(neurons), np.zeros(steps)
    for step in range(steps):
        mu = 1 + amplitude * np.cos(2 * np.pi * frequency * step * dt / 1000).sum()
        drift = 0.1 * (-72 - v + 1.4 * np.exp((v + 48) / 1.4)) + mu
        v += (dt * drift + 9 * np.sqrt(0.2 * dt) * rng.standard_normal(neurons)) * (free_at <= step)
        fired = v >= 30
        v[fired], free_at[fired], counts[step] = -72, step + 41, fired.sum()
    time = np.arange(4000, steps) * dt / 1000
    measured = np.exp(-2j * np.pi * np.outer(frequency, time)) @ counts[4000:] / neurons / amplitude
    expected = neuron_response(config, frequency).susceptibility.values
    assert (abs(measured - expected) < 0.04 * abs(expected) + 0.25).all()


def test_higher_kernels_are_derivatives_of_the_lower_ones():
    frequency, step = (0.0, 30.0), 0.02
    found = nonlinear.kernels(NEURON, 9, 1, (2,), frequency)
    low, here, high = (
        single_neuron(NEURON, 9, 1 + d, np.array(frequency)) for d in (-step, 0, step)
    )
    rows = [0, round(30 / nonlinear.SPACING_HZ)]
    slope = (high.susceptibility - low.susceptibility) / (2 * step)
    curvature = (high.susceptibility - 2 * here.susceptibility + low.susceptibility) / step**2
    as_mean = rate_kernels(NEURON, 9, 1).as_mean[0]
    assert 2 * as_mean * here.susceptibility[0] == pytest.approx(slope[0], rel=0.01)
    third = 2 * (here.rate * found.flattening[0, rows, 0] + as_mean * slope)
    np.testing.assert_allclose(third, curvature, atol=0.02 * abs(curvature).max())
    # One function of the output's frequency stands for the whole kernel of second order.
    product = here.susceptibility * here.susceptibility[0] / here.rate
    np.testing.assert_allclose(found.curvature[rows] * product, slope, rtol=0.05)
    linear = nonlinear.noise_spectrum(NEURON, 9) * abs(here.susceptibility) ** 2
    np.testing.assert_allclose(here.rate**2 * found.shared[0], linear, rtol=0.01)


@pytest.mark.slow
def test_the_series_in_c_matches_simulated_pairs(config, table):
    c, frequency = 0.3, table.frequency.values
    trial = uncoupled(60, c, assemblies=100)
    circuit = model_with(network={"n_exc": 600, "assemblies": 100}).circuit
    measured, _ = spikes.assembly_covariances(spikes.window(trial, 0), circuit)
    terms = nonlinear.kernels(NEURON, 9, 1, (2,), tuple(frequency)).shared
    terms = terms * neuron_response(config).rate.item() ** 2 * c ** np.arange(1, 9)[:, None]
    near = abs(spikes.LAG_MS) <= 10
    linear, whole = (
        in_time(frequency, s, spikes.LAG_MS)[near].sum() for s in (terms[0], terms.sum(0))
    )
    assert measured[near].sum() == pytest.approx(whole, rel=0.05)
    assert whole > 1.2 * linear


@pytest.mark.slow
def test_shared_input_strengthens_a_synapse_as_predicted(table):
    # Sparse pairs, with and without their synapses, under the same noise.
    c, w, frequency = 0.3, 0.25, table.frequency.values
    network = {"n_exc": 1000, "n_inh": 1, "assemblies": 50, "p_ee": 0.05}
    curves = []
    for weight in (0, w):  # ε = 1
        sections = {"network": network, "synapses": UNCOUPLED | {"w_ee": weight, "w_ee_between": 0}}
        trial = run(100, {"c_within": c}, recording={"window_s": 100}, **sections, **FROZEN)
        pre, post = trial.pre_ee.values, trial.post_ee.values
        within = pre // 20 == post // 20
        curves.append(spikes.pair_covariance(spikes.window(trial, 0), pre[within], post[within]))
    response = single_neuron(NEURON, 9, 1, frequency)
    plain = response.susceptibility / (1 + 2j * np.pi * frequency * 2e-3)
    series = nonlinear.kernels(NEURON, 9, 1, (2,), tuple(frequency)).direct[0]
    boosted = plain + response.rate * c ** np.arange(1, 9) @ series

    def asymmetry(covariance):
        return (np.sign(spikes.LAG_MS) * covariance)[abs(spikes.LAG_MS) <= 8].sum()

    without, expected = (
        asymmetry(in_time(frequency, w * 2e-3 * kernel * response.spectrum, spikes.LAG_MS))
        for kernel in (plain, boosted)
    )
    assert asymmetry(curves[1] - curves[0]) == pytest.approx(expected, rel=0.15)
    assert expected > 1.4 * without
