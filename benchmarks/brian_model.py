"""The same network in Brian2's C++ standalone mode. Runs in Brian2's own environment.

Usage: python brian_model.py FOLDER

FOLDER holds model.json and network.npz, from brian_bridge.py. After compiling, this prints
"ready". Each line on standard input then runs the binary once, writes result.npz and prints the
wall seconds of the simulation loop alone.
"""

import json
import math
import sys
from pathlib import Path

import brian2 as b2
import numpy as np

# Rates are per ms and chosen so that Euler's method decays currents and traces exactly.
MEMBRANE = """
dv/dt = (g_leak * (v_leak - v + slope * exp((v - v_soft_threshold) / slope))
         + mu + exc_mean * exc + inh_mean * inh {shared}) / capacitance / ms
        + own_noise * xi / sqrt(ms) : 1 (unless refractory)
dexc/dt = -exc * exc_rate / ms : 1
dinh/dt = -inh * inh_rate / ms : 1
dtrace_i/dt = -trace_i * trace_i_rate / ms : 1
"""
EXCITATORY_TRACES = """
dtrace_plus/dt = -trace_plus * trace_plus_rate / ms : 1
dtrace_minus/dt = -trace_minus * trace_minus_rate / ms : 1
"""


def constants(model: dict) -> dict:
    neuron, network, synapses = model["neuron"], model["network"], model["synapses"]
    exc, inh, dt = model["excitatory_stdp"], model["inhibitory_stdp"], model["simulation"]["dt_ms"]
    epsilon = network["assemblies"] / (network["n_exc"] * network["p_ee"])
    taus = {
        "exc": synapses["tau_exc_ms"],
        "inh": synapses["tau_inh_ms"],
        "trace_plus": exc["tau_plus_ms"],
        "trace_minus": exc["tau_minus_ms"],
        "trace_i": inh["tau_ms"],
    }
    values = {f"{name}_rate": -math.expm1(-dt / tau) / dt for name, tau in taus.items()}
    ratio = exc["tau_plus_ms"] / exc["tau_minus_ms"]
    return {
        **neuron,
        **values,
        "mu": model["drive"]["mu"],
        "noise": model["drive"]["sigma"] * math.sqrt(2 * neuron["g_leak"] / neuron["capacitance"]),
        "exc_mean": epsilon * taus["exc"] * values["exc_rate"],
        "inh_mean": epsilon * taus["inh"] * values["inh_rate"],
        "w_ie": synapses["w_ie"],
        "w_ii": synapses["w_ii"],
        "f_plus": exc["f_plus"],
        "f_minus": (1 + exc["depression_bias"]) * exc["f_plus"] * ratio,
        "w_max": exc["w_max"],
        "f_i": inh["f"],
        "d_i": -2 * inh["f"] * inh["target_rate_hz"] * inh["tau_ms"] / 1000,
        "w_max_i": inh["w_max"],
    }


def build(model: dict, adjacency: dict) -> tuple[b2.Network, dict]:
    values, network, (phase,) = constants(model), model["network"], model["protocol"]
    dt, c, rng = (
        model["simulation"]["dt_ms"],
        phase["c_within"],
        np.random.default_rng(model["seed"]),
    )
    b2.defaultclock.dt = dt * b2.ms

    def population(size: int, equations: str, reset: str, private: float) -> b2.NeuronGroup:
        group = b2.NeuronGroup(
            size,
            equations,
            threshold="v >= v_spike",
            reset=f"v = v_reset; trace_i += 1{reset}",
            # Brian2 counts the step of the spike as refractory.
            refractory=(values["refractory_ms"] + dt) * b2.ms,
            method="euler",
            namespace=values | {"own_noise": private},
        )
        group.v = rng.uniform(values["v_reset"], values["v_soft_threshold"], size)
        return group

    equations = MEMBRANE.format(shared="+ shared" if c else "") + EXCITATORY_TRACES
    exc = population(
        network["n_exc"],
        equations + ("shared : 1 (linked)" if c else ""),
        "; trace_plus += 1; trace_minus += 1",
        values["noise"] * math.sqrt(1 - c),
    )
    inh = population(network["n_inh"], MEMBRANE.format(shared=""), "", values["noise"])
    parts = {"exc": exc, "inh": inh}
    if c:
        sources = parts["sources"] = b2.NeuronGroup(network["assemblies"], "current : 1")
        amplitude = values["noise"] * values["capacitance"] * math.sqrt(c / dt)
        sources.run_regularly(f"current = {amplitude} * randn()")
        assembly = np.arange(len(exc)) * network["assemblies"] // len(exc)
        exc.shared = b2.linked_var(sources, "current", index=assembly)
    # Traces jump at the reset, after the synapses; until then a high v_pre marks a spike.
    together = "int(v_pre >= v_spike)"
    pathways = {
        "ee": dict(
            on_pre="exc_post += w; w = clip(w - f_minus * trace_minus_post, 0, w_max)",
            on_post=f"w = clip(w + f_plus * trace_plus_pre + (f_plus - f_minus) / 2 * {together},"
            " 0, w_max)",
            model="w : 1",
        ),
        "ei": dict(
            on_pre="inh_post += w; w = clip(w + f_i * trace_i_post + d_i, w_max_i, 0)",
            on_post=f"w = clip(w + f_i * (trace_i_pre + {together}), w_max_i, 0)",
            model="w : 1",
        ),
        "ie": dict(on_pre="exc_post += w_ie"),
        "ii": dict(on_pre="inh_post += w_ii"),
    }
    groups = {"e": exc, "i": inh}
    for name, pathway in pathways.items():
        parts[name] = b2.Synapses(groups[name[1]], groups[name[0]], namespace=values, **pathway)
        parts[name].connect(i=adjacency[f"pre_{name}"], j=adjacency[f"post_{name}"])
    parts["ee"].w, parts["ei"].w = model["synapses"]["w_ee"], model["synapses"]["w_ei"]
    if model["record"]:
        parts |= {"spikes_exc": b2.SpikeMonitor(exc), "spikes_inh": b2.SpikeMonitor(inh)}
    return b2.Network(*parts.values()), parts


def main(folder: Path) -> None:
    model = json.loads((folder / "model.json").read_text())
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.seed(model["seed"])
    network, parts = build(model, dict(np.load(folder / "network.npz")))
    network.run(model["protocol"][0]["minutes"] * 60 * b2.second, namespace={})
    b2.device.build(directory=str(folder / "build"), run=False, with_output=False)
    print("ready", flush=True)
    for _ in sys.stdin:
        b2.device.run(with_output=False)
        result = {"w_ee": parts["ee"].w[:], "w_ei": parts["ei"].w[:]}
        if model["record"]:
            exc, inh = parts["spikes_exc"], parts["spikes_inh"]
            result["spike_time"] = np.concatenate([exc.t_[:], inh.t_[:]])
            result["spike_neuron"] = np.concatenate([exc.i[:], inh.i[:] + len(parts["exc"])])
        np.savez(folder / "result.npz", **result)
        print(b2.device._last_run_time, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
