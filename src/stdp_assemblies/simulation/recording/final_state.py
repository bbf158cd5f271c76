"""The state at the end of a trial, from which another can go on.

The arrays of a state mean the same only under some of the same parameters. Where those differ, the
neurons or the traces of a projection start afresh.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stdp_assemblies.errors import SimulationWarning
from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.model import Model
from stdp_assemblies.results.start import final_state_of, held_sums, last_magnitudes, state_variable
from stdp_assemblies.simulation.lowlevel.roles import STATE, arrays_of
from stdp_assemblies.simulation.network_state import NEURONS, NetworkState
from stdp_assemblies.simulation.neurons.currents import PERIOD, current_kinds, kind_of
from stdp_assemblies.simulation.synapses.deferred import DeferredSynapses
from stdp_assemblies.simulation.synapses.handover import hand_over, in_other_engine
from stdp_assemblies.simulation.synapses.plastic import by_rows, take_edits


def _flat(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1).view(float) if array.dtype.kind == "c" else array.reshape(-1)


def _growth(network: NetworkState, step: int) -> dict[str, float]:
    """A file holds the currents themselves, in double precision, which restores them exactly."""
    growth = network.currents.growth[:, step % PERIOD].tolist()
    return dict(zip(network.current_arrays(), growth, strict=True))


def final_state(network: NetworkState, step: int) -> dict[str, xr.Variable]:
    arrays = {name: _flat(array) for name, array in network.arrays().items()}
    arrays |= {name: arrays[name].astype(float) / by for name, by in _growth(network, step).items()}
    for name, synapses in network.synapses.items():
        if f"{name}_stored" in arrays:
            arrays[f"{name}_stored"] = synapses.stored[by_rows(synapses)]
    return state_variable(arrays)


def _meaning_of_neurons(circuit: Circuit) -> list[Any]:
    """What the voltages, the currents and the spikes in flight depend on."""
    kinds, drives = current_kinds(circuit), (x.poisson_drive for x in circuit.populations)
    return [
        [(sign, synapse.kind, bool(synapse.rise_ms)) for sign, synapse in kinds],
        [each and kinds.index(kind_of(each)) for each in drives],
        [(each.membrane, each.drive.sigma) for each in circuit.populations],
        [(kinds.index(kind_of(each)), each.delay_ms) for each in circuit.projections],
    ]


def _reusable(network: NetworkState, earlier: Model) -> dict[str, NDArray[Any]]:
    """The arrays of the state that mean the same as they did in the earlier experiment."""
    now, before, arrays = network.circuit, earlier.circuit, dict[str, NDArray[Any]]()
    if network.dt_ms != earlier.dt_ms:
        return arrays
    if _meaning_of_neurons(now) == _meaning_of_neurons(before):
        arrays |= network.current_arrays() | arrays_of(network.neurons, STATE, NEURONS)
        arrays |= arrays_of(network.extended, STATE, NEURONS)
        arrays |= arrays_of(network.axons, STATE, NEURONS)
    for each in before.projections:
        if each.rule == now.projection(name := each.name).rule:
            arrays |= arrays_of(network.synapses[name], STATE, name)
            if not each.has_single_weights:
                arrays.pop(f"{name}_stored", None)
        resources = arrays_of(network.synapses[name].route, STATE, f"{name}_route")
        arrays = {key: array for key, array in arrays.items() if key not in resources}
        if each.short_term == now.projection(name).short_term:
            arrays |= resources
    return arrays


def _as_stored(network: NetworkState, earlier: Model, state: Mapping[str, Any]) -> NetworkState:
    """The network, with each unchanged rule in the engine whose traces the state has."""
    synapses: dict[str, Any] = dict(network.synapses)
    for each in network.circuit.plastic if network.dt_ms == earlier.dt_ms else ():
        name, own = each.name, synapses[each.name]
        other = f"{name}_pre_trace" if isinstance(own, DeferredSynapses) else f"{name}_pre"
        if other in state and each.rule == earlier.circuit.projection(name).rule:
            synapses[name] = in_other_engine(own, each, network.rows[name], network.dt_ms)
    return replace(network, synapses=synapses)


def continue_from(network: NetworkState, step: int, earlier: Model, start: xr.Dataset) -> None:
    """The network already has the weights of `start`. This adds voltages, currents and traces.

    The state also holds the weights, in full precision. Where a user has edited one, theirs wins.
    """
    state = final_state_of(start)
    stored = _as_stored(network, earlier, state)
    arrays = _reusable(stored, earlier)
    if not (state and arrays.keys() <= state.keys()):
        warnings.warn(
            "the starting trial lacks its final_state, and so holds only its weights: voltages and"
            " traces start afresh. To continue it exactly, simulate it again",
            SimulationWarning,
            stacklevel=2,
        )
        return
    growth = _growth(network, step)
    orders = {f"{name}_stored": by_rows(each) for name, each in stored.synapses.items()}
    for name, array in arrays.items():
        values = state[name] * growth[name] if name in growth else state[name]
        _flat(array)[orders.get(name, slice(None))] = values
    for before in earlier.circuit.with_single_weights:
        each = network.circuit.projection(name := before.name)
        if stored.synapses[name] is not network.synapses[name]:
            hand_over(stored.synapses[name], network.synapses[name], step)
        if f"{name}_stored" in arrays:
            take_edits(network.synapses[name], last_magnitudes(start, each))
        if each.normalisation:
            network.constraints[name].sums[:] = held_sums(start, each)
