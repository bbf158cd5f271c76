"""The times at which simulation and theory both report, and the types of their arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.config.protocol import stored_ends
from stdp_assemblies.config.schema import Experiment

Floats = NDArray[np.float64]
Indices = NDArray[Any]


def boundary_minutes(experiment: Experiment) -> Floats:
    """The start of the protocol and the end of each phase. Time runs on from an earlier one."""
    start = boundary_minutes(experiment.earlier)[-1] if experiment.earlier else 0.0
    return np.round(np.cumsum([start, *(phase.minutes for phase in experiment.phases)]), 9)


def stored_boundaries(experiment: Experiment) -> NDArray[np.bool_]:
    """Which boundaries a result keeps: the first, and those that `stored_ends` chooses."""
    return np.array([True, *stored_ends(experiment.phases, experiment.recording.snapshot_minutes)])


def sample_minutes(experiment: Experiment) -> Floats:
    """Every phase boundary, and the multiples of the recording interval not right next to one."""
    boundaries, interval = boundary_minutes(experiment), experiment.recording.interval_minutes
    counts = np.arange(np.ceil(boundaries[0] / interval), np.ceil(boundaries[-1] / interval))
    regular = np.round(counts * interval, 9)
    after = np.clip(np.searchsorted(boundaries, regular), 1, boundaries.size - 1)
    distance = np.minimum(boundaries[after] - regular, regular - boundaries[after - 1])
    return np.union1d(regular[distance > min(interval / 100, 1 / 60_000)], boundaries)
