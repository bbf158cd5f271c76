"""Time and memory of a job, estimated from its parameters. docs/speed.md has the measurements."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.neurons import PoissonNeuron
from stdp_assemblies.model.parameters import Conflict
from stdp_assemblies.model.population import Population
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.protocol import Phase, stored_ends

if TYPE_CHECKING:
    from stdp_assemblies.config.schema import Limits

# A step has a cost of its own, which is most of the time that a tiny network takes.
_SECONDS_PER_STEP = 100e-9
_SECONDS_PER_NEURON_STEP = 0.6e-9
_SECONDS_PER_EVENT = 1.8e-9
_SECONDS_PER_DRAWN_PAIR = 15e-9
# With less work for each, in wall seconds per step, threads mostly wait for each other.
_STEP_SECONDS_PER_THREAD, _MOST_THREADS = 15e-6, 4
_START_SECONDS = 2
_FEW_PHASES = 10
TABLE_SECONDS = 1
_BASE_MEGABYTES = 300
_BYTES_TO_LOAD_SYNAPSE = 100
_BYTES_PER_FIXED = 3.6  # at most: its target, and in a dense projection the bits of 12 pairs
_BYTES_TO_CHANGE_WEIGHT, _SECONDS_TO_CHANGE_WEIGHT = 30, 20e-9
_SECONDS_TO_STORE_SPIKE, _SECONDS_TO_STORE_WEIGHT = 150e-9, 100e-9
_BYTES_TO_ANALYSE_SPIKE = 80
_THEORY_SECONDS_PER_MINUTE = {"paper": 0.001, "all_paths": 0.001, "full": 0.008}
# Every block theory solves a rhythm over its cycle. Shared noise makes that slower in `full`.
_RHYTHM_SECONDS_PER_MINUTE, _SHARED_NOISE_FACTOR = 0.04, 3
_COMPILE_RHYTHMS_SECONDS = 3
_MINUTES_PER_STAGE = 10  # to begin a stage costs as much as to go on for this long
_TIME_MARGIN, _MEMORY_MARGIN = 4, 1.3
# On a cluster, Snakemake itself runs in each job: twice under SLURM.
_SNAKEMAKE_MEGABYTES = 500
# The inhibitory rate is known only from the theory. This is its usual multiple of the target.
_INHIBITORY_RATE_RATIO = 2.5
_USUAL_RATE_HZ = 8  # without a target


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    threads: int = 1  # that are worth using; `seconds` is for one

    def minutes_to_request(self, attempt: int) -> int:
        return attempt * math.ceil(5 + _TIME_MARGIN * self.seconds / 60)

    def megabytes_to_request(self, attempt: int) -> int:
        return attempt * math.ceil(_MEMORY_MARGIN * self.megabytes + _SNAKEMAKE_MEGABYTES)


def _synapses(projection: Projection) -> float:
    return projection.p * projection.pre.size * projection.post.size


def _base_megabytes(circuit: Circuit) -> float:
    loaded = sum(_synapses(each) for each in circuit.projections if each.listed)
    return _BASE_MEGABYTES + _BYTES_TO_LOAD_SYNAPSE * loaded / 1e6


def network_cost(model: Model) -> Cost:
    circuit = model.circuit
    pairs = sum(each.pre.size * each.post.size for each in circuit.projections)
    return Cost(
        _START_SECONDS + _SECONDS_PER_DRAWN_PAIR * pairs,
        _base_megabytes(circuit) + 12e-6 * sum(map(_synapses, circuit.projections)),
    )


def _events_per_synapse(circuit: Circuit, projection: Projection) -> float:
    """In a second: the spikes that it passes on, and its normalisations."""
    targets = (each.rule.target_rate_hz for each in circuit.plastic if each.rule)
    rate = next(filter(None, targets), _USUAL_RATE_HZ)
    rate *= _INHIBITORY_RATE_RATIO if projection.inhibits else 1
    if isinstance(source := projection.pre.neuron, PoissonNeuron):
        rate = max(source.rate_hz, rate if source.gain else 0)
    return rate + (1000 / projection.normalisation.every_ms if projection.normalisation else 0)


def _most_spikes(population: Population, dt_ms: float) -> float:
    """In a second."""
    return population.size * 1000 / (population.neuron.refractory_ms + dt_ms)


def _clock_ticks(model: Model) -> float:
    """How often `recording.weights_every_minutes` keeps the single weights."""
    every = model.sampling.weights_every_minutes
    return model.minutes / every if every else 0


def trial_cost(model: Model) -> Cost:
    circuit, phases = model.circuit, model.phases
    sampling, kept, dt = model.sampling, model.windows, model.dt_ms
    plastic = sum(map(_synapses, circuit.with_single_weights))
    fixed = sum(_synapses(each) for each in circuit.projections if not each.has_single_weights)
    events = sum(
        _synapses(each) * _events_per_synapse(circuit, each) for each in circuit.projections
    )
    # The part of a step that threads can share.
    step_seconds = _SECONDS_PER_NEURON_STEP * circuit.size + _SECONDS_PER_EVENT * events * dt / 1000
    stored = [*itertools.compress(phases, stored_ends(phases, sampling.snapshot_minutes))]
    changes = Counter(change for phase in phases for change in phase.weights)
    changed = {change: sum(map(_synapses, circuit.reached_by(change))) for change in changes}
    # More than a trial holds: enough for a temporary folder in memory, and to read the result.
    plastic_bytes = (34 + 4 * (len(stored) + 1 + _clock_ticks(model))) * plastic
    plastic_bytes += _BYTES_TO_CHANGE_WEIGHT * max(changed.values(), default=0)
    windows = [min(60 * phase.minutes, kept.window_s) for phase in stored]
    fastest = sum(_most_spikes(each, dt) for each in circuit.populations)
    spike_bytes = 30 * sum(min(kept.max_window_spikes, fastest * each) for each in windows)
    storing = _clock_ticks(model) * plastic * _SECONDS_TO_STORE_WEIGHT
    if kept.has_all_spikes:  # they are on the disk, and are analysed one window at a time
        per_second = 2 * _USUAL_RATE_HZ * circuit.size
        spike_bytes = _BYTES_TO_ANALYSE_SPIKE * per_second * max(windows)
        storing += _SECONDS_TO_STORE_SPIKE * per_second * 60 * model.minutes
    spike_bytes += 20 * len(kept.voltages) * sum(windows) * 1000 / dt
    minutes = model.minutes
    steps, samples = minutes * 60_000 / dt, minutes / sampling.interval_minutes + len(phases)
    sample_bytes = 150 + 24 * (len(circuit.pairs) + len(circuit.groups))
    sample_bytes += 8 * sum(map(len, sampling.synapses.values()))
    return Cost(
        _START_SECONDS
        + storing
        + steps * (_SECONDS_PER_STEP + step_seconds)
        + samples * plastic * _SECONDS_PER_EVENT
        + sum(changes[each] * changed[each] for each in changes) * _SECONDS_TO_CHANGE_WEIGHT,
        _base_megabytes(circuit)
        + (plastic_bytes + _BYTES_PER_FIXED * fixed + spike_bytes + sample_bytes * samples) / 1e6,
        min(max(int(step_seconds / _STEP_SECONDS_PER_THREAD), 1), _MOST_THREADS),
    )


def beginning_cost(model: Model, phases: tuple[Phase, ...]) -> Cost:
    """Of these first phases of a trial, in a process that is running anyway."""
    whole = trial_cost(replace(model, protocol=phases))
    return Cost(whole.seconds - _START_SECONDS, whole.megabytes - _base_megabytes(model.circuit))


def spare_megabytes(model: Model) -> float:
    """What a trial asks of a cluster beyond its estimate."""
    return (_MEMORY_MARGIN - 1) * trial_cost(model).megabytes


def synapses_cost(model: Model) -> Cost:
    """Of the theory of single synapses, which inverts dense matrices over all neurons."""
    circuit, earlier = model.circuit, model.earlier
    neurons, synapses = circuit.size, sum(map(_synapses, circuit.projections))
    spectra = 5 + 3 * len(set(model.phases)) + model.minutes / 50
    seconds = spectra * (0.2 + 1.5e-9 * neurons**3) + len(model.phases) * 2e-6 * synapses
    return Cost(
        seconds + (synapses_cost(earlier).seconds if earlier else 0),
        2 * _BASE_MEGABYTES + (60 * neurons**2 + (600 + 20 * _clock_ticks(model)) * synapses) / 1e6,
        min(1 + neurons // 1000, _MOST_THREADS),
    )


def _stages(model: Model) -> list[tuple[float, tuple[Phase, ...]]]:
    """The minutes of each stage that the theories compute, and its cycle if it is a rhythm."""
    # Imported here, so that a configuration loads without NumPy.
    from stdp_assemblies.theory.rhythms.stages import Rhythm, stages

    try:
        phases = [stage.phase for stage in stages(model)]
    except TheoryError:  # the prediction ends at once, and says why
        return []
    return [(each.minutes, each.cycle if isinstance(each, Rhythm) else ()) for each in phases]


def _seconds_per_minute(theory: str, cycle: tuple[Phase, ...]) -> float:
    if not cycle:
        return _THEORY_SECONDS_PER_MINUTE[theory]
    shares_noise = any(
        phase.c_within or phase.c_between or any(each.c for each in phase.inputs) for phase in cycle
    )
    return _RHYTHM_SECONDS_PER_MINUTE * (
        _SHARED_NOISE_FACTOR if shares_noise and theory == "full" else 1
    )


def compile_seconds(experiments: Iterable[Model]) -> float:
    """What a job spends once, if it predicts any of these under a rhythm."""
    has_rhythm = any(cycle for each in experiments for _, cycle in _stages(each))
    return _COMPILE_RHYTHMS_SECONDS if has_rhythm else 0


def theory_seconds(model: Model, theory: str) -> float:
    if theory == "synapses":
        return synapses_cost(model).seconds
    earlier = theory_seconds(model.earlier, theory) if model.earlier else 0
    circuit = model.circuit
    # Each group, and each population beyond the usual two, adds classes of neurons.
    classes = len(circuit.named_groups) + max(
        sum(each.size > 0 for each in circuit.populations) - 1, 1
    )
    seconds = sum(
        (minutes + _MINUTES_PER_STAGE) * _seconds_per_minute(theory, cycle)
        for minutes, cycle in _stages(model)
    )
    return earlier + classes * seconds


def theory_cost(seconds: float) -> Cost:
    return Cost(_START_SECONDS + seconds, 2 * _BASE_MEGABYTES)


def grid_cost(points_per_axis: int) -> Cost:
    return theory_cost(0.7 * points_per_axis**2)


def gain_check_cost(model: Model, seconds: float) -> Cost:
    """Three sets of weights, each with two stimuli."""
    trial = trial_cost(model)
    simulated = 60 * model.minutes
    per_second = (trial.seconds - _START_SECONDS) / simulated
    return trial._replace(seconds=5 * _START_SECONDS + 6 * seconds * per_second)


def reading_cost(experiments: Iterable[Model]) -> Cost:
    """Of a job that opens their trials."""
    megabytes = max((trial_cost(each).megabytes for each in experiments), default=0)
    return Cost(_START_SECONDS + megabytes / 200, _BASE_MEGABYTES + megabytes)


def size_conflicts(model: Model, seeds: int, limits: "Limits") -> Iterator[Conflict]:
    circuit, cost = model.circuit, trial_cost(model)
    estimate = f"a trial would need about {cost.megabytes / 1000:,.3g} GB"
    on_the_clock = 4e-6 * _clock_ticks(model) * sum(map(_synapses, circuit.with_single_weights))
    if cost.megabytes - on_the_clock <= limits.memory_gb * 1000 < cost.megabytes:
        yield (
            ("recording.weights_every_minutes",),
            f"reading a trial with these weights would take about {cost.megabytes / 1000:,.3g} GB,"
            f" and limits.memory_gb is {limits.memory_gb:g}; lengthen it, follow a few synapses"
            " with recording.synapses, or raise the limit",
        )
    elif cost.megabytes > limits.memory_gb * 1000:
        many_phases = (
            ". Each phase stores its weights and spikes: store fewer with"
            " recording.snapshot_minutes, or write a rhythm as one phase whose input has a `wave`"
        )
        yield (
            (max(circuit.populations, key=lambda each: each.size).keys["size"],),
            f"{estimate}, and limits.memory_gb is {limits.memory_gb:g}; use fewer neurons, "
            "phases or recording.max_window_spikes, or raise the limit"
            + (many_phases if len(model.phases) > _FEW_PHASES else ""),
        )
    if cost.seconds > limits.trial_hours * 3600:
        yield (
            ("simulation.dt_ms",),
            f"at this step and size a trial would take about {cost.seconds / 3600:,.3g} hours, and "
            f"limits.trial_hours is {limits.trial_hours:g}; shorten it or raise the limit",
        )
    if seeds > limits.jobs:
        yield (
            ("simulation.seeds",),
            f"each is a job of about {cost.seconds:,.0f} s, and limits.jobs is {limits.jobs}; "
            "use fewer or raise the limit",
        )
