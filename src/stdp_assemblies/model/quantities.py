"""The times at which simulation and theory both report, and the types of their arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.schema import Experiment

Floats = NDArray[np.float64]
Indices = NDArray[Any]


def boundary_minutes(experiment: Experiment) -> Floats:
    """The start of the protocol and the end of each phase. Time runs on from an earlier one."""
    start = boundary_minutes(experiment.earlier)[-1] if experiment.earlier else 0.0
    return np.round(np.cumsum([start, *(phase.minutes for phase in experiment.phases)]), 9)


def stored_boundaries(experiment: Experiment) -> NDArray[np.bool_]:
    """Which boundaries keep single weights, and the spikes of the phase that ends there.

    They are the first and the last, those that come `recording.snapshot_minutes` or more after the
    previous stored one, and those at which a phase of at least that length begins.
    """
    minutes, gap = boundary_minutes(experiment), experiment.recording.snapshot_minutes - 1e-8
    stored, latest = np.ones(minutes.size, bool), minutes[0]
    for index in range(1, minutes.size - 1):
        stored[index] = max(minutes[index] - latest, minutes[index + 1] - minutes[index]) >= gap
        latest = minutes[index] if stored[index] else latest
    return stored


def sample_minutes(experiment: Experiment) -> Floats:
    """Every phase boundary, and the multiples of the recording interval not right next to one."""
    boundaries, interval = boundary_minutes(experiment), experiment.recording.interval_minutes
    counts = np.arange(np.ceil(boundaries[0] / interval), np.ceil(boundaries[-1] / interval))
    regular = np.round(counts * interval, 9)
    after = np.clip(np.searchsorted(boundaries, regular), 1, boundaries.size - 1)
    distance = np.minimum(boundaries[after] - regular, regular - boundaries[after - 1])
    return np.union1d(regular[distance > min(interval / 100, 1 / 60_000)], boundaries)
