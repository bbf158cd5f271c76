import numba
import numpy as np
import pytest
from scipy import stats

from stdp_assemblies.simulation import fastmath
from stdp_assemblies.simulation.noise import fill_normal, noise_key
from stdp_assemblies.simulation.vectors import LANES, load, store

NEURONS = 1856


@numba.njit
def _fill(out, key, first):
    for step in range(out.shape[0]):
        fill_normal(out[step], key, first + step)


def noise(seed, steps, first=0):
    out = np.empty((steps, NEURONS), np.float32)
    _fill(out, noise_key(seed), first)
    return out


@pytest.fixture(scope="module")
def sample():
    return noise(0, 8192).astype(float)


@pytest.mark.parametrize("order", range(1, 7))
def test_moments(sample, order):
    expected = stats.norm.moment(order)
    error = np.sqrt((stats.norm.moment(2 * order) - expected**2) / sample.size)
    assert abs(np.mean(sample**order) - expected) < 4 * error


def test_shape(sample):
    counts, _ = np.histogram(sample, stats.norm.ppf(np.linspace(0, 1, 501)))
    assert stats.chisquare(counts).pvalue > 1e-3


def test_both_tails_to_five_sigma():
    blocks, steps = 400, 2000
    extremes = []
    for block in range(blocks):
        values = noise(1, steps, block * steps)
        extremes.append(values[abs(values) > 3])
    extremes = np.concatenate(extremes)
    for level in (3, 4, 4.5, 5):
        expected = stats.norm.sf(level) * blocks * steps * NEURONS
        assert expected > 400
        for sign in (1, -1):
            assert abs((sign * extremes > level).sum() - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("power", [1, 2])
def test_no_correlation_at_any_offset_of_neuron_and_step(sample, power):
    # Squares would reveal the radius that the two numbers of a Box–Muller pair share.
    values = stats.zscore(sample**power, axis=None)
    correlation = np.fft.irfft2(abs(np.fft.rfft2(values)) ** 2) / values.size**1.5
    assert abs(correlation.ravel()[1:]).max() < 6.5


def test_no_correlation_between_seeds_at_any_offset(sample):
    for seed in (1, 2):
        product = np.fft.rfft2(sample) * np.fft.rfft2(noise(seed, len(sample))).conj()
        assert abs(np.fft.irfft2(product)).max() / np.sqrt(sample.size) < 6.5


def test_the_sum_over_neurons_has_the_variance_of_independent_noise():
    # The STDP window is balanced to 1%, so even a faint shared part would matter.
    sums = np.concatenate([noise(3, 10_000, k * 10_000).sum(axis=1) for k in range(10)])
    assert sums.var() / NEURONS == pytest.approx(1, abs=4 * np.sqrt(2 / sums.size))


def apply(function, values):
    @numba.njit
    def run(x):
        for k in range(0, x.size, LANES):
            store(x, k, function(load(x, k, LANES)))
        return x

    padded = np.pad(values.astype(np.float32), (0, -values.size % LANES), "edge")
    return run(padded)[: values.size].astype(float)


def test_fast_exponential():
    x = np.linspace(-60, 60, 2_000_001).astype(np.float32)
    assert abs(apply(fastmath.exp2, x) / 2.0 ** x.astype(float) - 1).max() < 3e-7
    clamped = apply(fastmath.exp2, np.array([-1e30, 1e30]))
    assert clamped == pytest.approx([2.0**-60, 2.0**60], rel=1e-6, abs=0)


def test_fast_logarithm():
    x = np.concatenate([np.geomspace(2.0**-33, 0.5, 10**6), np.linspace(0.5, 0.999999, 10**6)])
    x = x.astype(np.float32)
    assert abs(apply(fastmath.log, x) / np.log(x.astype(float)) - 1).max() < 4e-7


def test_fast_sine_and_cosine():
    x = np.linspace(-0.5, 0.5, 1_000_001).astype(np.float32)
    both, angle = fastmath.sin_cos_pi, np.pi * x.astype(float)
    assert abs(apply(numba.njit(lambda v: both(v)[0]), x) - np.sin(angle)).max() < 3e-7
    assert abs(apply(numba.njit(lambda v: both(v)[1]), x) - np.cos(angle)).max() < 3e-7
