"""The cross-covariance of two groups in the theory of single synapses.

It is the mean over all pairs of different neurons of C = (1 − K)⁻¹ (Q + Σ v vᴴ) (1 − K)⁻ᴴ, in the
notation of `covariances`. Its shape over the lag needs a solution at every frequency.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.linalg import solve

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.groups import mask
from stdp_assemblies.model.network import generate_network
from stdp_assemblies.model.neuron_sets import NeuronSet
from stdp_assemblies.model.quantities import Floats, boundary_minutes
from stdp_assemblies.model.translation import circuit_of
from stdp_assemblies.theory.network.covariances import in_time
from stdp_assemblies.theory.network.homeostasis import with_numeric_inhibition
from stdp_assemblies.theory.network.operating_point import OperatingPoint
from stdp_assemblies.theory.single_neuron.linear import Complexes
from stdp_assemblies.theory.single_neuron.transfer import transfer_table
from stdp_assemblies.theory.synapses.covariances import private_spectra, shared_responses
from stdp_assemblies.theory.synapses.network import DrawnNetwork
from stdp_assemblies.theory.synapses.prediction import initial_weights


def _mean_spectrum(
    network: DrawnNetwork, point: OperatingPoint, phase: Phase, ends: tuple[NeuronSet, NeuronSet]
) -> Complexes:
    """By frequency, in Hz."""
    pre, post = (mask(each, network.circuit) for each in ends)
    # The two groups' summed trains, and the train of each neuron that would be paired with itself.
    trains = np.column_stack([pre, post, np.eye(network.size, dtype=bool)[:, pre & post]])
    private = private_spectra(network, point, phase)
    shared = np.reshape([*shared_responses(network, point, phase)], (-1, *private.shape))
    total = np.zeros(network.omega.size, complex)
    for index in range(total.size):
        feedback = np.eye(network.size, dtype=complex).ravel()
        for name, each in network.connected.items():
            response = each.charge * each.filter[index] * point.susceptibility[each.post, index]
            feedback[each.place] -= response * point.w[name]
        by_neuron = solve(feedback.reshape(network.size, -1).T, trains.astype(complex))
        # [independent source of noise, train]
        mixed = np.vstack(
            [np.sqrt(private[:, [index]]) * by_neuron, shared[..., index] @ by_neuron]
        )
        total[index] = np.vdot(mixed[:, 0], mixed[:, 1]) - np.vdot(mixed[:, 2:], mixed[:, 2:])
    return np.asarray(total / int(pre.sum() * post.sum() - (pre & post).sum()))


def synapse_covariances(
    prediction: xr.Dataset,
    experiment: Experiment,
    ends: tuple[NeuronSet, NeuronSet],
    phases: list[int],
    lag_ms: Floats,
) -> Iterator[Floats]:
    """In Hz², at the end of each of these phases. `ends` are the groups `pre` and `post`."""
    experiment = with_numeric_inhibition(experiment)
    circuit, minutes = circuit_of(experiment), boundary_minutes(experiment)
    adjacency = generate_network(circuit, int(prediction.attrs["seed"]))
    network = DrawnNetwork(experiment, transfer_table(experiment), adjacency)
    fixed = initial_weights(experiment, network, adjacency, None)
    plastic = [each.name for each in circuit.plastic]
    if any(prediction.sizes.get(f"synapse_{name}") != fixed[name].size for name in plastic):
        raise ConfigError(
            "this prediction lacks single weights, because it is a selection or without any answer;"
            " pass all that predict returns"
        )
    for number in phases:
        state, phase = prediction.sel(boundary=minutes[number + 1]), experiment.phases[number]
        w = fixed | {name: abs(state[f"weights_{name}"].values).astype(float) for name in plastic}
        if any(np.isnan(each).any() for each in w.values()):
            yield np.full(lag_ms.size, np.nan)
        else:
            spectrum = _mean_spectrum(network, network.solve(w, phase), phase, ends)
            yield in_time(network.frequency, spectrum, lag_ms)
