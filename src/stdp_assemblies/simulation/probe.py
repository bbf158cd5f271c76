"""Spike counts of the first assembly under an extra input, with all weights frozen."""

import numpy as np
import xarray as xr

from stdp_assemblies.config.schema import Model, Phase
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.model.quantities import Floats, assembly_size
from stdp_assemblies.simulation.circuit import build_circuit, phase_input, spike_log
from stdp_assemblies.simulation.kernel import run_steps

_SETTLING_WINDOWS = 5


def assembly_counts(
    model: Model, adjacency: xr.Dataset, seed: int, stimulus: float, window_s: float, windows: int
) -> Floats:
    frozen = with_values(model, {"excitatory_stdp.f_plus": 0, "inhibitory_stdp.f": 0})
    circuit, mix = (
        build_circuit(frozen, adjacency, seed),
        phase_input(model, Phase(minutes=1), stimulus),
    )
    steps, totals = round(window_s * 1000 / model.simulation.dt_ms), []
    for k in range(_SETTLING_WINDOWS + windows):
        run_steps(circuit, mix, k * steps, (k + 1) * steps, spike_log(0))
        totals.append(circuit.neurons.spike_count[: assembly_size(model.network)].sum())
    return np.diff(totals)[-windows:].astype(float)
