"""What a user is told about a valid connectivity file: how it was read, and what is doubtful."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stdp_assemblies.config.builtin import built_in, example_names
from stdp_assemblies.config.fields import WEIGHT
from stdp_assemblies.config.schema import Config, Model, Network
from stdp_assemblies.config.slices import lookup

if TYPE_CHECKING:
    from stdp_assemblies.config.edge_table import Edges

_LIKE_A_WEIGHT = r"(?i)weight|strength|synapses|syn_?count|n_?syn|count|efficacy|value|^w(\b|_)"
_DEFAULTS = Model()


def _edges(network: Network) -> "Edges":
    # Imported here, so that a configuration without a file loads without NumPy.
    from stdp_assemblies.config.edges import read_edges

    return read_edges(network)


def _quoted(columns: tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def file_summary(network: Network) -> list[str]:
    """The lines that `stdp-assemblies check` prints."""
    edges = _edges(network)
    lines = [
        f"network.file = {network.file}: {edges.pre.size:,} synapses among "
        f"{edges.connected_neurons.size:,} of the {network.n_exc:,} excitatory neurons",
        f"direction: {edges.direction}",
    ]
    if edges.weight is None or edges.weight_range is None:
        lines.append("weights: none in the file, so synapses.w_ee gives them")
    else:
        lowest, highest = edges.weight_range
        zeros = f"; {(edges.weight == 0).sum():,} of them are 0" if lowest == 0 else ""
        lines.append(f"weights: {lowest:.4g} to {highest:.4g} {WEIGHT}{zeros}")
    if edges.skipped_zeros:
        lines.append(f"stored zeros that are no synapses: {edges.skipped_zeros:,}")
    if edges.unused_columns:
        lines.append(f"unused columns: {_quoted(edges.unused_columns)}")
    return lines


def _unused_columns(edges: "Edges") -> str:
    remark = f"these columns are not used: {_quoted(edges.unused_columns)}"
    likely = [name for name in edges.unused_columns if re.search(_LIKE_A_WEIGHT, name)]
    if likely and edges.weight is None:
        remark += (
            f'. Every weight is therefore synapses.w_ee; if "{likely[0]}" holds the weights, '
            f"rename it to weight, and give them in {WEIGHT}"
        )
    if any("delay" in name.lower() for name in edges.unused_columns):
        remark += ". All excitatory synapses have one delay, synapses.delay_exc_ms"
    return remark


def _content_doubts(network: Network) -> Iterator[str]:
    edges = _edges(network)
    yield from edges.doubts
    if edges.unused_columns:
        yield _unused_columns(edges)
    connected = edges.connected_neurons
    # A matrix states its size, so only a list can be meant for another.
    if not edges.matrix_rows and (connected[0] > 0 or connected[-1] < network.n_exc - 1):
        yield (
            f"its neurons run from {connected[0]} to {connected[-1]}, and network.n_exc is "
            f"{network.n_exc}, which leaves {network.n_exc - connected.size:,} without E→E synapses"
            + ". If they are counted from 1, count from 0"
            * bool(connected[0] == 1)
        )


def _idle_keys(model: Model) -> dict[str, str]:
    """The keys that differ from their defaults in vain, each with the reason."""
    network, reasons = model.network, {}
    if not network.file:
        reasons["network.read.rows"] = "there is no network.file"
    else:
        edges, file = _edges(network), f"network.file = {network.file}"
        reasons["network.symmetry"] = f"{file} decides which synapses are reciprocal"
        if not edges.matrix_rows:
            reasons["network.read.rows"] = f"{file} is an edge list, whose header gives the way"
        if edges.weight is not None:
            reason = f"{file} gives the weights; to override them, use synapses.initial"
            reasons |= dict.fromkeys(("synapses.w_ee", "synapses.w_ee_between"), reason)
    return {
        key: why for key, why in reasons.items() if lookup(model, key) != lookup(_DEFAULTS, key)
    }


def _remarks(model: Model) -> Iterator[str]:
    if model.network.file:
        for doubt in _content_doubts(model.network):
            yield f"network.file = {model.network.file}: {doubt}"
    for key, reason in _idle_keys(model).items():
        value = lookup(model, key)
        yield f"{key} = {value if isinstance(value, str) else f'{value:g}'} has no effect: {reason}"


def _sweep_remarks(config: Config) -> Iterator[str]:
    for name, sweep in config.sweeps.items():
        if name in built_in()["sweeps"] or not config.experiments[sweep.experiment].network.file:
            continue
        for point, impossible in config.points[name]:
            for key, reason in () if impossible else _idle_keys(point).items():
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
            for key in _idle_keys(experiment):
                if lookup(experiment, key) != lookup(config, key):
                    overridden.setdefault(key, []).append(name)
    for key, names in overridden.items():
        yield f"network.file takes the place of {key} in the built-in {', '.join(names)}"
    yield from dict.fromkeys(_sweep_remarks(config))
