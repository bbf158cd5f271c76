"""Plastic synapses of either kind: the fast one wherever it is exact, or else the general one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.schema import ExcitatoryStdp
from stdp_assemblies.model.network import Rows
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import has_triplets, window
from stdp_assemblies.simulation import plasticity, rules
from stdp_assemblies.simulation.jit import by_first_type
from stdp_assemblies.simulation.plasticity import PairRule, Plastic, make_plastic
from stdp_assemblies.simulation.rules import Stepwise, make_stepwise

Synapses = Plastic | Stepwise

begin_post_spike, end_post_spike, pre_spike, end_epoch = (
    by_first_type({Plastic: getattr(plasticity, name), Stepwise: getattr(rules, name)})
    for name in ("begin_post_spike", "end_post_spike", "pre_spike", "end_epoch")
)


def can_defer(rule: ExcitatoryStdp) -> bool:
    """Whether a weight just grows between presynaptic spikes, by one exponential."""
    sides = window(rule)
    simple = len(sides.causal) == len(sides.acausal) == 1 and sides.causal[0].amplitude >= 0
    return simple and not (rule.per_post_spike or rule.weight_exponent or has_triplets(rule))


def make_excitatory(rows: Rows, rule: ExcitatoryStdp, weights: Floats, dt: float) -> Synapses:
    if not can_defer(rule):
        return make_stepwise(rows, rule, weights, dt)
    (causal,), (acausal,) = window(rule).causal, window(rule).acausal
    sides = causal.amplitude, dt / causal.tau_ms, acausal.amplitude, dt / acausal.tau_ms
    pairs = PairRule(*sides, rule.per_pre_spike, rule.w_max)
    return make_plastic(rows, pairs, weights, rows.starts.size - 1)


def magnitudes(synapses: Synapses, scratch: Floats) -> Floats:
    """They may be put into `scratch`, which has room for them."""
    if isinstance(synapses, Stepwise):
        return synapses.stored
    return plasticity.magnitudes(synapses, scratch)


def take_edits(synapses: Synapses, wanted: Floats) -> None:
    """Set the weights that differ from `wanted` by more than a result's single precision."""
    present = magnitudes(synapses, np.empty(wanted.size))
    edited = np.flatnonzero(present.astype(np.float32) != wanted.astype(np.float32))
    if isinstance(synapses, Stepwise):
        synapses.stored[edited] = wanted[edited]
    else:
        plasticity.set_magnitudes(synapses, edited, wanted[edited])


def with_own_traces(synapses: Any) -> Any:
    """For a further thread: a copy of what every presynaptic spike changes."""
    if isinstance(synapses, Stepwise):
        pre = synapses.pre._replace(trace=synapses.pre.trace.copy())
        return synapses._replace(pre=pre, change=synapses.change.copy())
    return synapses._replace(pre=synapses.pre.copy())


def changing(synapses: Synapses) -> dict[str, NDArray[Any]]:
    if isinstance(synapses, Stepwise):
        return {"stored": synapses.stored, "pre": synapses.pre.trace, "post": synapses.post.trace}
    return {"stored": synapses.stored, "pre": synapses.pre, "post": synapses.post}
