"""Spikes weighted by the learning rules: how fast weights drift and diffuse, per minute."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stdp_assemblies.model.density import connection_statistics
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import window
from stdp_assemblies.theory.covariances import Spectra, external_spectra
from stdp_assemblies.theory.neuron import Complexes
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.windows import (
    Pieces,
    area,
    lobe,
    mirrored,
    product,
    quadrature,
    transform,
)

MINUTE = 60.0


class Drift(NamedTuple):
    """dw_ij/dt = baseline + forward · w_ij + backward · w_ji; each is by block."""

    baseline: Floats
    forward: Floats
    backward: Floats


class Coefficients(NamedTuple):
    """The paper's integrals, with the factors that always go with them."""

    chance: float  # r_E² S, and all else that rates alone give
    external: float  # σ² S_η, per unit of c
    forward: float  # ε S_F
    backward: float  # ε S_B
    common: float  # ε S_C
    common_inh: float  # ε γ S_C^I


class _Triplet(NamedTuple):
    """Two spikes of one neuron, `twice`, and one of the other. Their third cumulant is left out."""

    twice_post: bool
    chance: float  # times r_twice² r_other
    pairs: Complexes  # weights for the cross-spectrum, times r_twice
    own: Complexes  # weights for the spectrum of `twice` less its rate, times r_other


class Part(NamedTuple):
    """The whole rule, or with weight dependence its potentiating or its depressing terms."""

    area: float
    pairs: Complexes  # weights for the cross-spectrum
    per_pre: float
    per_post: float
    triplets: list[_Triplet]
    typical: Pieces  # the window with the triplets' mean effect at the target rate


