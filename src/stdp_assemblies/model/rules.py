"""A plasticity rule, as the terms that simulator and theory both read. See docs/model.md."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self


class Term(NamedTuple):
    """A change of amplitude · exp(−|lag| / tau_ms), in ε µA/cm²."""

    amplitude: float
    tau_ms: float


_NO_TRIPLET = Term(0.0, 1.0)
UNBOUNDED = 1e30  # a w_max that no weight reaches, and that single precision can hold


@dataclass(frozen=True)
class Rule:
    """Amplitudes are signed changes of the weight, which stays between 0 and `w_max`."""

    causal: tuple[Term, ...]  # for a presynaptic spike that arrives before a postsynaptic one
    acausal: tuple[Term, ...]
    w_max: float  # negative for inhibition
    per_pre_spike: float = 0.0
    per_post_spike: float = 0.0
    weight_exponent: float = 0.0
    # Each earlier spike of the same neuron adds this to the first term of one side of the window:
    # a postsynaptic spike to the causal side (A3+, τ_y), a presynaptic to the acausal (−A3−, τ_x).
    post_triplet: Term = _NO_TRIPLET
    pre_triplet: Term = _NO_TRIPLET
    # Set only for a homeostatic rule: an inhibitory one that brings its targets to this rate.
    target_rate_hz: float | None = None

    @property
    def is_placeholder(self) -> bool:
        """Whether it only makes the engines keep the single weights of a fixed projection."""
        return abs(self.w_max) == UNBOUNDED

    @property
    def has_triplets(self) -> bool:
        return bool(self.post_triplet.amplitude or self.pre_triplet.amplitude)

    @property
    def area(self) -> float:
        """The integral of the window over the lag, in ε µA/cm² s."""
        return sum(term.amplitude * term.tau_ms for term in self.causal + self.acausal) / 1000

    @functools.cached_property
    def largest_step(self) -> float:
        """The scale of one update of a weight; 0 if the rule changes nothing."""
        # Terms of opposite signs partly cancel, so each side is sampled up to its widest term.
        sides = [
            abs(sum(a * math.exp(-share * term.tau_ms / tau_ms) for a, tau_ms in side))
            for side in (self.causal, self.acausal)
            for term in side
            for share in (0, 0.5, 1)
        ]
        triplets = self.post_triplet.amplitude, self.pre_triplet.amplitude
        return max(*sides, *map(abs, (self.per_pre_spike, self.per_post_spike, *triplets)))

    def of_magnitude(self) -> Self:
        """The same rule for |w|, so that potentiation is positive for either sign of weight."""
        if self.w_max > 0:
            return self

        def negated(term: Term) -> Term:
            return Term(-term.amplitude, term.tau_ms)

        return replace(
            self,
            causal=tuple(map(negated, self.causal)),
            acausal=tuple(map(negated, self.acausal)),
            w_max=-self.w_max,
            per_pre_spike=-self.per_pre_spike,
            per_post_spike=-self.per_post_spike,
            post_triplet=negated(self.post_triplet),
            pre_triplet=negated(self.pre_triplet),
        )
