import numpy as np
import pytest

from stdp_assemblies.theory.distribution import WeightDistribution
from stdp_assemblies.theory.drift import Drift

P0, Q0 = 0.15, 0.05


def test_a_single_weight_settles_into_the_exponential_distribution():
    weights = WeightDistribution((1, 1), w_max=2, spread=20, p0=P0, q0=Q0)
    weights.advance(
        Drift(np.array([0.5, -1]), np.zeros(2), np.zeros(2)), np.ones(2), np.zeros(2), minutes=8
    )
    expected = np.exp(np.outer([1, -2], weights.weights))
    expected /= expected.sum(axis=1, keepdims=True) * weights.width
    np.testing.assert_allclose(weights.density(), expected, rtol=5e-3)


def test_reciprocal_pairs_match_clipped_random_walks():
    rng, variance, covariance, minutes, steps = np.random.default_rng(0), 1, -0.88, 4, 4000
    drift, dt = Drift(np.array([-0.5, 0.1]), np.full(2, 0.2), np.full(2, -0.13)), minutes / steps
    weights = WeightDistribution((2, 2), w_max=5, spread=2, p0=P0, q0=Q0)
    weights.advance(drift, np.full(2, variance), np.full(2, covariance), minutes)
    mixing = np.linalg.cholesky([[variance, covariance], [covariance, variance]]) * np.sqrt(dt)
    w = np.full((2, 2, 6000), 2.0)
    for _ in range(steps):
        velocity = drift.baseline[:, None, None] + 0.2 * w - 0.13 * w[:, ::-1]
        w = np.clip(w + dt * velocity + mixing @ rng.standard_normal(w.shape), 0, 5)
    x = weights.weights
    for mass, pairs in zip(weights.paired, w, strict=True):
        mean = mass.sum(axis=1) @ x
        assert mass.min() >= 0
        assert mass.sum() == pytest.approx(1)
        assert mean == pytest.approx(pairs.mean(), abs=0.04)
        assert mass.sum(axis=1) @ x**2 - mean**2 == pytest.approx(pairs.var(), rel=0.04)
        assert x @ mass @ x - mean**2 == pytest.approx(np.cov(pairs)[0, 1], rel=0.06)
