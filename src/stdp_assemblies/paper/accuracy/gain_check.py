"""Gain and count variance from spikes, at the single weights that the trials of Figure 7 left."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from stdp_assemblies.model.model import Model
from stdp_assemblies.model.protocol import Input, Phase
from stdp_assemblies.model.quantities import Floats, boundary_minutes
from stdp_assemblies.paper.coding import WINDOW_S
from stdp_assemblies.paper.network import EXC
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.simulation.network_state import build_network
from stdp_assemblies.simulation.recording.spike_log import no_log
from stdp_assemblies.simulation.threads import NetworkRunner

_STIMULUS = 0.05  # as a share of g_L σ
_SETTLING_WINDOWS = 5
_MEANS = ("w_aa", "w_ab", "p_aa", "q_aa")


def _counts(
    model: Model, adjacency: xr.Dataset, trial: xr.Dataset, stimulus: float, windows: int
) -> Floats:
    """The first assembly's spikes by window, with frozen weights and an added input in µA/cm²."""
    circuit, dt = model.circuit, model.dt_ms
    frozen = tuple(each.name for each in circuit.plastic)
    phase = Phase(minutes=1, inputs=(Input(to="A", mu=stimulus),), frozen=frozen)
    # Another seed, so that the noise is not the one from which these weights have learned.
    network = build_network(replace(model, earlier=model), adjacency, trial.seed + 1, trial)
    runner, steps, totals = NetworkRunner(network), round(WINDOW_S * 1000 / dt), []
    for k in range(_SETTLING_WINDOWS + windows):
        runner.run(phase, k * steps, (k + 1) * steps, no_log())
        totals.append(network.neurons.spike_count[: circuit.assemblies[0].bit_count()].sum())
    return np.diff(totals)[-windows:].astype(float)


def measure(model: Model, adjacency: xr.Dataset, trial: xr.Dataset, seconds: float) -> Floats:
    """[2, window]: samples of the gain and of the count variance, at the trial's last weights."""
    exc = model.circuit.population(EXC)
    assert exc.membrane
    step, windows = _STIMULUS * exc.membrane.g_leak * exc.drive.sigma, round(seconds / WINDOW_S)
    low, high = (_counts(model, adjacency, trial, s, windows) for s in (-step, step))
    squares = ((low - low.mean()) ** 2 + (high - high.mean()) ** 2) / 2
    return np.array([(high - low) / (2 * step), squares])


def summarised(samples: Floats) -> xr.Dataset:
    """From what `measure` gives for each case: the means, and their standard errors."""
    means, root = samples.mean(axis=2), np.sqrt(samples.shape[2])
    (gain, variance), (gain_error, variance_error) = means.T, samples.std(axis=2).T / root
    # What each window adds to the logarithm of gain² / variance. The cases have the same noise, so
    # their differences are more precise than they are themselves.
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([2, -1]) @ (samples / means[..., None])
        information = gain**2 / variance
    values = {
        "gain": (gain, gain_error),
        "count_variance": (variance, variance_error),
        "fisher_information": (information, information * shares.std(axis=1) / root),
    }
    result = dataset({name: ("case", value) for name, (value, _) in values.items()})
    for name, (_, error) in values.items():
        result[f"{name}_sem"] = labelled("case", error, result[name].units, "standard error")
    paired = (shares - shares[0]).std(axis=1) / root
    meaning = "standard error of the information's relative change from the first case"
    return result.assign(change_sem=labelled("case", paired, "1", meaning))


def compare(
    models: Mapping[str, Model],
    adjacencies: Mapping[str, xr.Dataset],
    trials: Mapping[str, xr.Dataset],
    seconds: float,
) -> xr.Dataset:
    """Before training, and at the end with and without it. The keys are `trained`, `untrained`."""
    first = next((k for k, x in enumerate(models["trained"].phases) if x.c_within or x.inputs), 0)
    cases = {"before": ("trained", first), "trained": ("trained", -1)}
    cases["untrained"] = "untrained", -1
    samples, states = [], []
    for name, boundary in cases.values():
        minute, trial = boundary_minutes(models[name])[boundary], trials[name]
        start = trial.sel(boundary=[minute], method="nearest")
        samples.append(measure(models[name], adjacencies[name], start, seconds))
        states.append([minute, *(trial[x].sel(time=minute, method="nearest") for x in _MEANS)])
    minutes, *means = np.array(states, float).T
    weights = {name: ("case", values) for name, values in zip(_MEANS, means, strict=True)}
    return summarised(np.array(samples)).merge(
        dataset(
            weights | {"minute": labelled("case", minutes, "min", "time of the trial's weights")},
            case=labelled("case", list(cases), "1", "whose weights"),
        )
    )
