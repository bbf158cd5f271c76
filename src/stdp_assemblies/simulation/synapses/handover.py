"""From one engine of plasticity to the other, for a trial that continues one of the other engine.

That happens to a triplet rule, for instance when normalisation is added or taken away.
"""

import math
from typing import Any

import numpy as np

from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rows import Rows
from stdp_assemblies.simulation.synapses.deferred import DeferredSynapses, make_deferred
from stdp_assemblies.simulation.synapses.plastic import (
    PlasticSynapses,
    magnitudes,
    replace_magnitudes,
)
from stdp_assemblies.simulation.synapses.stepwise import make_stepwise


def in_other_engine(
    synapses: PlasticSynapses, projection: Projection, rows: Rows, dt: float
) -> PlasticSynapses:
    """The same synapses, with weights and traces of 0."""
    assert projection.rule
    rule, weights = projection.rule.of_magnitude(), np.zeros(rows.targets.size)
    if isinstance(synapses, DeferredSynapses):
        return make_stepwise(synapses.route, rows, rule, synapses.rule.bounds, weights, dt)
    return make_deferred(synapses.route, rows, rule, synapses.bounds, weights, dt)


def _traces(synapses: PlasticSynapses, step: int) -> list[tuple[Floats, float]]:
    """The pairs' two and the triplets' two, each with what it holds for a spike just now."""
    t = (step - 1) % synapses.epoch_steps + 1
    if not isinstance(synapses, DeferredSynapses):
        ends = [(end, k) for k in (0, -1) for end in (synapses.pre, synapses.post)]
        return [(end.trace[:, k], math.exp(t * end.decay[k])) for end, k in ends]
    rule, triplets = synapses.rule, (synapses.pre_triplet, synapses.post_triplet)
    return [
        (synapses.pre, math.exp(t * rule.causal_decay)),
        (synapses.post.imag, (rule.acausal or 1) * math.exp(t * rule.acausal_decay)),
        *((each.trace, math.exp(t * each.decay)) for each in triplets),
    ]


def hand_over(earlier: Any, later: Any, step: int) -> None:
    """The weights and the traces before this step."""
    replace_magnitudes(later, magnitudes(earlier, np.empty(earlier.stored.size)))
    pairs = zip(_traces(earlier, step), _traces(later, step), strict=True)
    for (old, old_unit), (new, new_unit) in pairs:
        if old.size and new.size:
            new[:] = old * (new_unit / old_unit)
