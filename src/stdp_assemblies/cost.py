"""Time and memory of a trial, estimated from its parameters. docs/speed.md has the measurements."""

from typing import NamedTuple

from stdp_assemblies.config.schema import Experiment, Network

_SECONDS_PER_NEURON_STEP = 0.7e-9
_SECONDS_PER_EVENT = 2.5e-9
_SECONDS_PER_DRAWN_PAIR = 15e-9
_START_SECONDS = 5
_BASE_MEGABYTES = 300
# The inhibitory rate is known only from the theory. This is its usual multiple of the target.
_INHIBITORY_RATE_RATIO = 2.5


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _synapses(network: Network) -> tuple[float, float, float, float]:
    """EE, EI, IE and II."""
    exc, inh = network.n_exc, network.n_inh
    mixed = exc * inh
    return exc**2 * network.p_ee, mixed * network.p_ei, mixed * network.p_ie, inh**2 * network.p_ii


def network_cost(network: Network) -> Cost:
    seconds = _SECONDS_PER_DRAWN_PAIR * (network.n_exc + network.n_inh) ** 2
    return Cost(_START_SECONDS + seconds, _BASE_MEGABYTES + 12e-6 * sum(_synapses(network)))


def trial_cost(experiment: Experiment) -> Cost:
    network, phases = experiment.network, len(experiment.protocol)
    ee, ei, ie, ii = _synapses(network)
    steps = (network.n_exc + network.n_inh) * 1000 / experiment.simulation.dt_ms
    rate = experiment.inhibitory_stdp.target_rate_hz
    events = rate * (ee + ie + _INHIBITORY_RATE_RATIO * (ei + ii))
    per_second = _SECONDS_PER_NEURON_STEP * steps + _SECONDS_PER_EVENT * events
    plastic_bytes = (26 + 4 * (phases + 1)) * (ee + ei)
    spike_bytes = 30 * phases * min(experiment.recording.max_window_spikes, 10**15)
    minutes = sum(phase.minutes for phase in experiment.protocol)
    samples = minutes / experiment.recording.interval_minutes
    return Cost(
        _START_SECONDS + per_second * 60 * minutes + samples * (ee + ei) * _SECONDS_PER_EVENT,
        _BASE_MEGABYTES + (plastic_bytes + 2 * (ie + ii) + spike_bytes + 300 * samples) / 1e6,
    )
