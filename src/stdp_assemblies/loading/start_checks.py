"""What an experiment must share with the one that it continues."""

from collections.abc import Iterator
from typing import Any

from stdp_assemblies.config.files import FileReading
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.circuit import EE, Circuit
from stdp_assemblies.model.translation import circuit_of


def _wiring(circuit: Circuit) -> dict[str, tuple[str, Any]]:
    """All that decides which synapses exist, each with the key that sets it."""
    wiring: dict[str, tuple[str, Any]] = {}
    for population in circuit.populations:
        wiring[f"populations.{population.name}"] = population.keys["size"], population.size
    ee = circuit.projection(EE)
    wiring["assemblies"] = "network.assemblies", circuit.assembly_count
    wiring["symmetry"] = "network.symmetry", ee.symmetry
    for each in circuit.projections:
        prefix = f"projections.{each.name}"
        wiring[prefix] = each.keys["p"], None if each.file and each.name != EE else each.p
        wiring[f"{prefix}.file"] = each.keys["file"], each.file and each.file.source.digest
        reading = each.file.source.reading if each.file else FileReading()
        for key, value in dict(reading, scale=each.file and each.file.scale).items():
            wiring[f"{prefix}.read.{key}"] = f"{each.keys['read']}.{key}", value
        wiring[f"{prefix}.pre"] = f"{prefix}.pre", each.pre.name
        wiring[f"{prefix}.post"] = f"{prefix}.post", each.post.name
    return wiring


def start_faults(model: Model, earlier: Model) -> Iterator[str]:
    """Why `model` cannot go on from a trial of `earlier`, worded to follow "that is"."""
    circuit, before = circuit_of(model), circuit_of(earlier)
    ours, theirs = _wiring(circuit), _wiring(before)
    for part in ours | theirs:
        if part not in ours or part not in theirs or ours[part][1] != theirs[part][1]:
            key = ours[part][0] if part in ours and part in theirs else part
            yield f"another network: it differs in {key}; give both the same"
            return
    for learned in before.plastic:
        projection, name = circuit.projection(learned.name), learned.name
        if learned.has_own_rule and not projection.has_own_rule:
            yield (
                f"a network in which {name} has a rule, and its weights carry over; keep"
                f" projections.{name}.rule, and to stop its learning list {name} under `frozen`"
            )
        elif projection.sign != learned.sign:
            keys = projection.keys["w"]
            if projection.has_own_rule:
                keys += f" and {projection.keys['w_max']}"
            yield (
                f"a network in which the weights of {name} have the other sign, and they carry"
                f" over; give {keys} that sign"
            )
