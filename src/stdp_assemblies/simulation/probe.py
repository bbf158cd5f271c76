"""Spike counts of the first assembly under an extra input, with all weights frozen."""

import numpy as np
import xarray as xr

from stdp_assemblies.config.protocol import Input, Phase
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.quantities import Floats, assembly_size
from stdp_assemblies.simulation.circuit import build_circuit, no_log
from stdp_assemblies.simulation.inputs import phase_input
from stdp_assemblies.simulation.team import Team

_SETTLING_WINDOWS = 5


def assembly_counts(
    model: Model, adjacency: xr.Dataset, seed: int, stimulus: float, window_s: float, windows: int
) -> Floats:
    phase = Phase(
        minutes=1, inputs=(Input(to="A", mu=stimulus),), frozen=("excitatory", "inhibitory")
    )
    circuit, mix = build_circuit(model, adjacency, seed), phase_input(model, phase, seed)
    team = Team(circuit)
    steps, totals = round(window_s * 1000 / model.simulation.dt_ms), []
    for k in range(_SETTLING_WINDOWS + windows):
        team.run(phase, mix, k * steps, (k + 1) * steps, no_log())
        totals.append(circuit.neurons.spike_count[: assembly_size(model.network)].sum())
    return np.diff(totals)[-windows:].astype(float)
