"""Time and memory of a job, estimated from its parameters. docs/speed.md has the measurements."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stdp_assemblies.config.messages import Conflict
from stdp_assemblies.config.schema import MAX_POPULATION, Experiment, Limits, Network
from stdp_assemblies.errors import ConfigError

_SECONDS_PER_NEURON_STEP = 0.6e-9
_SECONDS_PER_EVENT = 1.8e-9
_SECONDS_PER_DRAWN_PAIR = 15e-9
# With less work for each, in wall seconds per step, threads mostly wait for each other.
_STEP_SECONDS_PER_THREAD, _MOST_THREADS = 15e-6, 4
_START_SECONDS = 2
TABLE_SECONDS = 1
_BASE_MEGABYTES = 300
_BYTES_TO_LOAD_SYNAPSE = 100
_THEORY_SECONDS_PER_MINUTE = {"paper": 0.001, "all_paths": 0.001, "full": 0.008}
_TIME_MARGIN, _MEMORY_MARGIN = 4, 1.3
# On a cluster, Snakemake itself runs in each job: twice under SLURM.
_SNAKEMAKE_MEGABYTES = 500
# The inhibitory rate is known only from the theory. This is its usual multiple of the target.
_INHIBITORY_RATE_RATIO = 2.5


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    threads: int = 1  # that are worth using; `seconds` is for one

    def minutes_to_request(self, attempt: int) -> int:
        return attempt * math.ceil(5 + _TIME_MARGIN * self.seconds / 60)

    def megabytes_to_request(self, attempt: int) -> int:
        return attempt * math.ceil(_MEMORY_MARGIN * self.megabytes + _SNAKEMAKE_MEGABYTES)


def _loaded_synapses(network: Network) -> int:
    if not network.file:
        return 0
    from stdp_assemblies.config.edges import read_edges

    try:
        return read_edges(network).pre.size
    except ConfigError:  # the checks of the configuration report it
        return 0


def _base_megabytes(network: Network) -> float:
    return _BASE_MEGABYTES + _BYTES_TO_LOAD_SYNAPSE * _loaded_synapses(network) / 1e6


def _synapses(network: Network) -> tuple[float, float, float, float]:
    """EE, EI, IE and II."""
    exc, inh = network.n_exc, network.n_inh
    mixed = exc * inh
    ee = _loaded_synapses(network) if network.file else exc**2 * network.p_ee
    return ee, mixed * network.p_ei, mixed * network.p_ie, inh**2 * network.p_ii


def network_cost(network: Network) -> Cost:
    seconds = _SECONDS_PER_DRAWN_PAIR * (network.n_exc + network.n_inh) ** 2
    return Cost(
        _START_SECONDS + seconds, _base_megabytes(network) + 12e-6 * sum(_synapses(network))
    )


def trial_cost(experiment: Experiment) -> Cost:
    network, phases = experiment.network, len(experiment.phases)
    ee, ei, ie, ii = _synapses(network)
    steps = (network.n_exc + network.n_inh) * 1000 / experiment.simulation.dt_ms
    rate = experiment.inhibitory_stdp.target_rate_hz
    events = rate * (ee + ie + _INHIBITORY_RATE_RATIO * (ei + ii))
    per_second = _SECONDS_PER_NEURON_STEP * steps + _SECONDS_PER_EVENT * events
    # More than a trial holds: enough for a temporary folder in memory, and to read the result.
    plastic_bytes = (34 + 4 * (phases + 1)) * (ee + ei)
    recording, dt = experiment.recording, experiment.simulation.dt_ms
    windows = [min(60 * phase.minutes, recording.window_s) for phase in experiment.phases]
    fastest = (network.n_exc + network.n_inh) * 1000 / (experiment.neuron.refractory_ms + dt)
    spike_bytes = 30 * sum(min(recording.max_window_spikes, fastest * each) for each in windows)
    spike_bytes += 20 * len(recording.voltages) * sum(windows) * 1000 / dt
    minutes = experiment.minutes
    samples = minutes / experiment.recording.interval_minutes
    groups = min(network.assemblies, 26) + len(network.groups) + 1
    return Cost(
        _START_SECONDS + per_second * 60 * minutes + samples * (ee + ei) * _SECONDS_PER_EVENT,
        _base_megabytes(network)
        + (plastic_bytes + 2 * (ie + ii) + spike_bytes + (300 + 24 * groups**2) * samples) / 1e6,
        min(max(int(per_second * dt / 1000 / _STEP_SECONDS_PER_THREAD), 1), _MOST_THREADS),
    )


def theory_seconds(experiment: Experiment, theory: str) -> float:
    minutes = experiment.minutes
    earlier = theory_seconds(experiment.earlier, theory) if experiment.earlier else 0
    size = (1 + len(experiment.network.groups)) * (minutes + 10 * len(experiment.phases))
    return earlier + _THEORY_SECONDS_PER_MINUTE[theory] * size


def theory_cost(seconds: float) -> Cost:
    return Cost(_START_SECONDS + seconds, 2 * _BASE_MEGABYTES)


def grid_cost(points_per_axis: int) -> Cost:
    return theory_cost(0.7 * points_per_axis**2)


def census_cost(experiments: int) -> Cost:
    return theory_cost(15 * experiments)


def gain_check_cost(experiment: Experiment, seconds: float) -> Cost:
    """Three sets of weights, each with two stimuli."""
    trial = trial_cost(experiment)
    simulated = 60 * experiment.minutes
    per_second = (trial.seconds - _START_SECONDS) / simulated
    return trial._replace(seconds=5 * _START_SECONDS + 6 * seconds * per_second)


def reading_cost(experiments: Iterable[Experiment]) -> Cost:
    """Of a job that opens their trials."""
    megabytes = max((trial_cost(each).megabytes for each in experiments), default=0)
    return Cost(_START_SECONDS + megabytes / 200, _BASE_MEGABYTES + megabytes)


def size_conflicts(experiment: Experiment, limits: Limits) -> Iterator[Conflict]:
    cost = trial_cost(experiment)
    estimate = f"a trial would need about {cost.megabytes / 1000:,.3g} GB"
    for key in ("n_exc", "n_inh"):
        if getattr(experiment.network, key) > MAX_POPULATION:
            yield (f"network.{key}",), f"the limit is {MAX_POPULATION:,} neurons ({estimate})"
            return
    if cost.megabytes > limits.memory_gb * 1000:
        yield (
            ("network.n_exc",),
            f"{estimate}, and limits.memory_gb is {limits.memory_gb:g}; use fewer neurons, "
            "phases or recording.max_window_spikes, or raise the limit",
        )
    if cost.seconds > limits.trial_hours * 3600:
        yield (
            ("simulation.dt_ms",),
            f"at this step and size a trial would take about {cost.seconds / 3600:,.3g} hours, and "
            f"limits.trial_hours is {limits.trial_hours:g}; shorten it or raise the limit",
        )
    if experiment.simulation.seeds > limits.jobs:
        yield (
            ("simulation.seeds",),
            f"each is a job of about {cost.seconds:,.0f} s, and limits.jobs is {limits.jobs}; "
            "use fewer or raise the limit",
        )
