"""What a trial keeps, in arrays whose size is fixed before it starts."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stdp_assemblies.config.fields import WEIGHT
from stdp_assemblies.config.groups import members
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.errors import SimulationWarning
from stdp_assemblies.model.groups import membership
from stdp_assemblies.model.network import Rows, block
from stdp_assemblies.model.quantities import Floats, assembly_size, boundary_minutes, sample_minutes
from stdp_assemblies.results import spill
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.simulation.circuit import voltage_origin
from stdp_assemblies.simulation.jit import compiled
from stdp_assemblies.simulation.kernel import Circuit, Log
from stdp_assemblies.simulation.synapses import magnitudes

_TRACKED_SYNAPSES = 4


@compiled
def _add_moments(
    weights: Floats, within: NDArray[np.bool_], reciprocal: NDArray[np.bool_], sums: Floats
) -> None:
    """sums[within or between, (1, w, w², w of reciprocal synapses)]."""
    for k in range(weights.size):
        kind, w = 1 - np.int64(within[k]), weights[k]
        sums[kind, 0] += 1
        sums[kind, 1] += w
        sums[kind, 2] += w * w
        sums[kind, 3] += w * reciprocal[k]


@compiled
def _add_by_target(rows: Rows, weights: Floats, member: Floats, sums: Floats) -> None:
    """sums[presynaptic neuron, group of the target]."""
    for j in range(sums.shape[0]):
        for k in range(rows.starts[j], rows.starts[j + 1]):
            for group in range(sums.shape[1]):
                sums[j, group] += weights[k] * member[rows.targets[k], group]


def _wide(neurons: NDArray[np.uint16]) -> NDArray[np.int32]:
    return spill.fill(spill.zeros(neurons.shape, np.int32), neurons)


class Recorder:
    def __init__(self, experiment: Experiment, adjacency: xr.Dataset) -> None:
        self.experiment, self.adjacency = experiment, adjacency
        minutes, ends = sample_minutes(experiment), boundary_minutes(experiment)
        self.boundary_steps = self._steps(ends)
        # One sample for each step at most, and a boundary comes first.
        minutes = np.concatenate([ends, minutes])
        self.sample_steps, kept = np.unique(self._steps(minutes), return_index=True)
        self.minutes, self.names = minutes[kept], list(members(experiment.network))
        self.member = membership(experiment.network, self.names).astype(float)
        window = max(round(experiment.recording.window_s * 1000 / experiment.simulation.dt_ms), 1)
        self.window_starts = np.maximum(self.boundary_steps[:-1], self.boundary_steps[1:] - window)
        samples, boundaries = self.sample_steps.size, self.boundary_steps.size
        n_ee, n_ei = adjacency.sizes["synapse_ee"], adjacency.sizes["synapse_ei"]
        self.tracked = np.linspace(0, n_ee - 1, min(_TRACKED_SYNAPSES, n_ee)).astype(int)
        # Kept for all samples: in a large network, fresh memory costs more than filling it.
        self.scratch = np.ones(max(n_ee, n_ei))
        self.group_synapses = self._by_groups(self.scratch[:n_ee])
        self.moments = np.zeros((samples, 2, 4))
        self.sum_ei = np.zeros(samples)
        self.spike_counts = np.zeros((samples, len(self.names)), np.int64)
        self.group_sums = np.zeros((samples, len(self.names) - 1, len(self.names) - 1))
        self.watched = np.array(experiment.recording.voltages, np.int64)
        lengths = (self.boundary_steps[1:] - self.window_starts) * bool(self.watched.size)
        self.voltage_rows = np.cumsum([0, *lengths])
        self.voltage = np.zeros((self.voltage_rows[-1], self.watched.size), np.float32)
        self.w_tracked = np.zeros((samples, self.tracked.size))
        self.weights_ee = spill.zeros((boundaries, n_ee), np.float32)
        self.weights_ei = spill.zeros((boundaries, n_ei), np.float32)
        self.window_sizes = np.zeros(boundaries - 1, np.int64)
        # No neuron fires more than once in its refractory time.
        gap = round(experiment.neuron.refractory_ms / experiment.simulation.dt_ms) + 1
        most = ((self.boundary_steps[1:] - self.window_starts) // gap + 2.0) * len(self.member)
        self.room = np.minimum(most, experiment.recording.max_window_spikes).astype(np.int64)
        capacity = self.room.sum()
        self.spike_steps, self.spike_neurons = (
            np.zeros(capacity, np.int64),
            np.zeros(capacity, "i4"),
        )

    def _steps(self, minutes: Floats) -> NDArray[np.int64]:
        return np.round(minutes * 60_000 / self.experiment.simulation.dt_ms).astype(np.int64)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that is recorded. The spike lists are longer than `filled` says they need be."""
        names = ("moments", "sum_ei", "spike_counts", "w_tracked", "weights_ee", "weights_ei")
        names_of_spikes = ("window_sizes", "spike_steps", "spike_neurons", "group_sums", "voltage")
        return {name: getattr(self, name) for name in names + names_of_spikes}

    def filled(self) -> dict[str, NDArray[Any]]:
        used = self.window_sizes.sum()
        return self.arrays() | {
            "spike_steps": self.spike_steps[:used],
            "spike_neurons": self.spike_neurons[:used],
        }

    def log(self, phase: int, step: int) -> Log:
        """Where spikes go from this step on. Outside a window there is no room for any."""
        first = self.window_sizes[:phase].sum()
        elapsed = step - self.window_starts[phase]
        part = slice(first, first + self.room[phase] * (elapsed >= 0))
        voltage = (
            self.voltage[self.voltage_rows[phase] + elapsed :] if elapsed >= 0 else self.voltage[:0]
        )
        size = self.window_sizes[phase : phase + 1]
        return Log(self.spike_steps[part], self.spike_neurons[part], size, self.watched, voltage)

    def _by_groups(self, weights: Floats) -> Floats:
        """Sums over the E→E synapses, [post, pre]."""
        member = np.ascontiguousarray(self.member[: self.experiment.network.n_exc, :-1])
        sums = np.zeros(member.shape)
        _add_by_target(block(self.adjacency, "ee"), weights, member, sums)
        return np.einsum("jg,jh->gh", sums, member)

    def _keep(self, weights: Floats, kept: NDArray[np.float32], step: int) -> None:
        for boundary in np.flatnonzero(self.boundary_steps == step):
            spill.fill(kept[boundary], weights)

    def _sample_excitatory(self, weights: Floats, now: NDArray[np.bool_], step: int) -> None:
        sums, kinds = np.zeros((2, 4)), (self.adjacency[x].values for x in ("within", "reciprocal"))
        _add_moments(weights, *kinds, sums)
        self.moments[now], self.group_sums[now] = sums, self._by_groups(weights)
        self.w_tracked[now] = weights[self.tracked]
        self._keep(weights, self.weights_ee, step)

    def sample(self, circuit: Circuit, step: int) -> None:
        """Record the state if `step` is one of the sampled ones."""
        now = self.sample_steps == step
        if not now.any():
            return
        self.spike_counts[now] = np.einsum("i,ig", circuit.neurons.spike_count, self.member)
        self._sample_excitatory(magnitudes(circuit.ee, self.scratch), now, step)
        w_ei = magnitudes(circuit.ei, self.scratch)
        self.sum_ei[now] = np.negative(w_ei, out=w_ei).sum()
        self._keep(w_ei, self.weights_ei, step)

    def _time_courses(self) -> dict[str, Any]:
        network, courses = self.experiment.network, {}
        size = assembly_size(network)
        pairs = network.n_exc * size, network.n_exc * (network.n_exc - size)
        seconds = np.diff(self.sample_steps) * self.experiment.simulation.dt_ms / 1000
        # A single assembly has no pairs between assemblies: their means are NaN.
        with np.errstate(invalid="ignore", divide="ignore"):
            for kind, name in enumerate(("aa", "ab")):
                count, total, squares, reciprocal = self.moments[:, kind].T
                p, mean = total / pairs[kind], total / count
                courses[f"p_{name}"], courses[f"w_{name}"] = p, mean
                courses[f"q_{name}"] = reciprocal / pairs[kind] - float(self.adjacency["p0"]) * p
                courses[f"w_std_{name}"] = np.sqrt(np.maximum(squares / count - mean**2, 0))
            courses["p_ei"] = self.sum_ei / (network.n_exc * network.n_inh)
            courses["w_ei"] = self.sum_ei / self.adjacency.sizes["synapse_ei"]
            rates = np.diff(self.spike_counts, axis=0) / seconds[:, None] / self.member.sum(axis=0)
            means = self.group_sums / self.group_synapses
        rates = np.concatenate([rates[:1], rates])
        courses["rate_exc"], courses["rate_inh"] = rates[:, -2:].T
        return {name: ("time", values) for name, values in courses.items()} | {
            "w_group": (("time", "post", "pre"), means),
            "rate_group": (("time", "group"), rates),
        }

    def _voltages(self) -> dict[str, Any]:
        if not self.watched.size:
            return {}
        steps = np.concatenate(list(map(np.arange, self.window_starts, self.boundary_steps[1:])))
        seconds = steps * self.experiment.simulation.dt_ms / 1000
        values = self.voltage + np.float32(voltage_origin(self.experiment))
        return {
            "voltage": labelled(("voltage_time", "neuron"), values, "mV", "membrane potential"),
            "voltage_time": labelled("voltage_time", seconds, "s", "time of the voltage"),
            "neuron": labelled("neuron", self.watched, "1", "neuron whose voltage is kept"),
        }

    def _windows(self) -> dict[str, Any]:
        dt_s, filled = self.experiment.simulation.dt_ms / 1000, self.filled()
        ends = self.boundary_steps[1:].copy()
        # The step in which a log filled up is incomplete, so the window ends before it.
        full = self.window_sizes == self.experiment.recording.max_window_spikes
        ends[full] = self.spike_steps[np.cumsum(self.window_sizes)[full] - 1]
        if full.any():
            warnings.warn(
                f"recording.max_window_spikes = {self.experiment.recording.max_window_spikes:,} is "
                f"reached: {full.sum()} of {full.size} windows end early, the first after "
                f"{(ends - self.window_starts)[full][0] * dt_s:.3g} s. Raise it to keep them whole",
                SimulationWarning,
                stacklevel=2,
            )
        whole = filled["spike_steps"] < np.repeat(ends, self.window_sizes)
        return {
            "spike_time": ("spike", filled["spike_steps"][whole] * dt_s),
            "spike_neuron": ("spike", filled["spike_neurons"][whole]),
            "window_start": labelled("phase", self.window_starts * dt_s, "s", "start of window"),
            "window_end": labelled("phase", ends * dt_s, "s", "end of window, not included"),
        }

    def result(self) -> xr.Dataset:
        variables: dict[str, Any] = {
            **self._time_courses(),
            **self._voltages(),
            **self._windows(),
            "w_tracked": labelled(("time", "tracked"), self.w_tracked, WEIGHT, "a few E→E weights"),
        }
        for name, weights in (("ee", self.weights_ee), ("ei", self.weights_ei)):
            rows, along = block(self.adjacency, name), f"synapse_{name}"
            variables |= {
                f"weights_{name}": labelled(("boundary", along), weights, WEIGHT, "single weights"),
                f"pre_{name}": labelled(
                    along, _wide(rows.sources()), "1", "source, in its population"
                ),
                f"post_{name}": labelled(
                    along, _wide(rows.targets), "1", "target, in its population"
                ),
            }
        return dataset(
            variables,
            time=self.minutes,
            boundary=boundary_minutes(self.experiment),
            post=self.names[:-1],
            pre=self.names[:-1],
            group=self.names,
            phase=np.arange(self.window_sizes.size),
            tracked=labelled("tracked", self.tracked, "1", "index along synapse_ee"),
        )