class Rules:
    """Both STDP rules, ready to be integrated against spectra."""

    def __init__(self, rates: RateModel) -> None:
        self.rates, self.classes = rates, rates.classes
        blocks, inh = slice(self.classes.blocks), rates.model.inhibitory_stdp
        self._post, self._pre = self.classes.target[blocks], self.classes.source[blocks]
        signs = ((1,), (-1,)) if rates.model.excitatory_stdp.weight_exponent else ((1, -1),)
        self.parts = [self._part(each) for each in signs]
        both = [
            lobe(inh.f, inh.tau_ms, side, rates.model.synapses.delay_inh_ms)
            for side in (True, False)
        ]
        self.area_inh, self._pairs_inh = MINUTE * area(both), self._weights(both)

    def _integrals(self, response: Callable[[Floats], Complexes]) -> Complexes:
        return MINUTE * quadrature(self.rates.table, response)

    def _weights(self, pieces: Pieces) -> Complexes:
        return self._integrals(functools.partial(transform, pieces))

    def _triplet(self, near: Pieces, tau_ms: float, twice_post: bool) -> _Triplet:
        memory = [lobe(1, tau_ms, causal=not twice_post)]
        pairs = self._integrals(
            lambda f: transform(near, f) * (area(memory) + transform(memory, f))
        )
        chance = MINUTE * area(near) * area(memory)
        return _Triplet(twice_post, chance, pairs, area(near) * self._weights(memory))

    def _part(self, signs: tuple[int, ...]) -> Part:
        model = self.rates.model
        rule, delay = model.excitatory_stdp, model.synapses.delay_exc_ms

        def own(amplitude: float) -> float:
            return amplitude if np.sign(amplitude) in signs else 0.0

        pieces, triplets, mean = [], [], []
        for causal, terms, a3, tau_ms in (
            (True, window(rule).causal, own(rule.triplet.a3_plus), rule.triplet.tau_y_ms),
            (False, window(rule).acausal, own(-rule.triplet.a3_minus), rule.triplet.tau_x_ms),
        ):
            pieces += [lobe(own(term.amplitude), term.tau_ms, causal, delay) for term in terms]
            if a3:
                triplets.append(
                    self._triplet([lobe(a3, terms[0].tau_ms, causal, delay)], tau_ms, causal)
                )
                earlier = model.inhibitory_stdp.target_rate_hz * tau_ms / 1000
                mean.append(lobe(a3 * earlier, terms[0].tau_ms, causal, delay))
        per_spike = MINUTE * own(rule.per_pre_spike), MINUTE * own(rule.per_post_spike)
        return Part(
            MINUTE * area(pieces), self._weights(pieces), *per_spike, triplets, pieces + mean
        )

    def _linearised(self, part: Part, point: OperatingPoint) -> tuple[Floats, Complexes]:
        """By block: the drift without covariance, and the weights for the cross-spectrum."""
        post, pre = point.rate[self._post], point.rate[self._pre]
        chance = part.area * post * pre + part.per_pre * pre + part.per_post * post
        pairs = np.broadcast_to(part.pairs, (post.size, part.pairs.size))
        for triplet in part.triplets:
            which, other = (self._post, pre) if triplet.twice_post else (self._pre, post)
            twice, beyond_poisson = point.rate[which], point.spectrum - point.rate[:, None]
            chance = chance + other * (
                triplet.chance * twice**2 + (beyond_poisson @ triplet.own).real[which]
            )
            pairs = pairs + np.outer(twice, triplet.pairs)
        return chance, pairs

    def by_part(self, point: OperatingPoint, spectra: Spectra) -> list[Drift]:
        drifts = []
        for part in self.parts:
            chance, pairs = self._linearised(part, point)
            indirect, forward, backward = (
                np.einsum("bf,bf->b", each, pairs).real for each in spectra[:3]
            )
            drifts.append(Drift(chance + indirect, forward, backward))
        return drifts

    def dependence(self, w: Floats) -> Floats:
        """The factor on each part at these weights."""
        rule = self.rates.model.excitatory_stdp
        if not rule.weight_exponent:
            return np.ones((1,) * (1 + w.ndim))
        share = np.clip(w / rule.w_max, 0, 1)
        return np.array([1 - share, share]) ** rule.weight_exponent

    def excitatory(self, point: OperatingPoint, spectra: Spectra) -> Drift:
        """A dependence on the weight is taken at each block's mean."""
        parts = np.array(self.by_part(point, spectra))
        return Drift(*(parts * self.dependence(point.w)[:, None]).sum(axis=0))

    def by_rates(self, point: OperatingPoint) -> Floats:
        """By block: the drift that is left without any covariance between the two neurons."""
        parts = [self._linearised(part, point)[0] for part in self.parts]
        return (self.dependence(point.w) * parts).sum(axis=0)

    def gross_covariance(self, point: OperatingPoint, spectra: Spectra) -> Floats:
        """By block: the drift from covariance, if no frequency's share cancelled another's."""
        parts = [self._linearised(part, point)[1] for part in self.parts]
        pairs = (self.dependence(point.w)[..., None] * parts).sum(axis=0)
        spectrum = spectra.indirect + point.w[:, None] * spectra.direct
        return abs((pairs * spectrum).real).sum(axis=1)

    def coefficients(self, point: OperatingPoint, spectra: Spectra) -> Coefficients:
        """Of the first block."""
        rates, classes = self.rates, self.classes
        factors = self.dependence(point.w)[:, 0]
        linearised = [self._linearised(part, point) for part in self.parts]
        chance, pairs = (factors @ np.array([each[k][0] for each in linearised]) for k in (0, 1))
        entries = [0, classes.ei.start]
        response = rates.charge[entries, None] * point.susceptibility[0] * rates.filters[entries]
        common = classes.size[[0, -1], None] * abs(response) ** 2 * point.spectrum[[0, -1]]
        curves = external_spectra(rates, point)[0], spectra.direct[0], spectra.reverse[0]
        p0, _ = connection_statistics(rates.model.network)
        integrals = (np.array([*curves, *(p0 * common)]) @ pairs).real
        return Coefficients(float(chance), *integrals.tolist())

    def motifs(self, drift: Drift, motifs: Floats) -> Floats:
        """The change of the mean weight over pairs [of all synapses, of reciprocal ones]."""
        reverse = drift.backward * motifs[1, self.classes.reverse[: self.classes.blocks]]
        return drift.baseline * np.array(self.rates.density) + drift.forward * motifs + reverse

    def inhibitory(self, point: OperatingPoint, spectra: Spectra) -> Floats:
        """dw_EI/dt, by class."""
        excess = point.rate[:-1] - self.rates.model.inhibitory_stdp.target_rate_hz
        return self.area_inh * point.rate[-1] * excess + (spectra.inhibitory @ self._pairs_inh).real

    def rate_per_inhibition(self, point: OperatingPoint) -> Floats:
        """dr/dw_EI [class, excitatory class], with the feedback of the whole network."""
        response = self.classes.summed(self.rates.static_response(point))
        return response[:, :-1] * self.rates.per_weight[self.classes.ei] * point.rate[-1]

    @functools.cached_property
    def _products(self) -> list[list[tuple[float, Complexes, Complexes]]]:
        """For each two parts, integrals of L(s) L'(s), and then of L(s) L'(−s)."""
        products = []
        for first, second in itertools.product([part.typical for part in self.parts], repeat=2):
            row = []
            for other in (second, mirrored(second)):
                both = product(first, other)
                spectral = self._integrals(
                    lambda f, a=first, b=other: transform(a, f) * transform(b, f).conj()  # type: ignore[misc]
                )
                row.append((MINUTE * area(both), self._weights(both), spectral))
            products.append(row)
        return products

    def diffusion(self, point: OperatingPoint, spectra: Spectra) -> tuple[Floats, Floats]:
        """Growth of a weight's variance, and of its covariance with the reverse weight.

        Each is [part, part, block]. What the shared input does to all weights alike spreads none.
        """
        post, pre = point.rate[self._post], point.rate[self._pre]
        own_post, own_pre = point.spectrum[self._post], point.spectrum[self._pre]
        density = self.rates.density
        forward = spectra.indirect + point.w[:, None] * spectra.direct
        backward = point.w[self.classes.reverse[: post.size], None] * spectra.reverse
        pairs = forward + (density.both / density.forward)[:, None] * backward, forward + backward
        beyond_poisson = own_post * own_pre - (post * pre)[:, None] - abs(spectra.indirect) ** 2
        # One more spike, as the presynaptic or as the postsynaptic one, changes a weight by this.
        rates = np.array([post, pre])
        per_spike = np.array([[[part.per_pre], [part.per_post]] for part in self.parts]) / MINUTE
        by_pairs = np.array([area(part.typical) * rates for part in self.parts])
        steps = by_pairs + per_spike, by_pairs + per_spike[:, ::-1]
        counts = MINUTE * np.array([own_pre[:, 0], own_post[:, 0]])
        growth = np.zeros((2, len(self.parts), len(self.parts), post.size))
        for (s, t), row in zip(np.ndindex(growth.shape[1:3]), self._products, strict=True):
            for mirror, (chance, weights, spectral) in enumerate(row):
                growth[mirror, s, t] = (
                    chance * post * pre + (pairs[mirror] @ weights + beyond_poisson @ spectral).real
                )
                growth[mirror, s, t] += (steps[0][s] * steps[mirror][t] * counts).sum(axis=0)
        return growth[0], growth[1]
