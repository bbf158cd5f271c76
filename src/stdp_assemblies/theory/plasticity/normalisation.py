"""Normalisation, taken as continuous: it holds the summed weight onto each class.

The subtractive kind takes λ from the drift of every weight onto a class, and the divisive kind λ w
(Miller & MacKay 1994). Each class's λ is the one with which its sum stays as it was at the start.
"""

from collections.abc import Callable

import numpy as np

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.network.blocks import Blocks
from stdp_assemblies.theory.plasticity.drift import Drift

_BISECTIONS = 30


class Normaliser:
    def __init__(self, blocks: Blocks, start: Floats) -> None:
        """`start` is the mean weight in each block."""
        assert blocks.projection.normalisation
        self.blocks, self.divides = blocks, blocks.projection.normalisation.kind == "divisive"
        onto_same = np.equal.outer(blocks.target, blocks.target) * blocks.synapses
        # [block, block]: the mean over all the synapses onto the first block's targets.
        self._pooled = onto_same / np.maximum(onto_same.sum(axis=1, keepdims=True), 1e-300)
        self._held = self._pooled @ start

    def of_means(self, drift: Drift, w: Floats, speed: Floats) -> Drift:
        """`drift` with normalisation, for unbounded means `w` that would change at `speed`."""
        excess = self._pooled @ speed
        if self.divides:
            per_weight = excess / np.maximum(self._pooled @ w, 1e-300)
            return drift._replace(forward=drift.forward - per_weight)
        return drift._replace(baseline=drift.baseline - excess)

    def removal(
        self, weights: Floats, mass: Floats, mean_speed: Callable[[Floats], Floats], minutes: float
    ) -> Floats:
        """What it takes from the drift of the weights [block, cell], which have this `mass`.

        `mean_speed` gives each block's change per minute for such a removal. Any error that earlier
        steps have left in the sums is undone within `minutes`.
        """
        shape = weights if self.divides else np.ones_like(weights)
        wanted = (self._held - self._pooled @ (mass * weights).sum(axis=1)) / minutes

        def excess(strength: Floats) -> Floats:
            return self._pooled @ mean_speed(strength[:, None] * shape) - wanted

        # Weights at a bound do not follow, so λ can be many times what free weights would need.
        free = excess(np.zeros(wanted.size))
        free /= np.maximum(self._pooled @ (mass * shape).sum(axis=1), 1e-300)
        low, high = np.minimum(0, 20 * free), np.maximum(0, 20 * free)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_weak = excess(middle) > 0
            low, high = np.where(too_weak, middle, low), np.where(too_weak, high, middle)
        return (low + high)[:, None] / 2 * shape
