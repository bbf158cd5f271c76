"""The distribution of single E→E weights between their bounds.

The Fokker–Planck equation is solved as a random walk on cells of weight. A step past a bound is
dropped for that weight alone, as the hard bound does it. Reciprocal pairs walk on a square, mostly
along its antidiagonal: a spike pair that strengthens one synapse weakens the other.
"""

import math

import numpy as np

from stdp_assemblies.config.schema import ExcitatoryStdp
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats, f_minus
from stdp_assemblies.theory.drift import Drift

_MAX_JUMP_PROBABILITY = 0.7
_CELLS_PER_SPREAD = 16
_MAX_CELL_UPDATES = 2e9


def require_resolvable(rule: ExcitatoryStdp, typical_weight: float) -> None:
    if max(rule.f_plus, f_minus(rule)) > rule.w_max / 10:
        raise TheoryError(
            "theory 'full' needs steps below a tenth of w_max: lower excitatory_stdp.f_plus"
        )
    if rule.w_max > 40 * max(typical_weight, 100 * rule.f_plus):
        raise TheoryError(
            "theory 'full' cannot resolve weights so far below excitatory_stdp.w_max: lower it, "
            "or use the unbounded 'all_paths'"
        )


def _jump_rates(speed: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Up and down, in cells. Where the drift is the stronger, it brings a variance of its own."""
    total = np.maximum(variance, abs(speed))
    return (total + speed) / 2, (total - speed) / 2


def _flow(mass: Floats, up: Floats, down: Floats) -> Floats:
    """The change of `mass` by jumps along its second axis."""
    flux = mass[:, :-1] * up[:, :-1] - mass[:, 1:] * down[:, 1:]
    change = np.zeros_like(mass)
    change[:, 1:] = flux
    change[:, :-1] -= flux
    return change


def _shifted_apart(mass: Floats) -> Floats:
    """One cell up in the first weight and one down in the second."""
    raised = np.zeros_like(mass)
    raised[:, 1:] = mass[:, :-1]
    raised[:, -1] += mass[:, -1]
    moved = np.zeros_like(mass)
    moved[:, :, :-1] = raised[:, :, 1:]
    moved[:, :, 0] += raised[:, :, 0]
    return moved


class WeightDistribution:
    """Masses of one-way synapses [kind, w] and of reciprocal pairs [kind, w_ij, w_ji]."""

    def __init__(
        self, initial: tuple[float, float], w_max: float, spread: float, p0: float, q0: float
    ) -> None:
        """`spread` is how far a free weight would diffuse in the whole protocol."""
        cells = np.clip(_CELLS_PER_SPREAD * w_max / max(spread, 1e-9), 100, 200)
        # Weights that cross their range many times need fewer cells, and would need many steps.
        cells = int(np.clip(300 * w_max / max(spread, 1e-9), 30, cells))
        self.width, self.updates = w_max / cells, 0
        self.weights = (np.arange(cells) + 0.5) * self.width
        self.p0, self.paired_share = p0, (q0 + p0**2) / p0
        start = np.clip(initial, self.weights[0], self.weights[-1])
        self.single = np.maximum(1 - abs(self.weights - start[:, None]) / self.width, 0)
        self.paired = self.single[:, :, None] * self.single[:, None, :]

    def advance(self, drift: Drift, variance: Floats, covariance: Floats, minutes: float) -> None:
        own = (drift.baseline[:, None] + np.outer(drift.forward, self.weights)) / self.width
        with_reverse = own[:, :, None] + drift.backward[:, None, None] * self.weights / self.width
        variance, covariance = (x[:, None, None] / self.width**2 for x in (variance, covariance))
        # Joint jumps give way to the drift, so that each weight keeps its true variance.
        room = variance - np.maximum(abs(with_reverse), abs(with_reverse).swapaxes(1, 2))
        joint = np.clip(room, 0, np.maximum(-covariance, 0))
        single_up, single_down = _jump_rates(own, variance[:, 0])
        up, down = _jump_rates(with_reverse, variance - joint)
        fastest = max((2 * (up + down) + joint).max(), (single_up + single_down).max())
        steps = max(math.ceil(minutes * fastest / _MAX_JUMP_PROBABILITY), 1)
        self.updates += (steps - 1) * self.paired.size
        if self.updates > _MAX_CELL_UPDATES:
            raise TheoryError("weights cross their range too often to follow; shorten the protocol")
        dt = minutes / steps
        up, down, joint = up * dt, down * dt, joint * dt / 2
        for _ in range(steps):
            self.single += dt * _flow(self.single, single_up, single_down)
            leaving = joint * self.paired
            # The density is symmetric, so the other half of the jumps is the mirror image.
            half = _flow(self.paired, up, down) + _shifted_apart(leaving) - leaving
            self.paired += half + half.swapaxes(1, 2)

    def density(self) -> Floats:
        share = self.paired_share
        return ((1 - share) * self.single + share * self.paired.sum(axis=2)) / self.width

    def motifs(self) -> Floats:
        p = self.p0 * self.density() @ self.weights * self.width
        reciprocal = self.p0 * self.paired_share * self.paired.sum(axis=2) @ self.weights
        return np.array([p, reciprocal - self.p0 * p])

    def deviations(self) -> Floats:
        mass = self.density() * self.width
        return np.sqrt(np.maximum(mass @ self.weights**2 - (mass @ self.weights) ** 2, 0))
