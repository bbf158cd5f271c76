"""Conditions on a single phase: its length, waves, silence and changes of weights."""

import string
from collections.abc import Collection, Iterator

from stdp_assemblies.config.messages import Conflict, suggestion
from stdp_assemblies.config.protocol import MAX_LAG_MS, Phase, Wave, WeightChange
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.circuit import FROZEN_SHORTHAND, PAPER_PROJECTIONS, Circuit, Projection

_STEPS_PER_CYCLE = 4
_ALMOST = 1 - 1e-9  # a time may miss its limit by rounding


def _unknown_projection(key: str, name: str, names: Collection[str]) -> Iterator[Conflict]:
    if name not in names:
        yield (key, f"projections.{name}"), f"no such projection; {suggestion(name, names)}"


def _unknown_group(key: str, name: str, circuit: Circuit) -> Iterator[Conflict]:
    if circuit.population_of(name) is None:
        # `circuit.groups` cannot be built while the definition of a group is faulty.
        letters = string.ascii_uppercase[: circuit.assembly_count]
        names = [*letters, *dict(circuit.named_groups), *(x.name for x in circuit.populations)]
        cause = f"no such group or population; {suggestion(name, names)}"
        yield (key, f"populations.{name}"), cause


def _wave_conflicts(prefix: str, wave: Wave, dt_ms: float) -> Iterator[Conflict]:
    hz, width, period_ms = f"{prefix}.hz", f"{prefix}.width_ms", 1000 / wave.hz
    if period_ms < _STEPS_PER_CYCLE * dt_ms * _ALMOST:
        yield (
            (hz, "simulation.dt_ms"),
            f"too fast for simulation.dt_ms = {dt_ms:g}; give at most"
            f" {1000 / (_STEPS_PER_CYCLE * dt_ms):g}, or shorten the step",
        )
    elif wave.width_ms is None:
        if wave.shape == "pulses":
            yield (width,), "this is missing; pulses need a length"
    elif wave.shape != "pulses":
        yield (width,), f"a {wave.shape} wave has no width; delete this, or give `shape: pulses`"
    elif wave.width_ms >= period_ms * _ALMOST:
        cause = f"at {wave.hz:g} Hz a pulse begins every {period_ms:g} ms, so they would merge"
        yield (width, hz), f"{cause}; shorten them, or lower hz"
    elif wave.width_ms < dt_ms * _ALMOST:
        yield (width, "simulation.dt_ms"), "shorter than a time step; lengthen it"


def _set_conflicts(key: str, w: float, reached: tuple[Projection, ...]) -> Iterator[Conflict]:
    for projection in reached:
        assert projection.rule
        choose = ", or choose a `projection`" * (len(reached) > 1)
        if w * projection.sign < 0:
            kind, side = ("excitatory", "above") if projection.sign > 0 else ("inhibitory", "below")
            cause = f"wrong sign: {projection.name} is {kind}"
            yield (key, projection.keys["w"]), f"{cause}; give 0 or a value {side} it{choose}"
        elif abs(w) > abs(projection.rule.w_max):
            bound = projection.keys["w_max"]
            cause = f"stronger than {bound} = {projection.rule.w_max:g}"
            yield (key, bound), f"{cause}; weaken it{choose}"


def _change_conflicts(prefix: str, change: WeightChange, circuit: Circuit) -> Iterator[Conflict]:
    amounts = prefix, f"{prefix}.set", f"{prefix}.scale"
    if (change.set is None) == (change.scale is None):
        yield amounts, "give either `set`, a new weight, or `scale`, a factor"
        return
    unknown = [
        *_unknown_group(f"{prefix}.pre", change.pre, circuit),
        *_unknown_group(f"{prefix}.post", change.post, circuit),
    ]
    if change.projection is not None:
        names = [each.name for each in circuit.projections]
        unknown += _unknown_projection(f"{prefix}.projection", change.projection, names)
    yield from unknown
    if unknown:
        return
    ends = circuit.population_of(change.pre), circuit.population_of(change.post)
    joining = [each.name for each in circuit.projections if (each.pre.name, each.post.name) == ends]
    way = f"from {ends[0]} to {ends[1]}"
    if not joining:
        yield (prefix,), f"no projection runs {way}; add one under `projections`, or swap the ends"
    elif change.projection not in (None, *joining):
        yield (f"{prefix}.projection",), f"it does not run {way}; choose from {', '.join(joining)}"
    elif change.set is not None:
        yield from _set_conflicts(f"{prefix}.set", change.set, circuit.reached_by(change))


def phase_conflicts(
    model: Model, prefix: str, phase: Phase, circuit: Circuit | None
) -> Iterator[Conflict]:
    """`circuit` is None if the model cannot be translated. Other checks report why."""
    dt_ms = model.simulation.dt_ms
    freezable = dict.fromkeys((*FROZEN_SHORTHAND, *PAPER_PROJECTIONS, *model.projections))
    for index, name in enumerate(phase.frozen):
        yield from _unknown_projection(f"{prefix}.frozen.{index}", name, freezable)
    if phase.c_between > phase.c_within:
        yield (
            (f"{prefix}.c_between", f"{prefix}.c_within"),
            f"above c_within = {phase.c_within:g}, which includes it; lower c_between",
        )
    if phase.minutes * 60_000 < dt_ms * _ALMOST:
        duration = f"{prefix}.{phase.duration_key}"
        yield (duration, "simulation.dt_ms"), "shorter than a time step; lengthen it"
    for index, each in enumerate(phase.inputs):
        if each.wave:
            yield from _wave_conflicts(f"{prefix}.inputs.{index}.wave", each.wave, dt_ms)
        if each.c and each.lag_ms > MAX_LAG_MS:
            remedy = "give the wave an input of its own" if each.wave else "shorten it"
            cause = f"shared noise can lag by at most {MAX_LAG_MS} ms; {remedy}"
            yield (f"{prefix}.inputs.{index}.lag_ms",), cause
    if circuit:
        for index, name in enumerate(phase.silence):
            yield from _unknown_group(f"{prefix}.silence.{index}", name, circuit)
        for index, change in enumerate(phase.weights):
            yield from _change_conflicts(f"{prefix}.weights.{index}", change, circuit)
