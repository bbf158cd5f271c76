"""Quantities that follow directly from the parameters, for simulation and theory alike."""

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.schema import Experiment, Network, Synapses

Floats = NDArray[np.float64]


def assembly_size(network: Network) -> int:
    return network.n_exc // network.assemblies


def epsilon(network: Network) -> float:
    """The unit of weights, 1 / (κ p0)."""
    return 1 / (assembly_size(network) * network.p_ee)


def one_way_probability(network: Network) -> float:
    """Density of the asymmetric part that makes its union with the symmetric part p0."""
    symmetric = network.symmetry * network.p_ee
    return (network.p_ee - symmetric) / (1 - symmetric) if symmetric < 1 else 0.0


def expected_q0(network: Network) -> float:
    """Frequency of reciprocal E→E connections above chance."""
    symmetric = network.symmetry * network.p_ee
    return symmetric + (1 - symmetric) * one_way_probability(network) ** 2 - network.p_ee**2


def initial_weights(synapses: Synapses) -> tuple[float, float]:
    """Initial E→E weight within and between assemblies."""
    between = synapses.w_ee_between
    return synapses.w_ee, synapses.w_ee if between is None else between


def boundary_minutes(experiment: Experiment) -> Floats:
    """The start of the protocol and the end of each phase. Time runs on from an earlier one."""
    start = boundary_minutes(experiment.earlier)[-1] if experiment.earlier else 0.0
    return np.round(np.cumsum([start, *(phase.minutes for phase in experiment.phases)]), 9)


def sample_minutes(experiment: Experiment) -> Floats:
    """Every phase boundary, and the multiples of the recording interval not right next to one."""
    boundaries, interval = boundary_minutes(experiment), experiment.recording.interval_minutes
    counts = np.arange(np.ceil(boundaries[0] / interval), np.ceil(boundaries[-1] / interval))
    regular = np.round(counts * interval, 9)
    after = np.clip(np.searchsorted(boundaries, regular), 1, boundaries.size - 1)
    distance = np.minimum(boundaries[after] - regular, regular - boundaries[after - 1])
    return np.union1d(regular[distance > min(interval / 100, 1 / 60_000)], boundaries)
