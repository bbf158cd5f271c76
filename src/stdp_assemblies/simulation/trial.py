"""One run of an experiment's protocol."""

import functools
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
from stdp_assemblies.simulation.circuit import build_circuit, state_arrays
from stdp_assemblies.simulation.inputs import phase_input
from stdp_assemblies.simulation.kernel import Circuit
from stdp_assemblies.simulation.recording import Recorder
from stdp_assemblies.simulation.state import continue_from, final_state
from stdp_assemblies.simulation.synapses import changing
from stdp_assemblies.simulation.team import Team

_log = logging.getLogger(__name__)
# Python regains control this often, for signals, progress and checkpoints. Each time, the
# threads start anew.
_NEURON_STEPS_PER_CALL = 100_000_000


def _identity(
    experiment: Experiment, adjacency: xr.Dataset, seed: int, state: dict[str, Any]
) -> str:
    wiring = [zlib.crc32(part.data) for name in BLOCKS for part in block(adjacency, name)]
    code = fingerprint(__name__), numba.__version__
    start = [zlib.crc32(array.data) for array in state.values()]
    return digest([for_trial(experiment), seed, wiring, start, code])


def _require_finite(circuit: Circuit, seconds: float) -> None:
    neurons = circuit.neurons
    parts: dict[str, tuple[Any, ...]] = {
        "a synaptic current": (neurons.exc.stored, neurons.inh.stored),
        "a plasticity trace": (changing(circuit.ee)["post"], circuit.ei.post),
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
    start: xr.Dataset | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """`experiment.synapses.w_ei` must be a number. `progress` gets the minutes of this trial.

    `start` is the trial of `experiment.earlier`, on the same adjacency.
    """
    circuit = build_circuit(experiment, adjacency, seed, start)
    recorder, state = Recorder(experiment, adjacency), state_arrays(circuit)
    step = first = int(recorder.boundary_steps[0])
    if start is not None and experiment.earlier:
        continue_from(circuit, step, experiment, experiment.earlier, start)
    identity = _identity(experiment, adjacency, seed, state)
    dt_s = experiment.simulation.dt_ms / 1000
    if checkpoint_path and (
        saved := checkpoint.restore(checkpoint_path, identity, state | recorder.arrays())
    ):
        step = saved
        _log.info("Resuming from minute %.3f.", step * dt_s / 60)
    recorder.sample(circuit, step)
    stops, phases = np.union1d(recorder.sample_steps, recorder.window_starts), experiment.phases
    steps_per_call = _NEURON_STEPS_PER_CALL // circuit.neurons.v.size
    input_of = functools.lru_cache(16)(functools.partial(phase_input, experiment, seed=seed))
    team, saved_at = Team(circuit, threads), time.monotonic()
    progress((step - first) * dt_s / 60)
    while step < stops[-1]:
        index = int(np.searchsorted(recorder.boundary_steps, step, "right")) - 1
        last = min(int(stops[np.searchsorted(stops, step, "right")]), step + steps_per_call)
        phase, log = phases[index], recorder.log(index, step)
        team.run(phase, input_of(phase), step, last, log)
        step = last
        _require_finite(circuit, step * dt_s)
        recorder.sample(circuit, step)
        if checkpoint_path and time.monotonic() - saved_at >= experiment.simulation.checkpoint_s:
            checkpoint.save(checkpoint_path, identity, step, state | recorder.filled())
            saved_at = time.monotonic()
        progress((step - first) * dt_s / 60)
    return recorder.result().assign(final_state(circuit, step))
