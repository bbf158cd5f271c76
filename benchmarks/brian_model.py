"""Any of our circuits in Brian2's C++ standalone mode. Runs in Brian2's own environment.

Usage: python brian_model.py FOLDER

FOLDER holds model.json and arrays.npz, from brian_bridge.py. After compiling, this prints
"ready". Each line on standard input then runs the binary once, writes result.npz and prints the
CPU seconds of the simulation loop alone.

The equations are those of docs/model.md. So that Brian2 is as fast as it can be, currents and
traces are kept per neuron, once for each time constant, and a value that all neurons or synapses
share is a constant of the generated code.
"""

import json
import math
import os
import sys
from pathlib import Path

import brian2 as b2
import numpy as np

SPIKE_ONSET = {"eif": "+ slope * exp((v - v_soft_threshold) / slope)", "lif": ""}
MEMBRANE = """
dv/dt = (g_leak * (v_leak - v {onset}) + mu {currents}) / capacitance / ms
        + own_noise * xi / sqrt(ms) : 1 (unless refractory)
"""
# A Brownian bridge from v_before to v has crossed the threshold with probability exp(-distance).
# Most neurons are too far from the threshold to need a random number.
LIF_CROSSING = """
v_before : 1
distance = 2 * (v_spike - v_before) * (v_spike - v) / step_variance : 1
"""
THRESHOLD = {
    "eif": "v >= v_spike",
    "lif": "v >= v_spike or (distance < 20 and rand() < exp(-distance))",
}
# Summed over each neuron's synapses: the weight, and the part of it that can still grow or shrink.
# The correction is one Newton step. It is exact unless it takes a weight to a bound, and then the
# next normalisation makes up the rest.
NORMALISATION_SUMS = """
{name}_total_post += w
{name}_can_grow_post += {share} * int(abs(w) < abs(w_max))
{name}_can_shrink_post += {share} * int(w != 0)
"""
NORMALISATION_STEP = """
missing = {name}_target_post - {name}_total_post
grows = int(missing * w_max > 0)
free = grows * {name}_can_grow_post + (1 - grows) * {name}_can_shrink_post
w = clip(w + missing * {share} / (free + int(free == 0)), w_lowest, w_highest)
"""


def named(kind: str, tau_ms: float) -> str:
    """The variable of a current or a trace with this time constant."""
    return f"{kind}_{float(tau_ms)}".replace(".", "_").replace("-", "m")


def decays(kind: str, taus: list[float], dt: float) -> str:
    """The rates are chosen so that Euler's method is exact."""
    rates = {named(kind, tau): -math.expm1(-dt / tau) / dt for tau in taus}
    return "".join(f"d{name}/dt = -{name} * {rate} / ms : 1\n" for name, rate in rates.items())


def trace_jumps(taus: list[float]) -> str:
    """For a reset. That comes after the synapses, so they see a trace without the present spike."""
    return "".join(f"{named('trace', tau)} += 1\n" for tau in taus)


def pair_terms(rule: dict, side: str) -> list[tuple[float, str, float]]:
    """(amplitude, factor, tau_ms) for each term of the window's side, and for its triplets."""
    end = "post" if side == "causal" else "pre"
    terms = [(amplitude, "1", tau) for amplitude, tau in rule[side]]
    amplitude, memory = rule[f"{end}_triplet"]
    if amplitude:
        terms.append((amplitude, f"{named('trace', memory)}_{end}", rule[side][0][1]))
    return terms


def trace_taus(rule: dict, end: str) -> set[float]:
    """The time constants of the traces that a rule reads at its end "pre" or "post"."""
    amplitude, memory = rule[f"{end}_triplet"]
    taus = {tau for _, tau in rule["causal" if end == "pre" else "acausal"]}
    return taus | {memory} if amplitude else taus


def weight_update(rule: dict, changes: list[tuple[float, str]]) -> str:
    """The statement that adds each amplitude times its factor, and clips."""
    exponent, total = rule["weight_exponent"], "w"
    for potentiates, room in ((True, "(1 - w / w_max)"), (False, "(w / w_max)")):
        terms = [f"{a} * {x}" for a, x in changes if a and (a * rule["w_max"] > 0) == potentiates]
        if terms:
            total += f" + ({' + '.join(terms)})" + (f" * {room}**{exponent}" if exponent else "")
    return f"w = clip({total}, w_lowest, w_highest)"


def rule_statements(rule: dict) -> tuple[str, str]:
    """At the arrival of a presynaptic spike, and at a postsynaptic spike."""
    causal, acausal = pair_terms(rule, "causal"), pair_terms(rule, "acausal")
    at_pre = [(a, f"{x} * {named('trace', tau)}_post") for a, x, tau in acausal]
    at_pre += [(a / 2, f"{x} * together") for a, x, _ in causal + acausal]
    at_post = [(a, f"{x} * {named('trace', tau)}_pre") for a, x, tau in causal]
    on_pre = weight_update(rule, [*at_pre, (rule["per_pre_spike"], "1")])
    on_post = weight_update(rule, [*at_post, (rule["per_post_spike"], "1")])
    return f"together = int(lastspike_post == t)\n{on_pre}", on_post


