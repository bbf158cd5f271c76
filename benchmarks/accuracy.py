"""The full theory against spikes, group by group, on other protocols and rules.

It simulates the cases below, and reads the examples from the folder of results (by default
`results`) if the target `examples` has been run.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from networks import EXPERIMENT, config_of, window

from stdp_assemblies import predict, simulate

TRAINING = [{"minutes": 8, "c_within": 0.1}]
HAT = [(0.02, 10), (-0.00505, 40)]
CASES = {
    "unequal groups, with lagged inputs and a mean drive": {
        "network.groups": {"wide": {"first": 100, "size": 700}, "few": {"random": 250}},
        "synapses.initial": [{"pre": "wide", "post": "C", "w": 7}],
        "protocol": [
            {
                "minutes": 5,
                "inputs": [
                    {"to": "wide", "c": 0.12, "source": "s", "lag_ms": 6},
                    {"to": "C", "c": 0.08, "source": "s"},
                    {"to": "few", "c": 0.05, "mu": 0.15},
                ],
            },
            {"minutes": 3, "inputs": [{"to": "B", "c": 0.15}], "frozen": ["inhibitory"]},
        ],
    },
    "an anti-Hebbian window": {
        "excitatory_stdp.window": window([(-0.03, 15)], [(0.015, 30)]),
        "protocol": TRAINING,
    },
    "a symmetric window shaped like a Mexican hat": {
        "excitatory_stdp.window": window(HAT, HAT),
        "protocol": TRAINING,
    },
    "a wide window, and delayed inhibition": {
        "synapses.delay_inh_ms": 2,
        "excitatory_stdp.window": window([(0.02, 40)], [(-0.004, 200)]),
        "protocol": TRAINING,
    },
    "a window of three terms, a change per spike, and delays": {
        "network.symmetry": 0.4,
        "synapses": {"delay_exc_ms": 0.7, "delay_inh_ms": 1.5},
        "excitatory_stdp.window": window([(0.025, 8), (0.002, 150)], [(-0.012, 45)]),
        "excitatory_stdp.per_post_spike": 0.00025,
        "protocol": TRAINING,
    },
}


def weights(run):
    """[time, mean]: between groups, and of each projection but `ei`, which absorbs rate errors."""
    projections = run.w_projection.drop_sel(projection="ei").dropna("projection")
    return np.hstack([run.w_group.values.reshape(run.sizes["time"], -1), projections])


def row(name, spikes, theory):
    """Changes are over the whole protocol, and rates are means over time."""
    simulated, predicted = (weights(run)[-1] - weights(run)[0] for run in (spikes, theory))
    largest, miss = np.abs(simulated).max(), np.abs(predicted - simulated).max()
    # A simulated rate is the mean since the last sample; rates jump when a phase starts.
    rate, jumps = theory.rate_group.values, np.isin(theory.time, theory.boundary)[:-1, None]
    expected = np.where(jumps, rate[1:], (rate[1:] + rate[:-1]) / 2).mean(axis=0)
    # An empty population has no rate.
    rates = np.nanmax(np.abs(expected / spikes.rate_group[1:].mean("time").values - 1))
    # As for a random walk; the median keeps the bends between phases out of it.
    bends = np.abs(np.diff(weights(spikes), 2, axis=0))
    noise = np.sqrt((len(bends) + 1) / 2) * np.median(bends, axis=0).max() / 0.6745
    errors = f"{miss / largest:.1%} | {noise / largest:.1%}" if largest > 1e-6 else " | "
    print(f"| {name} | {round(largest, 6):.3g} | {errors} | {rates:.1%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| case | largest change | largest error | sampling error | largest error of a rate |")
    print("| --- | --- | --- | --- | --- |")
    results = Path(*sys.argv[1:2] or ["results"])
    for path in sorted(results.glob("mean_field/full/example_*.nc")):
        row(
            f"`{path.stem}`",
            xr.load_dataset(results / "averages" / path.name),
            xr.load_dataset(path),
        )
    for name, settings in CASES.items():
        config = config_of(settings)
        row(name, simulate(config, EXPERIMENT), predict(config, EXPERIMENT, "full"))
