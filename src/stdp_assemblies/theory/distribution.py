"""The distribution of single E→E weights between their bounds.

The Fokker–Planck equation is solved as a random walk on cells of weight. A step past a bound is
dropped for that weight alone, as the hard bound does it. Reciprocal pairs walk on a square, mostly
along a diagonal: under the paper's rule, a spike pair that strengthens one weakens the other.
"""

import math
from collections.abc import Sequence

import numpy as np

from stdp_assemblies.config.schema import ExcitatoryStdp
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.groups import Indices
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import largest_step
from stdp_assemblies.theory.drift import Drift
from stdp_assemblies.theory.wiring import Masses

_MAX_JUMP_PROBABILITY = 0.7
_CELLS_PER_SPREAD = 16
_MAX_CELL_UPDATES = 4e9
_FEW_BLOCKS = 4


class OutOfCells(Exception):
    """The weights have moved farther than the cells reach."""


def require_resolvable(rule: ExcitatoryStdp, typical_weight: float, span: float) -> None:
    if largest_step(rule) > rule.w_max / 10:
        raise TheoryError(
            "theory 'full' needs steps below a tenth of w_max: lower excitatory_stdp.f_plus, or the"
            " rule's other amplitudes"
        )
    if span > 40 * max(typical_weight, 100 * largest_step(rule)):
        raise TheoryError(
            "theory 'full' cannot resolve weights so far below excitatory_stdp.w_max: lower it, "
            "or use the unbounded 'all_paths'"
        )


def sharing(old: Floats, new: Floats) -> Floats:
    """[block, old, new]: each old weight goes to the two nearest of evenly spaced new ones."""
    inside = np.clip(old, new[:, :1], new[:, -1:])
    return np.maximum(1 - abs(inside[:, :, None] - new[:, None]) / (new[0, 1] - new[0, 0]), 0)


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


def _shifted(mass: Floats, axis: int, up: bool) -> Floats:
    moved = np.zeros_like(mass)
    source, target = (each.swapaxes(0, axis)[:: 1 if up else -1] for each in (mass, moved))
    target[1:] = source[:-1]
    target[-1] += source[-1]
    return moved


class WeightDistribution:
    def __init__(
        self,
        start: Masses,
        reverse: Indices,
        w_max: float,
        spread: float,
        reach: float,
        coarseness: float = 1,
    ) -> None:
        """Over the whole protocol, a free weight would diffuse by `spread`, and move by `reach`.

        If that is a small part of the range, each block's cells cover only its surroundings.
        """
        low, high = start.weights.min(axis=1), start.weights.max(axis=1)
        span = float((high - low).max()) + 2 * max(reach, 1e-12 * w_max)
        self.span, self.w_max, self.reverse = span if span < w_max / 2 else w_max, w_max, reverse
        cells = np.clip(_CELLS_PER_SPREAD * self.span / max(spread, 1e-30), 100, 200)
        cells = max(cells * min(_FEW_BLOCKS / reverse.size, 1) ** 0.25 / coarseness**0.5, 40)
        # Weights that cross their range many times need fewer cells, and would need many steps.
        cells = int(np.clip(300 * self.span / max(spread, 1e-30), 30, cells))
        self.width, self.updates = self.span / cells, 0
        self.offset = np.clip((low + high - self.span) / 2, 0, w_max - self.span)
        self.weights = self.offset[:, None] + (np.arange(cells) + 0.5) * self.width
        shares = sharing(start.weights, self.weights)
        self.single = np.einsum("bo,bon->bn", start.single, shares)
        self.paired = shares.swapaxes(1, 2) @ start.paired @ shares[reverse]

    def masses(self) -> Masses:
        return Masses(self.weights, self.single, self.paired)

    def _mirrored(self, square: Floats) -> Floats:
        """The same, seen from the reverse synapse."""
        return square[self.reverse].swapaxes(1, 2)

    def advance(
        self,
        drifts: Sequence[Drift],
        variance: Floats,
        covariance: Floats,
        factors: Floats,
        minutes: float,
    ) -> None:
        """`factors` [part, block, cell] scale the parts of the rule; see `Rules.diffusion`."""
        baseline, forward, backward = np.swapaxes(drifts, 0, 1)[..., None] / self.width
        own = (factors * (baseline + forward * self.weights)).sum(axis=0)
        with_reverse = (
            own[:, :, None]
            + (factors * backward).sum(axis=0)[:, :, None] * self.weights[self.reverse, None]
        )
        factors = factors + np.zeros((self.reverse.size, 1))
        variance = np.einsum("stb,sbi,tbi->bi", variance / self.width**2, factors, factors)
        covariance = np.einsum(
            "stb,sbi,tbj->bij", covariance / self.width**2, factors, factors[:, self.reverse]
        )
        # Joint jumps give way to the drift, so that each weight keeps its true variance.
        room = variance[:, :, None] - abs(with_reverse)
        joint = np.clip(np.minimum(room, self._mirrored(room)), 0, abs(covariance))
        single_up, single_down = _jump_rates(own, variance)
        up, down = _jump_rates(with_reverse, variance[:, :, None] - joint)
        fastest = max((2 * (up + down) + joint).max(), (single_up + single_down).max())
        steps = max(math.ceil(minutes * fastest / _MAX_JUMP_PROBABILITY), 1)
        self.updates += (steps - 1) * self.paired.size
        if self.updates > _MAX_CELL_UPDATES:
            raise TheoryError("weights cross their range too often to follow; shorten the protocol")
        dt = minutes / steps
        up, down = up * dt, down * dt
        # The mirror image has the other half of the jumps: (first up, second up, rate).
        kinds = (
            (True, False, covariance < 0),
            (True, True, (covariance > 0) / 2),
            (False, False, (covariance > 0) / 2),
        )
        jumps = [
            (first, second, share * joint * dt / 2) for first, second, share in kinds if share.any()
        ]
        for _ in range(steps):
            self.single += dt * _flow(self.single, single_up, single_down)
            half = _flow(self.paired, up, down)
            for first, second, rate in jumps:
                leaving = rate * self.paired
                half += _shifted(_shifted(leaving, 1, first), 2, second) - leaving
            self.paired += half
            self.paired += self._mirrored(half)
        self._require_room()

    def _require_room(self) -> None:
        edges = (self.single + self.paired.sum(axis=2))[:, [0, -1]].T
        open_ends = np.array([self.offset > 0, self.offset < self.w_max - self.span])
        if (edges * open_ends > 1e-6).any():
            raise OutOfCells
