"""One run of an experiment's protocol."""

import logging
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import xarray as xr

from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.config.slices import for_trial
from stdp_assemblies.errors import SimulationError
from stdp_assemblies.model.network import BLOCKS, block
from stdp_assemblies.results.fingerprint import digest, fingerprint
from stdp_assemblies.simulation import checkpoint
from stdp_assemblies.simulation.circuit import build_circuit, phase_input, state_arrays
from stdp_assemblies.simulation.kernel import Circuit, run_steps
from stdp_assemblies.simulation.recording import Recorder

_log = logging.getLogger(__name__)
# Python regains control this often, for signals, progress and checkpoints.
_NEURON_STEPS_PER_CALL = 20_000_000


def _identity(experiment: Experiment, adjacency: xr.Dataset, seed: int) -> str:
    wiring = [zlib.crc32(part.data) for name in BLOCKS for part in block(adjacency, name)]
    code = fingerprint(__name__), numba.__version__
    return digest([for_trial(experiment), seed, wiring, code])


def _require_finite(circuit: Circuit, seconds: float) -> None:
    neurons = circuit.neurons
    parts: dict[str, tuple[Any, ...]] = {
        "a synaptic current": (neurons.exc, neurons.inh),
        "a plasticity trace": (circuit.ee.post, circuit.ei.post),
        "a voltage": (neurons.v,),
    }
    for name, arrays in parts.items():
        if not all(np.isfinite(array).all() for array in arrays):
            raise SimulationError(
                f"{name} became NaN or infinite by {seconds:g} s of simulated time. The likely "
                "cause is a weight, an STDP amplitude or a drive that is many orders of "
                "magnitude too large; weights are in units of ε µA/cm²."
            )


def run_trial(
    experiment: Experiment,
    adjacency: xr.Dataset,
    seed: int,
    checkpoint_path: Path | None = None,
    progress: Callable[[float], None] = lambda minutes: None,
) -> xr.Dataset:
    """`experiment.synapses.w_ei` must be a number. `progress` gets the simulated minutes."""
    circuit, recorder = build_circuit(experiment, adjacency, seed), Recorder(experiment, adjacency)
    identity, state = _identity(experiment, adjacency, seed), state_arrays(circuit)
    dt_s = experiment.simulation.dt_ms / 1000
    step = 0
    if checkpoint_path:
        step = checkpoint.restore(checkpoint_path, identity, state | recorder.arrays())
    if step:
        _log.info("Resuming from minute %.3f.", step * dt_s / 60)
    recorder.sample(circuit, step)
    stops = np.union1d(recorder.sample_steps, recorder.window_starts)
    steps_per_call = _NEURON_STEPS_PER_CALL // circuit.neurons.v.size
    saved_at = time.monotonic()
    progress(step * dt_s / 60)
    while step < stops[-1]:
        phase = int(np.searchsorted(recorder.boundary_steps, step, "right")) - 1
        last = min(int(stops[np.searchsorted(stops, step, "right")]), step + steps_per_call)
        mix = phase_input(experiment, experiment.protocol[phase])
        run_steps(circuit, mix, step, last, recorder.spike_log(phase, step))
        step = last
        _require_finite(circuit, step * dt_s)
        recorder.sample(circuit, step)
        if checkpoint_path and time.monotonic() - saved_at >= experiment.simulation.checkpoint_s:
            checkpoint.save(checkpoint_path, identity, step, state | recorder.filled())
            saved_at = time.monotonic()
        progress(step * dt_s / 60)
    return recorder.result()
