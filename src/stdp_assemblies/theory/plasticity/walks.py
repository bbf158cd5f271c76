"""Random walks on cells of weight, of single synapses and of reciprocal pairs.

Speeds are in cells per minute, and variances in squared cells per minute. `distribution` solves the
Fokker–Planck equation of the weights with these walks.
"""

import numpy as np

from stdp_assemblies.model.quantities import Floats, Indices

_CELLS_PER_BATCH = 12_000  # so that its arrays stay in the processor's cache


def jump_rates(speed: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The rates of jumps up and down, whose difference is `speed` and whose sum is `variance`.

    Where the drift is the stronger, the sum is raised to keep both rates from being negative.
    """
    total = np.maximum(variance, abs(speed))
    return (total + speed) / 2, (total - speed) / 2


def flow(mass: Floats, up: Floats, down: Floats) -> Floats:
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


def batches(reverse: Indices, cells: int) -> list[tuple[Indices, Indices]]:
    """Sets of blocks that hold their own reverse blocks, each with the places of those."""
    firsts = np.flatnonzero(np.arange(reverse.size) <= reverse)
    count = min(-(-reverse.size * cells**2 // _CELLS_PER_BATCH), firsts.size)
    sets = [np.union1d(each, reverse[each]) for each in np.array_split(firsts, count)]
    return [(blocks, np.searchsorted(blocks, reverse[blocks])) for blocks in sets]


class PairWalk:
    """The joint walk of two reciprocal weights. Joint jumps give them their covariance.

    Its arrays are [block, own cell, the reverse synapse's cell].
    """

    def __init__(
        self, speed: Floats, variance: Floats, covariance: Floats, reverse: Indices
    ) -> None:
        """`variance` is [block, own cell], and `reverse` gives each block's opposite."""
        self._reverse = reverse
        # Joint jumps give way to the drift, so that each weight keeps its true variance.
        room = variance[:, :, None] - abs(speed)
        self._joint = np.minimum(np.minimum(room, self._mirrored(room)), abs(covariance))
        np.maximum(self._joint, 0, out=self._joint)
        self._up, self._down = jump_rates(speed, variance[:, :, None] - self._joint)
        self._is_together = covariance > 0

    def _mirrored(self, square: Floats) -> Floats:
        """The same, seen from the reverse synapse."""
        return square[self._reverse].swapaxes(1, 2)

    def fastest(self) -> float:
        """The highest rate at which a pair leaves its cell."""
        return float((2 * (self._up + self._down) + self._joint).max())

    def advanced(self, mass: Floats, dt: float, steps: int) -> Floats:
        """This overwrites `mass`."""
        up, down, joint = self._up * dt, self._down * dt, self._joint * (dt / 2)
        # The mirror image has the other half of the jumps: (first up, second up, probability).
        jumps = [] if self._is_together.all() else [(True, False, joint * ~self._is_together)]
        if self._is_together.any():
            jumps += [(way, way, joint * self._is_together / 2) for way in (True, False)]
        for _ in range(steps):
            half = flow(mass, up, down)
            for first, second, probability in jumps:
                leaving = probability * mass
                half += _shifted(_shifted(leaving, 1, first), 2, second)
                half -= leaving
            mass += half
            mass += self._mirrored(half)
        return mass