def noise_sources(model: dict) -> list[np.ndarray]:
    """The shared noise of each input, over time. NumPy draws it, and a lag shifts the array."""
    dt, rng, sources, noises = model["dt_ms"], np.random.default_rng(model["seed"]), {}, []
    for index, each in enumerate(model["inputs"]):
        drawn = rng.standard_normal(round(model["seconds"] * 1000 / dt))
        source = sources.setdefault(each["source"] or index, drawn)
        noises.append(np.roll(source, round(each["lag_ms"] / dt)))
    return noises


def shared_input(model: dict, reached: np.ndarray, amplitude: float) -> tuple:
    """Each neuron's class, and the current [step, class]. `reached` is [input, neuron]."""
    classes, kind = np.unique(reached, axis=1, return_inverse=True)
    current = sum(
        np.outer(each["mu"] + amplitude * math.sqrt(each["c"]) * noise, reaches)
        for each, noise, reaches in zip(model["inputs"], noise_sources(model), classes, strict=True)
    )
    return kind.ravel(), b2.TimedArray(current, dt=model["dt_ms"] * b2.ms)


def neuron_group(equations: str, constants: dict, varying: dict, **options) -> b2.NeuronGroup:
    """`varying` has a value for each neuron. Those that are all equal become constants."""
    equal = {key: float(values[0]) for key, values in varying.items() if np.ptp(values) == 0}
    stored = {key: values for key, values in varying.items() if key not in equal}
    for key, values in stored.items():
        equations += f"{key} : {'integer' if values.dtype.kind == 'i' else 1} (constant)\n"
    shared = {key: value for key, value in (constants | equal).items() if key not in stored}
    group = b2.NeuronGroup(
        constants["size"], equations, method="euler", namespace=shared, **options
    )
    group.set_states(stored)
    return group


def integrate_and_fire(
    model: dict, arrays: dict, name: str, equations: str, currents: str, reset: str
) -> b2.NeuronGroup:
    keys, dt, reached = model["populations"][name], model["dt_ms"], arrays[f"reached_{name}"]
    noise = keys["sigma"] * math.sqrt(2 * keys["g_leak"] / keys["capacitance"])
    private = np.maximum(1 - np.array([each["c"] for each in model["inputs"]]) @ reached, 0)
    constants = keys | {"step_variance": noise**2 * dt}
    varying = {"mu": arrays[f"mu_{name}"], "own_noise": noise * np.sqrt(private)}
    if reached.any():
        amplitude = noise * keys["capacitance"] / math.sqrt(dt)
        varying["kind"], constants["shared"] = shared_input(model, reached, amplitude)
        currents += " + shared(t, kind)" if varying["kind"].any() else " + shared(t, 0)"
    is_lif = keys["model"] == "lif"
    equations += MEMBRANE.format(onset=SPIKE_ONSET[keys["model"]], currents=currents)
    group = neuron_group(
        equations + LIF_CROSSING * is_lif,
        constants,
        varying,
        threshold=THRESHOLD[keys["model"]],
        reset=reset + "v = v_reset",
        # Brian2 counts the step of the spike as refractory.
        refractory=(round(keys["refractory_ms"] / dt) + 1) * dt * b2.ms,
    )
    if is_lif:
        group.run_regularly("v_before = v")
    highest = keys["v_spike" if is_lif else "v_soft_threshold"]
    rng = np.random.default_rng([1, model["seed"], keys["first"]])
    group.v = rng.uniform(keys["v_reset"], highest, keys["size"])
    return group


def poisson(
    model: dict, arrays: dict, name: str, equations: str, currents: str, reset: str
) -> b2.NeuronGroup:
    mu = np.array([float(each["mu"]) for each in model["inputs"]]) @ arrays[f"reached_{name}"]
    group = neuron_group(
        equations,
        model["populations"][name],
        {"mu": mu},
        threshold=f"rand() < (rate_hz + gain * (mu {currents})) * Hz * dt",
        reset=reset or None,
        # This holds back no spike, but gives `lastspike` to the rules of incoming synapses.
        refractory=0 * b2.ms if currents else False,
    )
    group.set_event_schedule("spike", when="before_groups")  # before the currents decay
    return group


def population(model: dict, arrays: dict, name: str) -> b2.NeuronGroup:
    """It has the currents, traces and sums that the projections from and onto it need."""
    dt, taus, traces, equations = model["dt_ms"], set(), set(), ""
    for key, each in model["projections"].items():
        if each["post"] == name:
            taus.add(each["tau_ms"])
            traces |= trace_taus(each["rule"], "post") if each["rule"] else set()
            if each["normalisation"]:
                sums = ("target", "total", "can_grow", "can_shrink")
                equations += "".join(f"{key}_{part} : 1\n" for part in sums)
        if each["pre"] == name and each["rule"] and not round(each["delay_ms"] / dt):
            traces |= trace_taus(each["rule"], "pre")
    taus, traces = sorted(taus), sorted(traces)
    equations += decays("current", taus, dt) + decays("trace", traces, dt)
    # A current enters with its mean over the step.
    means = {tau: model["epsilon"] * tau / dt * -math.expm1(-dt / tau) for tau in taus}
    currents = "".join(f" + {mean} * {named('current', tau)}" for tau, mean in means.items())
    make = poisson if model["populations"][name]["model"] == "poisson" else integrate_and_fire
    return make(model, arrays, name, equations, currents, trace_jumps(traces))


