"""The keys of a protocol: its phases, their inputs, and repeats."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Tag

from stdp_assemblies.config.fields import OURS, Real, Section, Whole, key, option

MAX_PHASES = 2000
MAX_LAG_MS = 200
TAGS = ("<phase>", "<repeat>")  # Pydantic puts these into the location of an error


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Input(Section):
    to: str = key(..., "", OURS, "A group, an assembly (A, B, …) or a population")
    c: Real = key(
        0, "", OURS, "Share of each neuron's noise that comes from the source", ge=0, le=1
    )
    source: str | None = key(None, "", OURS, "Inputs that name the same source share its noise")
    lag_ms: Real = key(0, "ms", OURS, "The source arrives this much later", ge=0, le=MAX_LAG_MS)
    mu: Real = key(0, "µA/cm²", OURS, "Added mean input", ge=-1e4, le=1e4)


class Phase(Section):
    minutes: Real = key(..., "min", OURS, "Duration", gt=0, le=1e9)
    c_within: Real = key(0, "", OURS, "Input correlation within an assembly", ge=0, le=1)
    c_between: Real = key(0, "", OURS, "Input correlation between assemblies", ge=0, le=1)
    inputs: tuple[Input, ...] = option((), "", "Inputs to groups", max_length=200)
    frozen: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = option(
        (), "", "Projections that do not learn; `excitatory` is `ee`, and `inhibitory` is `ei`"
    )


class Repeat(Section):
    repeat: Whole = key(..., "", OURS, "In place of a phase: how often", ge=1, le=MAX_PHASES)
    phases: tuple[Phase, ...] = key(..., "", OURS, "The phases to repeat", min_length=1)


def _tag(value: Any) -> str:
    repeats = isinstance(value, Mapping) and not {"repeat", "phases"}.isdisjoint(value)
    return TAGS[repeats or isinstance(value, Repeat)]


Step = Annotated[
    Annotated[Phase, Tag(TAGS[0])] | Annotated[Repeat, Tag(TAGS[1])], Discriminator(_tag)
]


def flattened(protocol: Iterable[Phase | Repeat]) -> tuple[Phase, ...]:
    each = (step.phases * step.repeat if isinstance(step, Repeat) else [step] for step in protocol)
    return tuple(phase for phases in each for phase in phases)


def written(protocol: Iterable[Phase | Repeat]) -> dict[str, Phase]:
    """Each phase once, by its key."""
    phases: dict[str, Phase] = {}
    for index, step in enumerate(protocol):
        if isinstance(step, Repeat):
            phases |= {f"protocol.{index}.phases.{k}": each for k, each in enumerate(step.phases)}
        else:
            phases[f"protocol.{index}"] = step
    return phases
