"""What a user is told about a valid connectivity file: how it was read, and what is doubtful."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stdp_assemblies.config.builtin import built_in, example_names
from stdp_assemblies.config.fields import WEIGHT
from stdp_assemblies.config.schema import Config, Model
from stdp_assemblies.config.slices import lookup
from stdp_assemblies.loading.idle_keys import idle_by_file
from stdp_assemblies.model.circuit import EE, Projection
from stdp_assemblies.model.translation import circuit_of

if TYPE_CHECKING:
    from stdp_assemblies.model.files.edge_table import Edges

_LIKE_A_WEIGHT = r"(?i)weight|strength|synapses|syn_?count|n_?syn|count|efficacy|value|^w(\b|_)"
_DEFAULTS = Model()


def _edges(ee: Projection) -> "Edges":
    # Imported here, so that a configuration without a file loads without NumPy.
    from stdp_assemblies.model.files.edges import read_edges

    assert ee.file
    return read_edges(ee.file)


def _quoted(columns: tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def file_summary(model: Model) -> list[str]:
    """The lines that `stdp-assemblies check` prints."""
    ee = circuit_of(model).projection(EE)
    edges = _edges(ee)
    lines = [
        f"network.file = {model.network.file}: {edges.pre.size:,} synapses among "
        f"{edges.connected_neurons.size:,} of the {ee.pre.size:,} excitatory neurons",
        f"direction: {edges.direction}",
    ]
    if edges.weight is None or edges.weight_range is None:
        lines.append(f"weights: none in the file, so {ee.keys['w']} gives them")
    else:
        lowest, highest = edges.weight_range
        zeros = f"; {(edges.weight == 0).sum():,} of them are 0" if lowest == 0 else ""
        lines.append(f"weights: {lowest:.4g} to {highest:.4g} {WEIGHT}{zeros}")
    if edges.skipped_zeros:
        lines.append(f"stored zeros that are no synapses: {edges.skipped_zeros:,}")
    if edges.unused_columns:
        lines.append(f"unused columns: {_quoted(edges.unused_columns)}")
    return lines


def _unused_columns(edges: "Edges", ee: Projection) -> str:
    remark = f"these columns are not used: {_quoted(edges.unused_columns)}"
    likely = [name for name in edges.unused_columns if re.search(_LIKE_A_WEIGHT, name)]
    if likely and edges.weight is None:
        remark += (
            f'. Every weight is therefore {ee.keys["w"]}; if "{likely[0]}" holds the weights, '
            f"rename it to weight, and give them in {WEIGHT}"
        )
    if any("delay" in name.lower() for name in edges.unused_columns):
        remark += f". All excitatory synapses have one delay, {ee.keys['delay_ms']}"
    return remark


def _content_doubts(ee: Projection) -> Iterator[str]:
    edges, size = _edges(ee), ee.pre.size
    yield from edges.doubts
    if edges.unused_columns:
        yield _unused_columns(edges, ee)
    connected = edges.connected_neurons
    # A matrix states its size, so only a list can be meant for another.
    if not edges.matrix_rows and (connected[0] > 0 or connected[-1] < size - 1):
        yield (
            f"its neurons run from {connected[0]} to {connected[-1]}, and {ee.pre.keys['size']} is "
            f"{size}, which leaves {size - connected.size:,} without E→E synapses"
            + ". If they are counted from 1, count from 0"
            * bool(connected[0] == 1)
        )


def _set_in_vain(model: Model) -> dict[str, str]:
    """The keys that differ from their defaults in vain, each with the reason."""
    reasons = idle_by_file(model).items()
    return {key: why for key, why in reasons if lookup(model, key) != lookup(_DEFAULTS, key)}


def _remarks(model: Model) -> Iterator[str]:
    if model.network.file:
        for doubt in _content_doubts(circuit_of(model).projection(EE)):
            yield f"network.file = {model.network.file}: {doubt}"
    for key, reason in _set_in_vain(model).items():
        value = lookup(model, key)
        yield f"{key} = {value if isinstance(value, str) else f'{value:g}'} has no effect: {reason}"


def _sweep_remarks(config: Config) -> Iterator[str]:
    for name, sweep in config.sweeps.items():
        if name in built_in()["sweeps"] or not config.experiments[sweep.experiment].network.file:
            continue
        for point, impossible in config.points[name]:
            for key, reason in () if impossible else _set_in_vain(point).items():
                if key in sweep.vary:
                    yield f"sweeps.{name}.vary.{key} has no effect: {reason}"


def file_advice(raw: dict[str, Any], config: Config) -> Iterator[str]:
    """Each remark once: what holds for the shared sections is not repeated for an experiment."""
    shared = list(_remarks(config))
    # A shared network.read may be meant for the files of single experiments.
    networks = (each.network for each in config.experiments.values())
    if config.network.file or not any(n.file and n.read == config.network.read for n in networks):
        yield from shared
    overridden: dict[str, list[str]] = {}
    for name, experiment in config.experiments.items():
        if raw["experiments"][name] != built_in()["experiments"].get(name):
            own = (each for each in _remarks(experiment) if each not in shared)
            yield from (f"experiments.{name}: {each}" for each in own)
        elif name not in example_names():
            for key in _set_in_vain(experiment):
                if lookup(experiment, key) != lookup(config, key):
                    overridden.setdefault(key, []).append(name)
    for key, names in overridden.items():
        yield f"network.file takes the place of {key} in the built-in {', '.join(names)}"
    yield from dict.fromkeys(_sweep_remarks(config))
