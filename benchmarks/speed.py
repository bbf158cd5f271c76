"""Wall time per simulated second, ours and Brian2's, in alternating runs on one core."""

import platform
import statistics
import sys
import time
from pathlib import Path

import numba
import numpy as np
from brian_bridge import TRIPLET_WITH_DELAYS, compiled_brian

from stdp_assemblies import load_config
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.model.network import generate_network
from stdp_assemblies.simulation.circuit import build_circuit
from stdp_assemblies.simulation.noise import fill_normal
from stdp_assemblies.simulation.trial import run_trial
from stdp_assemblies.theory.homeostasis import with_numeric_inhibition

PAIRS = int(sys.argv[1]) if sys.argv[1:] else 21
# Both take a few seconds, so that they meet the same load on a shared machine.
BRIAN_SECONDS, OUR_SECONDS = 4, 90


def lasting(model, seconds):
    return with_values(model, {"protocol": [{"minutes": seconds / 60}]})


def ours(model, adjacency):
    """A whole trial, with its set-up and recording."""
    start = time.perf_counter()
    run_trial(lasting(model, OUR_SECONDS), adjacency, 0)
    return (time.perf_counter() - start) / OUR_SECONDS


@numba.njit(fastmath={"contract"})
def draw_noise(out, steps):
    for step in range(steps):
        fill_normal(out, np.uint64(1), step)


def noise_alone(model, adjacency):
    out, steps = build_circuit(model, adjacency, 0).noise, round(1000 / model.simulation.dt_ms)
    start = time.perf_counter()
    draw_noise(out, OUR_SECONDS * steps)
    return (time.perf_counter() - start) / OUR_SECONDS


def processor():
    info = Path("/proc/cpuinfo")
    names = [x for x in info.read_text().splitlines() if "model name" in x] if info.exists() else []
    return names[0].partition(": ")[2] if names else platform.processor()


def against_brian(title, model, adjacency):
    run_trial(lasting(model, 1), adjacency, 0)
    print(f"{title}; milliseconds per simulated second\n  Brian2    ours   ratio")
    pairs = []
    with compiled_brian(lasting(model, BRIAN_SECONDS), adjacency, 0, record=False) as brian:
        for _ in range(PAIRS):
            theirs, mine = 1000 * brian()[0] / BRIAN_SECONDS, 1000 * ours(model, adjacency)
            pairs.append((theirs, mine, theirs / mine))
            print("{:8.1f}{:8.1f}{:8.1f}".format(*pairs[-1]), flush=True)
    print("{:8.1f}{:8.1f}{:8.1f}  median".format(*map(statistics.median, zip(*pairs, strict=True))))


def main():
    model = with_numeric_inhibition(load_config().experiment("asymmetric_untrained"))
    adjacency, silent = generate_network(model.network, 0), with_values(model, {"drive.mu": -10})
    print(processor())
    against_brian("The paper's rule", model, adjacency)
    against_brian("Triplets with delays", with_values(model, TRIPLET_WITH_DELAYS), adjacency)
    parts = [
        [noise_alone(model, adjacency), ours(silent, adjacency), ours(model, adjacency)]
        for _ in range(5)
    ]
    noise, neurons, synapses = 1000 * np.diff(np.median(parts, axis=0), prepend=0)
    print(f"Ours: noise {noise:.1f}, the rest without spikes {neurons:.1f}, spikes {synapses:.1f}")


if __name__ == "__main__":
    main()