def delayed(source: b2.NeuronGroup, steps: int, traces: list[float], dt: float) -> tuple:
    """The axons' far ends, which fire later and keep the presynaptic traces, and the axons."""
    ends = b2.NeuronGroup(
        len(source),
        decays("trace", traces, dt) + "arriving : boolean",
        threshold="arriving",
        reset=trace_jumps(traces) + "arriving = False",
        method="euler",
    )
    # An end fires in the step after this event.
    axons = b2.Synapses(source, ends, on_pre="arriving_post = True", delay=(steps - 1) * dt * b2.ms)
    axons.connect(j="i")
    axons.pre.when = "after_resets"
    return ends, axons


def normalise(synapses: b2.Synapses, name: str, keys: dict, sums: np.ndarray, dt: float) -> None:
    """Hold each target's summed weight at its entry in `sums`."""
    target, clock = synapses.target, b2.Clock(max(round(keys["every_ms"] / dt), 1) * dt * b2.ms)
    words = {"name": name, "share": "w" if keys["kind"] == "divisive" else "1"}
    target.set_states({f"{name}_target": sums})
    zeros = "\n".join(f"{name}_{part} = 0" for part in ("total", "can_grow", "can_shrink"))
    target.run_regularly(zeros, clock=clock, order=1)
    synapses.run_regularly(NORMALISATION_SUMS.format(**words), clock=clock, order=2)
    synapses.run_regularly(NORMALISATION_STEP.format(**words), clock=clock, order=3)


def projection(model: dict, arrays: dict, name: str, groups: dict) -> list:
    """Its synapses, and then whatever else it needs in the network."""
    keys, dt, w = model["projections"][name], model["dt_ms"], arrays[f"w_{name}"]
    source, target, rule = groups[keys["pre"]], groups[keys["post"]], keys["rule"]
    steps, deliver = round(keys["delay_ms"] / dt), f"{named('current', keys['tau_ms'])}_post += w"
    axons, is_stored = (), bool(rule or np.ptp(w))
    if rule:
        if steps:
            axons = delayed(source, steps, sorted(trace_taus(rule, "pre")), dt)
            source = axons[0]
        on_pre, on_post = rule_statements(rule)
        bound = float(rule["w_max"])
        bounds = {"w_max": bound, "w_lowest": min(bound, 0), "w_highest": max(bound, 0)}
        synapses = b2.Synapses(
            source,
            target,
            "w : 1",
            on_pre=f"{deliver}\n{on_pre}",
            on_post=on_post,
            namespace=bounds,
        )
        synapses.post.order = synapses.pre.order - 1
    else:
        weight = {"model": "w : 1 (constant)"} if is_stored else {"namespace": {"w": float(w[0])}}
        delay = steps * dt * b2.ms if steps else None
        synapses = b2.Synapses(source, target, on_pre=deliver, delay=delay, **weight)
    synapses.connect(i=arrays[f"pre_{name}"], j=arrays[f"post_{name}"])
    if is_stored:
        synapses.w = w
    if keys["normalisation"]:
        sums = np.bincount(arrays[f"post_{name}"], w, len(target))
        normalise(synapses, name, keys["normalisation"], sums, dt)
    return [synapses, *axons]


def main(folder: Path) -> None:
    model = json.loads((folder / "model.json").read_text())
    arrays = dict(np.load(folder / "arrays.npz"))
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.devices.cpp_standalone.extra_make_args_unix = [f"-j{os.cpu_count()}"]
    b2.seed(model["seed"])
    b2.defaultclock.dt = model["dt_ms"] * b2.ms
    groups = {name: population(model, arrays, name) for name in model["populations"]}
    projections = {name: projection(model, arrays, name, groups) for name in model["projections"]}
    monitors = {name: b2.SpikeMonitor(group) for name, group in groups.items() if model["record"]}
    network = b2.Network(*groups.values(), *projections.values(), *monitors.values())
    network.run(model["seconds"] * b2.second, namespace={})
    b2.device.build(directory=str(folder / "build"), run=False, with_output=False)
    print("ready", flush=True)
    for _ in sys.stdin:
        b2.device.run(with_output=False)
        plastic = [name for name, keys in model["projections"].items() if keys["rule"]]
        result = {f"weights_{name}": projections[name][0].w[:] for name in plastic}
        if monitors:
            result["spike_time"] = np.concatenate([each.t_[:] for each in monitors.values()])
            result["spike_neuron"] = np.concatenate(
                [each.i[:] + model["populations"][name]["first"] for name, each in monitors.items()]
            )
        np.savez(folder / "result.npz", **result)
        print(b2.device._last_run_time, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
