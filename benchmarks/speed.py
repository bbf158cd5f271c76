"""Time per simulated second, against Brian2 and the first release: alternating, on one core."""

import platform
import statistics
import sys
import time
from pathlib import Path

import numba
import numpy as np
from brian_bridge import TRIPLET_WITH_DELAYS, compiled_brian
from first_release import COMMIT, first_release

from stdp_assemblies import load_config
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.model.network import generate_network
from stdp_assemblies.simulation.memory import aligned_zeros
from stdp_assemblies.simulation.noise import fill_normal, step_key, whole_pairs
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
        fill_normal(out, 0, out.size, step_key(np.uint64(1), step))


def noise_alone(model):
    out = aligned_zeros(whole_pairs(model.network.n_exc + model.network.n_inh), np.float32)
    steps = round(1000 / model.simulation.dt_ms)
    start = time.perf_counter()
    draw_noise(out, OUR_SECONDS * steps)
    return (time.perf_counter() - start) / OUR_SECONDS


def processor():
    info = Path("/proc/cpuinfo")
    names = [x for x in info.read_text().splitlines() if "model name" in x] if info.exists() else []
    return names[0].partition(": ")[2] if names else platform.processor()


def alternate(title, other, model, adjacency):
    run_trial(lasting(model, 1), adjacency, 0)
    print(f"{title}; milliseconds per simulated second\n  theirs    ours   ratio")
    pairs = []
    for _ in range(PAIRS):
        theirs, mine = 1000 * other(), 1000 * ours(model, adjacency)
        pairs.append((theirs, mine, theirs / mine))
        print("{:8.1f}{:8.1f}{:8.2f}".format(*pairs[-1]), flush=True)
    print("{:8.1f}{:8.1f}{:8.2f}  median".format(*map(statistics.median, zip(*pairs, strict=True))))


def against_brian(title, model, adjacency):
    with compiled_brian(lasting(model, BRIAN_SECONDS), adjacency, 0, record=False) as brian:
        alternate(title, lambda: brian()[0] / BRIAN_SECONDS, model, adjacency)


def main():
    model = with_numeric_inhibition(load_config().experiment("asymmetric_untrained"))
    adjacency, silent = generate_network(model.network, 0), with_values(model, {"drive.mu": -10})
    print(processor())
    with first_release() as timed:
        alternate(f"The first release, {COMMIT}", lambda: timed(OUR_SECONDS), model, adjacency)
    against_brian("Brian2, with the paper's rule", model, adjacency)
    against_brian(
        "Brian2, with triplets and delays", with_values(model, TRIPLET_WITH_DELAYS), adjacency
    )
    parts = [
        [noise_alone(model), ours(silent, adjacency), ours(model, adjacency)] for _ in range(5)
    ]
    noise, neurons, synapses = 1000 * np.diff(np.median(parts, axis=0), prepend=0)
    print(f"Ours: noise {noise:.1f}, the rest without spikes {neurons:.1f}, spikes {synapses:.1f}")


if __name__ == "__main__":
    main()
