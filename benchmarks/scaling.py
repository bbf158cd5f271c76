"""Time and peak memory at ten times the duration and the neurons, and with two threads."""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from stdp_assemblies import load_config
from stdp_assemblies.model.network import BLOCKS, generate_network
from stdp_assemblies.results import storage
from stdp_assemblies.simulation.trial import run_trial
from stdp_assemblies.theory.homeostasis import with_numeric_inhibition

# Multiple of the default network, minutes in each of three phases, and threads.
CASES = [(1, 1, 1), (1, 10, 1), (10, 0.1, 1), (10, 0.1, 2)]
PAIRS = 3


def scaled(size, protocol):
    experiment = {"network": {"n_exc": 1500 * size, "n_inh": 300 * size}, "protocol": protocol}
    config = load_config(overrides={"experiments": {"x": experiment}})
    model = with_numeric_inhibition(config.experiment("x"))
    return model, generate_network(model.network, 0)


def timed(model, adjacency, threads, checkpoint=None):
    """A trial, and the wall time of its steps and their recording."""
    ticks = []
    trial = run_trial(
        model, adjacency, 0, checkpoint, lambda _: ticks.append(time.monotonic()), None, threads
    )
    return trial, ticks[-1] - ticks[0]


def measure(size, minutes, threads):
    """From an empty process to the stored file."""
    model, adjacency = scaled(size, [{"minutes": minutes}] * 3)
    with tempfile.TemporaryDirectory() as folder:
        trial, seconds = timed(model, adjacency, threads, Path(folder, "checkpoint"))
        storage.save(trial, Path(folder, "trial.nc"))
    simulated = 180 * minutes
    counts = [np.diff(trial.time) * 60 @ trial[f"rate_{x}"].values[1:] for x in ("exc", "inh")]
    events = sum(adjacency.sizes[f"synapse_{name}"] * counts[name[1] == "i"] for name in BLOCKS)
    steps = 1800 * size * simulated * 1000 / model.simulation.dt_ms
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    each = seconds / (steps + events) * 1e9
    cells = f"{seconds:.1f} | {steps / 1e9:.1f} | {events / 1e9:.1f} | {each:.2f}"
    return f"| {1800 * size:,} | {3 * minutes:.3g} | {threads} | {cells} | {peak:.0f} |"


def gain_of_two_threads(size):
    """Alternating runs of one sampling interval, so that recording has its usual share."""
    model, adjacency = scaled(size, [{"minutes": load_config().recording.interval_minutes}])
    ratios = [timed(model, adjacency, 1)[1] / timed(model, adjacency, 2)[1] for _ in range(PAIRS)]
    each = ", ".join(f"{ratio:.2f}" for ratio in ratios)
    return f"{1800 * size:,} neurons: {statistics.median(ratios):.2f}, the median of {each}"


def main():
    print("| neurons | minutes | threads | wall s | 10⁹ steps | 10⁹ events | ns each | peak MB |")
    print("| --- " * 8 + "|")
    for index, case in enumerate([(1, 0.001, 1), *CASES]):
        with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
            row = fresh_process.apply(measure, case)
        if index:  # the first run only fills the kernel's cache
            print(row, flush=True)
    warnings.filterwarnings("ignore", "recording.max_window_spikes")
    print("\nThe gain of two threads over one")
    for size in (1, 10):
        print(gain_of_two_threads(size), flush=True)


if __name__ == "__main__":
    main()
