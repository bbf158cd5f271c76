"""What a trial keeps, in arrays whose size is fixed before it starts."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stdp_assemblies.config.schema import WEIGHT, Experiment
from stdp_assemblies.model.network import block
from stdp_assemblies.model.quantities import Floats, assembly_size, boundary_minutes, sample_minutes
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.simulation.jit import compiled
from stdp_assemblies.simulation.kernel import Circuit, SpikeLog
from stdp_assemblies.simulation.plasticity import magnitudes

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


class Recorder:
    def __init__(self, experiment: Experiment, adjacency: xr.Dataset) -> None:
        self.experiment, self.adjacency = experiment, adjacency
        self.sample_steps = self._steps(sample_minutes(experiment))
        self.boundary_steps = self._steps(boundary_minutes(experiment.protocol))
        window = max(round(experiment.recording.window_s * 1000 / experiment.simulation.dt_ms), 1)
        self.window_starts = np.maximum(self.boundary_steps[:-1], self.boundary_steps[1:] - window)
        samples, boundaries = self.sample_steps.size, self.boundary_steps.size
        n_ee, n_ei = adjacency.sizes["synapse_ee"], adjacency.sizes["synapse_ei"]
        self.tracked = np.linspace(0, n_ee - 1, min(_TRACKED_SYNAPSES, n_ee)).astype(int)
        self.moments = np.zeros((samples, 2, 4))
        self.sum_ei = np.zeros(samples)
        self.spike_counts = np.zeros((samples, 2), np.int64)
        self.w_tracked = np.zeros((samples, self.tracked.size))
        self.weights_ee = np.zeros((boundaries, n_ee), np.float32)
        self.weights_ei = np.zeros((boundaries, n_ei), np.float32)
        self.window_sizes = np.zeros(boundaries - 1, np.int64)
        capacity = self.window_sizes.size * experiment.recording.max_window_spikes
        self.spike_steps, self.spike_neurons = (
            np.zeros(capacity, np.int64),
            np.zeros(capacity, "i4"),
        )

    def _steps(self, minutes: Floats) -> NDArray[np.int64]:
        return np.round(minutes * 60_000 / self.experiment.simulation.dt_ms).astype(np.int64)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that is recorded. The spike lists are longer than `filled` says they need be."""
        names = ("moments", "sum_ei", "spike_counts", "w_tracked", "weights_ee", "weights_ei")
        names_of_spikes = ("window_sizes", "spike_steps", "spike_neurons")
        return {name: getattr(self, name) for name in names + names_of_spikes}

    def filled(self) -> dict[str, NDArray[Any]]:
        used = self.window_sizes.sum()
        return self.arrays() | {
            "spike_steps": self.spike_steps[:used],
            "spike_neurons": self.spike_neurons[:used],
        }

    def spike_log(self, phase: int, step: int) -> SpikeLog:
        """Where spikes go from this step on. Outside a window there is no room for any."""
        first = self.window_sizes[:phase].sum()
        room = self.experiment.recording.max_window_spikes * (step >= self.window_starts[phase])
        part = slice(first, first + room)
        size = self.window_sizes[phase : phase + 1]
        return SpikeLog(self.spike_steps[part], self.spike_neurons[part], size)

    def sample(self, circuit: Circuit, step: int) -> None:
        """Record the state if `step` is one of the sampled ones."""
        now = self.sample_steps == step
        if not now.any():
            return
        w_ee, w_ei = magnitudes(circuit.ee), magnitudes(circuit.ei)
        sums = np.zeros((2, 4))
        _add_moments(
            w_ee, self.adjacency["within"].values, self.adjacency["reciprocal"].values, sums
        )
        counts = circuit.neurons.spike_count
        self.moments[now], self.sum_ei[now] = sums, -w_ei.sum()
        self.spike_counts[now] = counts[: circuit.n_exc].sum(), counts[circuit.n_exc :].sum()
        self.w_tracked[now] = w_ee[self.tracked]
        for boundary in np.flatnonzero(self.boundary_steps == step):
            self.weights_ee[boundary] = w_ee
            np.negative(w_ei, out=self.weights_ei[boundary], casting="same_kind")

    def _time_courses(self) -> dict[str, Floats]:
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
            rates = np.diff(self.spike_counts, axis=0).T / seconds
        for name, rate, n in zip(
            ("exc", "inh"), rates, (network.n_exc, network.n_inh), strict=True
        ):
            courses[f"rate_{name}"] = np.concatenate([rate[:1], rate]) / n
        return courses

    def _windows(self) -> dict[str, Any]:
        dt_s, filled = self.experiment.simulation.dt_ms / 1000, self.filled()
        ends = self.boundary_steps[1:].copy()
        # The step in which a log filled up is incomplete, so the window ends before it.
        full = self.window_sizes == self.experiment.recording.max_window_spikes
        ends[full] = self.spike_steps[np.cumsum(self.window_sizes)[full] - 1]
        whole = filled["spike_steps"] < np.repeat(ends, self.window_sizes)
        return {
            "spike_time": ("spike", filled["spike_steps"][whole] * dt_s),
            "spike_neuron": ("spike", filled["spike_neurons"][whole]),
            "window_start": labelled("phase", self.window_starts * dt_s, "s", "start of window"),
            "window_end": labelled("phase", ends * dt_s, "s", "end of window, not included"),
        }

    def result(self) -> xr.Dataset:
        variables: dict[str, Any] = {
            **{name: ("time", values) for name, values in self._time_courses().items()},
            **self._windows(),
            "w_tracked": labelled(("time", "tracked"), self.w_tracked, WEIGHT, "a few E→E weights"),
        }
        for name, weights in (("ee", self.weights_ee), ("ei", self.weights_ei)):
            rows, along = block(self.adjacency, name), f"synapse_{name}"
            variables |= {
                f"weights_{name}": labelled(("boundary", along), weights, WEIGHT, "single weights"),
                f"pre_{name}": labelled(along, rows.sources(), "1", "source, in its population"),
                f"post_{name}": labelled(along, rows.targets, "1", "target, in its population"),
            }
        return dataset(
            variables,
            time=sample_minutes(self.experiment),
            boundary=boundary_minutes(self.experiment.protocol),
            phase=np.arange(self.window_sizes.size),
            tracked=labelled("tracked", self.tracked, "1", "index along synapse_ee"),
        )
