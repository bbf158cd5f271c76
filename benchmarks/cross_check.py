"""Brian2 and our kernel on the same networks, with their own noise. Fails if they disagree."""

import sys

import numpy as np
from brian_bridge import TRIPLET_WITH_DELAYS, compiled_brian
from scipy import stats

from stdp_assemblies import load_config
from stdp_assemblies.analysis import spikes
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.model.network import block, generate_network
from stdp_assemblies.simulation.trial import run_trial
from stdp_assemblies.theory.homeostasis import with_numeric_inhibition

SECONDS, NETWORKS, OUR_REPEATS = 40, 3, 8
FALSE_ALARM = 0.01  # for all comparisons together
TRAINING = {"protocol.0.c_within": 0.1}
CASES = {
    "rest": {},
    "training": TRAINING,
    "overlap, lag and drive": {
        "network.groups": {"left": {"first": 0, "size": 700}, "right": {"first": 500, "size": 700}},
        "protocol.0.inputs": [
            {"to": "left", "c": 0.1, "source": "s"},
            {"to": "right", "c": 0.15, "source": "s", "lag_ms": 8},
            {"to": "C", "c": 0.05, "mu": 0.3},
        ],
    },
    "triplet with delays": TRAINING | TRIPLET_WITH_DELAYS,
}


def statistics(model, adjacency, time, neuron, w_ee, w_ei):
    network, window = model.network, spikes.binned(time, neuron, 0, SECONDS)
    order = np.lexsort((time, neuron))
    same = np.diff(neuron[order]) == 0
    intervals, owner = np.diff(time[order])[same], neuron[order][1:][same]
    result = {}
    for name, exc, size in (("E", True, network.n_exc), ("I", False, network.n_inh)):
        own = intervals[(owner < network.n_exc) == exc]
        result[f"{name} rate (Hz)"] = ((neuron < network.n_exc) == exc).sum() / size / SECONDS
        result[f"{name} ISI CV"] = own.std() / own.mean()
    rows, lag = block(adjacency, "ee"), spikes.LAG_MS
    connected = spikes.pair_covariance(window, rows.sources(), rows.targets)
    within, between = spikes.assembly_covariances(window, network)
    inside, per_minute = adjacency["within"].values, 60 / SECONDS
    a_onto_c = (rows.sources() < 500) & (rows.targets >= 1000)
    return result | {
        "rate of C (Hz)": ((neuron >= 1000) & (neuron < 1500)).sum() / 500 / SECONDS,
        "drift of A onto C (per min)": (w_ee[a_onto_c].mean() - model.synapses.w_ee) * per_minute,
        "covariance, connected, 1 to 10 ms (Hz²)": connected[(lag > 0) & (lag <= 10)].mean(),
        "covariance, connected, −10 to −1 ms (Hz²)": connected[(lag < 0) & (lag >= -10)].mean(),
        "covariance, within, ±10 ms (Hz²)": within[abs(lag) <= 10].mean(),
        "covariance, between, ±10 ms (Hz²)": between[abs(lag) <= 10].mean(),
        "drift of w_AA (per min)": (w_ee[inside].mean() - model.synapses.w_ee) * per_minute,
        "drift of w_AB (per min)": (w_ee[~inside].mean() - model.synapses.w_ee) * per_minute,
        "drift of w_EI (per min)": (w_ei.mean() - model.synapses.w_ei) * per_minute,
        "spread of w_EE": w_ee.std(),
        "spread of w_EI": w_ei.std(),
    }


def compare(model):
    """Our repeats give the sampling error, which is the same for both if the models are."""
    theirs, ours = [], []
    for seed in range(NETWORKS):
        adjacency = generate_network(model.network, seed)
        with compiled_brian(model, adjacency, seed, record=True) as brian:
            _, result = brian()
        arrays = (result[name] for name in ("spike_time", "spike_neuron", "w_ee", "w_ei"))
        named = statistics(model, adjacency, *arrays)
        theirs.append(list(named.values()))
        for repeat in range(OUR_REPEATS):
            trial = run_trial(model, adjacency, seed * OUR_REPEATS + repeat)
            arrays = (
                trial.spike_time,
                trial.spike_neuron,
                trial.weights_ee[-1],
                trial.weights_ei[-1],
            )
            ours.append(list(statistics(model, adjacency, *(a.values for a in arrays)).values()))
    ours = np.reshape(ours, (NETWORKS, OUR_REPEATS, -1))
    error = np.sqrt(ours.var(axis=1, ddof=1).mean(axis=0) * (1 + 1 / OUR_REPEATS) / NETWORKS)
    return zip(named, np.mean(theirs, axis=0), ours.mean(axis=(0, 1)), error, strict=True)


def main():
    model, scores = with_numeric_inhibition(load_config().experiment("symmetric_untrained")), []
    print("| state | quantity | Brian2 | ours | error of the difference | difference / error |")
    print("| --- | --- | --- | --- | --- | --- |")
    model = with_values(model, {"protocol": [{"minutes": SECONDS / 60}]})
    for state in sys.argv[1:] or CASES:
        for name, theirs, ours, error in compare(with_values(model, CASES[state])):
            scores.append((ours - theirs) / error)
            cells = f"{theirs:.4g} | {ours:.4g} | {error:.2g} | {scores[-1]:+.1f}"
            print(f"| {state} | {name} | {cells} |", flush=True)
    limit = stats.t.isf(FALSE_ALARM / 2 / len(scores), NETWORKS * (OUR_REPEATS - 1))
    print(f"Largest difference: {np.abs(scores).max():.1f} errors; the limit is {limit:.1f}.")
    if not np.abs(scores).max() < limit:
        raise SystemExit("The simulators disagree.")


if __name__ == "__main__":
    main()
