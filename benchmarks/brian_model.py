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
TRIPLET_TRACES = """
dtrace_x/dt = -trace_x * trace_x_rate / ms : 1
dtrace_y/dt = -trace_y * trace_y_rate / ms : 1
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
        "trace_x": exc["triplet"]["tau_x_ms"],
        "trace_y": exc["triplet"]["tau_y_ms"],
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
        "a3_plus": exc["triplet"]["a3_plus"],
        "a3_minus": exc["triplet"]["a3_minus"],
        "f_i": inh["f"],
        "d_i": -2 * inh["f"] * inh["target_rate_hz"] * inh["tau_ms"] / 1000,
        "w_max_i": inh["w_max"],
    }


def shared_input(model: dict, values: dict) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each excitatory neuron's class, and by class the private share of noise and the current.

    The sources are drawn here, by NumPy, and a lag is a shift of that array.
    """
    network, (phase,), dt = model["network"], model["protocol"], model["simulation"]["dt_ms"]
    neuron, size = np.arange(network["n_exc"]), network["n_exc"] // network["assemblies"]
    groups = {chr(ord("A") + k): neuron // size == k for k in range(network["assemblies"])}
    own = {"c": phase["c_within"], "source": None, "lag_ms": 0, "mu": 0}
    inputs = phase["inputs"] + [own | {"to": name} for name in groups if phase["c_within"]]
    for name, group in network["groups"].items():
        groups[name] = (neuron >= group["first"]) & (neuron < group["first"] + group["size"])
    reached, kind = np.unique([groups[each["to"]] for each in inputs], axis=1, return_inverse=True)
    steps, rng, sources = (
        round(phase["minutes"] * 60_000 / dt),
        np.random.default_rng(model["seed"]),
        {},
    )
    current, private = np.zeros((steps, reached.shape[1])), np.ones(reached.shape[1])
    for index, (each, classes) in enumerate(zip(inputs, reached, strict=True)):
        source = sources.setdefault(each["source"] or index, rng.standard_normal(steps))
        amplitude = values["noise"] * values["capacitance"] * math.sqrt(each["c"] / dt)
        current += np.outer(
            each["mu"] + amplitude * np.roll(source, round(each["lag_ms"] / dt)), classes
        )
        private -= each["c"] * classes
    return kind.ravel(), private, current


def build(model: dict, adjacency: dict) -> tuple[b2.Network, dict]:
    values, network, (phase,) = constants(model), model["network"], model["protocol"]
    dt, rng = model["simulation"]["dt_ms"], np.random.default_rng([1, model["seed"]])
    driven, triplets = phase["c_within"] or phase["inputs"], values["a3_plus"] or values["a3_minus"]
    b2.defaultclock.dt = dt * b2.ms
    if driven:
        kind, private, current = shared_input(model, values)
        values["shared"] = b2.TimedArray(current, dt=dt * b2.ms)

    def population(
        size: int, equations: str, traces: list[str], **constants: float
    ) -> b2.NeuronGroup:
        group = b2.NeuronGroup(
            size,
            equations,
            threshold="v >= v_spike",
            reset="v = v_reset" + "".join(f"; trace_{name} += 1" for name in traces),
            # Brian2 counts the step of the spike as refractory.
            refractory=(values["refractory_ms"] + dt) * b2.ms,
            method="euler",
            namespace=values | constants,
        )
        group.v = rng.uniform(values["v_reset"], values["v_soft_threshold"], size)
        return group

    equations = MEMBRANE.format(shared="+ shared(t, kind)" if driven else "") + EXCITATORY_TRACES
    equations += TRIPLET_TRACES if triplets else ""
    traces = ["i", "plus", "minus"] + (["x", "y"] if triplets else [])
    if driven:
        equations += "kind : integer (constant)\nown_noise : 1 (constant)"
        exc = population(network["n_exc"], equations, traces)
        exc.kind, exc.own_noise = kind, values["noise"] * np.sqrt(private[kind])
    else:
        exc = population(network["n_exc"], equations, traces, own_noise=values["noise"])
    inh = population(network["n_inh"], MEMBRANE.format(shared=""), ["i"], own_noise=values["noise"])
    parts, senders = {"exc": exc, "inh": inh}, {"e": exc, "i": inh}
    for name, traces in (("exc", ["plus"] + ["x"] * bool(triplets)), ("inh", ["i"])):
        if delay := model["synapses"][f"delay_{name}_ms"]:
            # The far ends of the axons fire a delay later, and keep the presynaptic traces.
            decays = "".join(
                f"dtrace_{k}/dt = -trace_{k} * trace_{k}_rate / ms : 1\n" for k in traces
            )
            reset = "v = v_reset" + "".join(f"; trace_{k} += 1" for k in traces)
            ends = b2.NeuronGroup(
                len(parts[name]),
                decays + "v : 1",
                threshold="v >= v_spike",
                reset=reset,
                method="euler",
                namespace=values,
            )
            ends.v = values["v_reset"]
            # An end crosses its threshold in the step after this event.
            axons = b2.Synapses(
                parts[name],
                ends,
                on_pre="v_post = v_spike",
                delay=(delay - dt) * b2.ms,
                namespace=values,
            )
            axons.connect(j="i")
            axons.pre.when = "after_resets"
            parts |= {f"ends_{name}": ends, f"axons_{name}": axons}
            senders[name[0]] = ends
    # Traces jump at the reset, after the synapses; until then a high v_pre marks a spike.
    together = "int(v_pre >= v_spike)"
    plus = "(f_plus + a3_plus * trace_y_post)" if triplets else "f_plus"
    minus = "(f_minus + a3_minus * trace_x_pre)" if triplets else "f_minus"
    pathways = {
        "ee": dict(
            on_pre=f"exc_post += w; w = clip(w - {minus} * trace_minus_post, 0, w_max)",
            on_post=f"w = clip(w + {plus} * trace_plus_pre + ({plus} - {minus}) / 2 * {together},"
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
    targets = {"e": exc, "i": inh}
    for name, pathway in pathways.items():
        parts[name] = b2.Synapses(senders[name[1]], targets[name[0]], namespace=values, **pathway)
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
