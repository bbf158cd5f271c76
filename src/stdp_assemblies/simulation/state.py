"""The state at the end of a trial, from which another can go on."""

import warnings

import numpy as np
import xarray as xr

from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.config.slices import lookup
from stdp_assemblies.errors import SimulationWarning
from stdp_assemblies.model.start import last_magnitudes
from stdp_assemblies.results.labels import labelled
from stdp_assemblies.simulation.circuit import state_arrays
from stdp_assemblies.simulation.currents import growth_at
from stdp_assemblies.simulation.kernel import Circuit
from stdp_assemblies.simulation.synapses import take_edits

# The arrays of a part mean the same only under the same values of these keys.
_DEPENDS_ON = {
    "neurons": ("neuron", "drive.sigma", "synapses.delay_exc_ms", "synapses.delay_inh_ms"),
    "ee": ("excitatory_stdp",),
    "ei": ("inhibitory_stdp",),
}


def _flat(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1).view(float) if array.dtype.kind == "c" else array.reshape(-1)


def _growth(circuit: Circuit, step: int) -> dict[str, float]:
    """A file holds the currents themselves, in double precision, which restores them exactly."""
    currents = {"neurons_exc": circuit.neurons.exc, "neurons_inh": circuit.neurons.inh}
    return {name: growth_at(current, step) for name, current in currents.items()}


def final_state(circuit: Circuit, step: int) -> dict[str, xr.Variable]:
    arrays = {name: _flat(array) for name, array in state_arrays(circuit).items()}
    arrays |= {name: arrays[name].astype(float) / by for name, by in _growth(circuit, step).items()}
    return {
        f"state_{name}": labelled(f"state_{name}_index", array, "1", "for continuing")
        for name, array in arrays.items()
    }


def continue_from(
    circuit: Circuit, step: int, model: Experiment, earlier: Experiment, start: xr.Dataset
) -> None:
    """The circuit already has the weights of `start`. This adds voltages, currents and traces.

    The state also holds the weights, in full precision. Where a user has edited one, theirs wins.
    """
    if not all(f"state_{name}" in start for name in state_arrays(circuit)):
        is_old = start.attrs.get("format_version") == 1
        cause = "has format 1, which" if is_old else "lacks some of its variables state_…, and so"
        warnings.warn(
            f"the starting trial {cause} holds only its weights: voltages and traces "
            "start afresh. To continue it exactly, simulate it again",
            SimulationWarning,
            stacklevel=2,
        )
        return
    growth = _growth(circuit, step)
    for name, array in state_arrays(circuit).items():
        keys = (*_DEPENDS_ON[name.partition("_")[0]], "simulation.dt_ms")
        if all(lookup(model, key) == lookup(earlier, key) for key in keys):
            values = start[f"state_{name}"].values
            _flat(array)[:] = values * growth[name] if name in growth else values
    for name in ("ee", "ei"):
        take_edits(getattr(circuit, name), last_magnitudes(start, model, name))
