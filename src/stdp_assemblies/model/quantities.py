"""Quantities that follow directly from the parameters, for simulation and theory alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.schema import ExcitatoryStdp, Experiment, Network, Phase, Synapses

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


def f_minus(rule: ExcitatoryStdp) -> float:
    return (1 + rule.depression_bias) * rule.f_plus * rule.tau_plus_ms / rule.tau_minus_ms


def initial_weights(synapses: Synapses) -> tuple[float, float]:
    """Initial E→E weight within and between assemblies."""
    between = synapses.w_ee_between
    return synapses.w_ee, synapses.w_ee if between is None else between


def boundary_minutes(protocol: Sequence[Phase]) -> Floats:
    """The start of the protocol and the end of each phase."""
    return np.round(np.cumsum([0.0, *(phase.minutes for phase in protocol)]), 9)


def sample_minutes(experiment: Experiment) -> Floats:
    """Multiples of the recording interval, and every phase boundary."""
    boundaries = boundary_minutes(experiment.protocol)
    regular = np.round(np.arange(0, boundaries[-1], experiment.recording.interval_minutes), 9)
    return np.union1d(regular, boundaries)


def phase_before(protocol: Sequence[Phase], minute: float) -> int:
    """Index of the phase that leads up to `minute`."""
    return max(int(np.searchsorted(boundary_minutes(protocol), minute)) - 1, 0)
