"""From a circuit and its adjacency to the arrays that the kernel works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.errors import SimulationError
from stdp_assemblies.model.circuit import Circuit, Projection
from stdp_assemblies.model.groups import starting_weights
from stdp_assemblies.model.network import block, loaded_weights
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.start import last_magnitudes
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.neurons.currents import (
    Currents,
    current_kinds,
    current_names,
    kind_of,
    make_currents,
)
from stdp_assemblies.simulation.neurons.noise import MOST_NEURONS
from stdp_assemblies.simulation.neurons.parameters import PopulationStep, population_step
from stdp_assemblies.simulation.neurons.spiking import NeuronState, make_neurons
from stdp_assemblies.simulation.synapses.delays import Axons, bundle_of, make_axons
from stdp_assemblies.simulation.synapses.fixed import FixedSynapses
from stdp_assemblies.simulation.synapses.normalisation import Constraint, make_constraint
from stdp_assemblies.simulation.synapses.plastic import (
    ChangeableSynapses,
    changing_arrays,
    make_plastic,
)
from stdp_assemblies.simulation.synapses.wiring import Route, whole


@dataclass
class NetworkState:
    """A circuit while it runs. The dictionaries go by the names of the projections."""

    circuit: Circuit
    dt_ms: float
    seed: int
    populations: list[PopulationStep]
    neurons: NeuronState
    currents: Currents
    axons: Axons
    fixed: dict[str, FixedSynapses]
    plastic: dict[str, ChangeableSynapses]  # of those with a rule, even a placeholder
    constraints: dict[str, Constraint]  # of the projections that are normalised

    def hold_present_sums(self) -> None:
        """Let normalisation keep each neuron's summed weight at what it is now."""
        self.constraints = {
            each.name: make_constraint(each, self.plastic[each.name], self.dt_ms)
            for each in self.circuit.plastic
            if each.normalisation
        }

    def neuron_arrays(self) -> dict[str, NDArray[Any]]:
        """The state of the neurons, their currents and the spikes in flight."""
        neurons = self.neurons
        return {
            "v": neurons.v,
            **dict(zip(current_names(self.circuit), self.currents.stored, strict=False)),
            "refractory": neurons.refractory,
            "spike_count": neurons.spike_count,
            "in_flight": self.axons.in_flight,
        }

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that the future of the network depends on, and that changes as it runs."""
        parts = [("neurons", self.neuron_arrays())]
        parts += [(name, changing_arrays(synapses)) for name, synapses in self.plastic.items()]
        return {f"{part}_{name}": array for part, own in parts for name, array in own.items()}


def _starting_magnitudes(
    circuit: Circuit, projection: Projection, adjacency: xr.Dataset, start: xr.Dataset | None
) -> Floats:
    if start is not None and f"weights_{projection.name}" in start:
        return last_magnitudes(start, projection)
    rows = block(adjacency, projection.name)
    given = loaded_weights(adjacency, projection.name)
    weights = starting_weights(circuit, projection, rows.sources(), rows.targets, given)
    if weights.strides == (0,):  # equal weights take no memory, and should not start to
        return np.broadcast_to(abs(weights[:1]), weights.shape)
    return abs(weights)


def build_network(
    circuit: Circuit, adjacency: xr.Dataset, dt: float, seed: int, start: xr.Dataset | None = None
) -> NetworkState:
    """With the last weights of `start`, or else the circuit's, which must be numbers."""
    if circuit.size > MOST_NEURONS:
        raise SimulationError(f"the noise tells only {MOST_NEURONS:,} neurons apart; use fewer")
    neurons = make_neurons(circuit, dt, seed)
    size, kinds = neurons.v.size, current_kinds(circuit)
    currents = make_currents(circuit, dt, size)
    bundles = {each.name: bundle_of(each, dt) for each in circuit.projections}
    used = sorted({bundles[name] for name in bundles if adjacency.sizes[f"synapse_{name}"]})
    network = NetworkState(
        circuit=circuit,
        dt_ms=dt,
        seed=seed,
        populations=[population_step(circuit, each, dt, size) for each in circuit.populations],
        neurons=neurons,
        currents=currents,
        axons=make_axons(used, max(delay for _, _, delay in bundles.values()), size),
        fixed={},
        plastic={},
        constraints={},
    )
    for projection in circuit.projections:
        name, post, current = projection.name, projection.post, kinds.index(kind_of(projection))
        rows = block(adjacency, name)
        route = Route(
            # The kernel never sees a projection without synapses.
            bundle=used.index(bundles[name]) if rows.targets.size else -1,
            post_offset=post.first,
            targets=Span(0, post.size),
            current=currents.stored[current, post.indices],
            growth=currents.growth[current],
        )
        if projection.rule:
            magnitudes = _starting_magnitudes(circuit, projection, adjacency, start)
            network.plastic[name] = make_plastic(route, rows, projection.rule, magnitudes, dt)
            del magnitudes  # so that only one list of weights is in memory
        else:
            network.fixed[name] = FixedSynapses(route, whole(rows), f32(abs(float(projection.w))))
    network.hold_present_sums()
    return network
