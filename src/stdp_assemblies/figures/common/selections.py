"""Selections from stored results that several figures draw."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
import xarray as xr

from stdp_assemblies.config.fields import WEIGHT
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.model.circuit import EXC, Circuit
from stdp_assemblies.model.quantities import boundary_minutes
from stdp_assemblies.results.labels import dataset, labelled

_RASTER_NEURONS = 450
_GRAPH_NEURONS = 150
_RATE_BIN_S = 0.005


def protocol(experiment: Experiment) -> xr.Dataset:
    """The phases, and in `landmark` the last before training, the last of it, and the final one."""
    c_within = np.array(
        [max([p.c_within, *(each.c for each in p.inputs)]) for p in experiment.phases]
    )
    trained, last = np.flatnonzero(c_within > 0), c_within.size - 1
    first_trained, last_trained = trained[[0, -1]] if trained.size else (min(1, last),) * 2
    boundaries = boundary_minutes(experiment)
    landmarks = [max(first_trained - 1, 0), last_trained, last]
    return dataset(
        {
            "start": labelled("phase", boundaries[:-1], "min", "start of the phase"),
            "end": labelled("phase", boundaries[1:], "min", "end of the phase"),
            "c_within": labelled("phase", c_within, "1", "largest share of shared input"),
            "landmark": labelled(
                "landmarks", landmarks, "1", "phase before, of and after training"
            ),
        }
    )


def courses(result: xr.Dataset, *names: str) -> xr.Dataset:
    """These variables, with their standard errors if there are any."""
    return result[[name for base in names for name in (base, f"{base}_sem") if name in result]]


def with_combinations(result: xr.Dataset, assemblies: int) -> xr.Dataset:
    """Add p, q and p_Δ, q_Δ. Errors add as if within and between were independent."""
    result, share = result.copy(), 1 / assemblies
    for name in ("p", "q"):
        combinations = {
            name: (share, 1 - share, f"{name} over all pairs"),
            f"{name}_delta": (1, -1, f"{name} within minus between assemblies"),
        }
        for combined, (a, b, long_name) in combinations.items():
            for suffix in ("", "_sem") if f"{name}_aa_sem" in result else ("",):
                within = a * result[f"{name}_aa{suffix}"].values
                between = b * result[f"{name}_ab{suffix}"].values if b else 0
                values = np.hypot(within, between) if suffix else within + between
                result[combined + suffix] = labelled("time", values, WEIGHT, long_name + suffix)
    return result


def raster(
    trial: xr.Dataset, circuit: Circuit, phases: Sequence[int], seconds: float
) -> xr.Dataset:
    """Evenly spaced excitatory neurons, at the end of each phase's window."""
    time, neuron = trial["spike_time"].values, trial["spike_neuron"].values
    size = circuit.population(EXC).size
    shown = (neuron < size) & (neuron % max(size // _RASTER_NEURONS, 1) == 0)
    ends = trial["window_end"].values[list(phases)]
    starts = np.maximum(ends - seconds, trial["window_start"].values[list(phases)])
    picks = [
        np.flatnonzero(shown & (time >= a) & (time < b)) for a, b in zip(starts, ends, strict=True)
    ]
    panel = np.repeat(np.arange(len(picks)), [pick.size for pick in picks])
    chosen = np.concatenate(picks)
    return dataset(
        {
            "spike_time": labelled("spike", time[chosen] - starts[panel], "s", "time in the panel"),
            "spike_neuron": ("spike", neuron[chosen]),
            "panel": labelled("spike", panel, "1", "panel that shows the spike"),
            "minute": labelled("panels", ends / 60, "min", "end of the panel"),
            "seconds": labelled((), seconds, "s", "length of a panel"),
            "assemblies": labelled((), circuit.assembly_count, "1", "number of assemblies"),
            "assembly_size": labelled((), circuit.assembly_size, "1", "neurons in an assembly"),
        }
    )


def assembly_rates(
    trial: xr.Dataset, circuit: Circuit, phases: Sequence[int], seconds: float
) -> xr.Dataset:
    """The mean rate of all neurons of each assembly, over the times that `raster` shows."""
    size, edges = circuit.assembly_size, np.arange(round(seconds / _RATE_BIN_S) + 1) * _RATE_BIN_S
    time, neuron = trial["spike_time"].values, trial["spike_neuron"].values
    rates = []
    for phase in phases:
        end = float(trial["window_end"][phase])
        start = max(end - seconds, float(trial["window_start"][phase]))
        # Spike times are multiples of the time step; the offset keeps them off the bin edges.
        counts, _, _ = np.histogram2d(
            neuron, time - start + 1e-6, [np.arange(circuit.assembly_count + 1) * size - 0.5, edges]
        )
        rates.append(np.where(edges[1:] <= end - start + 1e-6, counts / size / _RATE_BIN_S, np.nan))
    return dataset(
        {"rate": labelled(("panel", "assembly", "bin"), rates, "Hz", "mean rate of an assembly")},
        bin=labelled("bin", edges[:-1] + _RATE_BIN_S / 2, "s", "time in the panel"),
    )


def graph(trial: xr.Dataset, circuit: Circuit, minute: float, strongest: float) -> xr.Dataset:
    """The strongest share of the synapses among some neurons, in a force-directed layout."""
    stride = max(circuit.population(EXC).size // _GRAPH_NEURONS, 1)
    pre, post = trial["pre_ee"].values.astype(int), trial["post_ee"].values.astype(int)
    weights = trial["weights_ee"].sel(boundary=minute, method="nearest")
    edges = np.flatnonzero((pre % stride == 0) & (post % stride == 0))
    edges = np.random.default_rng(0).permutation(edges)  # ties are broken at random
    edges = edges[np.argsort(-weights.values[edges], kind="stable")[: int(strongest * edges.size)]]
    neurons, ends = (
        np.arange(0, circuit.population(EXC).size, stride),
        np.c_[pre[edges], post[edges]] // stride,
    )
    drawn = nx.empty_graph(neurons.size)
    drawn.add_edges_from(ends.tolist())
    layout = nx.spring_layout(drawn, iterations=200, seed=0)
    return dataset(
        {
            "position": labelled(("node", "axis"), [layout[n] for n in drawn], "1", "layout"),
            "assembly": labelled("node", neurons // circuit.assembly_size, "1", "assembly"),
            "ends": labelled(("edge", "axis"), ends, "1", "presynaptic and postsynaptic node"),
            "minute": labelled((), float(weights["boundary"]), "min", "time"),
        }
    )
