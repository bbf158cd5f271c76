"""The kernel against reference_simulator.py, in small experiments that combine all features."""

import json
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from reference_simulator import Reference
from scipy import sparse

from stdp_assemblies import load_config, simulate
from stdp_assemblies.model.network import block, generate_network
from stdp_assemblies.model.neuron_sets import members
from stdp_assemblies.simulation import synapses
from stdp_assemblies.simulation.circuit import build_circuit, voltage_origin
from stdp_assemblies.simulation.noise import PAIR, fill_normal, noise_key, step_key, whole_pairs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
W_MAX = 6


@numba.njit
def _normal_numbers(key, first, last, size):
    numbers = np.zeros((last - first, size), np.float32)
    for row in range(last - first):
        fill_normal(numbers[row], 0, size, step_key(key, first + row))
    return numbers


def private_noise(seed, steps, size):
    return _normal_numbers(noise_key(seed), steps[0], steps[-1] + 1, whole_pairs(size))[:, :size]


def source_noise(seed, name, steps):
    first, last = steps[0] // PAIR, steps[-1] // PAIR + 1
    numbers = _normal_numbers(noise_key(seed, repr(name)), first, last, PAIR)
    return numbers.ravel()[steps - first * PAIR]


def group_masks(network):
    neuron = np.arange(network.n_exc + network.n_inh)
    masks = {"exc": neuron < network.n_exc, "inh": neuron >= network.n_exc}
    for index in range(network.assemblies):
        masks[chr(ord("A") + index)] = neuron // (network.n_exc // network.assemblies) == index
    for name, group in network.groups.items():
        masks[name] = np.isin(
            neuron, [*group.neurons, *range(group.first, group.first + (group.size or 0))]
        )
        if group.random:
            masks[name] = np.array([members(network)[name] >> int(i) & 1 for i in neuron], bool)
    return masks


def external_input(model, phase, seed, steps):
    """The added mean by neuron, and the unit noise by step and neuron."""
    masks, dt = group_masks(model.network), model.simulation.dt_ms
    shares = {(0, 0): phase.c_between * masks["exc"]}
    for index in range(model.network.assemblies):
        shares[1 + index, 0] = (phase.c_within - phase.c_between) * masks[chr(ord("A") + index)]
    for index, each in enumerate(phase.inputs):
        name = f"source {each.source}" if each.source else f"input {index}"
        key = name, round(each.lag_ms / dt)
        shares[key] = shares.get(key, 0) + each.c * masks[each.to]
    noise = np.sqrt(1 - sum(shares.values())) * private_noise(seed, steps, masks["exc"].size)
    for (name, lag), share in shares.items():
        noise += np.outer(source_noise(seed, name, steps - lag), np.sqrt(share))
    return sum(each.mu * masks[each.to] for each in phase.inputs), noise


def initial_synapses(model, adjacency, w_ei, loaded):
    masks, keys, n_exc = group_masks(model.network), model.synapses, model.network.n_exc
    exc = masks["exc"]
    exists = np.zeros((exc.size, exc.size), bool)
    for name in ("ee", "ei", "ie", "ii"):
        rows, (post, pre) = block(adjacency, name), (n_exc * (end == "i") for end in name)
        exists[rows.targets + post, rows.sources() + pre] = True
    assembly = np.arange(exc.size) // (n_exc // model.network.assemblies)
    between = keys.w_ee if keys.w_ee_between is None else keys.w_ee_between
    w_ee = np.where(np.equal.outer(assembly, assembly), keys.w_ee, between)
    if loaded is not None:
        exists[:n_exc, :n_exc], w_ee[:n_exc, :n_exc] = loaded > 0, loaded
    for each in keys.initial:
        w_ee[np.outer(masks[each.post], masks[each.pre])] = each.w
    w = np.where(exc[:, None], np.where(exc, w_ee, w_ei), np.where(exc, keys.w_ie, keys.w_ii))
    return exists, w * exists


def plastic_synapses(trial, name, n_exc):
    return trial[f"post_{name}"].values, trial[f"pre_{name}"].values + n_exc * (name == "ei")


def assert_same_trial(reference, model, trial):
    dt, seed, size = model.simulation.dt_ms, int(trial.seed), len(reference.w)
    bounds = np.round(trial.boundary.values * 60_000 / dt).astype(int)
    fired = np.zeros((bounds[-1] - bounds[0], size), bool)
    spike_steps = np.round(trial.spike_time.values * 1000 / dt).astype(int)
    fired[spike_steps - bounds[0], trial.spike_neuron] = True
    voltage = trial.voltage.values.astype(float)
    np.testing.assert_array_equal(fired, voltage >= model.neuron.v_spike)
    for index, phase in enumerate(model.phases):
        steps = np.arange(bounds[index], bounds[index + 1])
        mu, noise = external_input(model, phase, seed, steps)
        for step, row, own_noise in zip(steps, steps - bounds[0], noise, strict=True):
            v, upswing = reference.next_voltage(model, mu, own_noise)
            # The kernel has single precision, and docs/speed.md gives its exponential's error.
            allowed = (
                1e-4
                + 1e-5 * np.minimum(abs(v - reference.v), 1000)
                + 9e-4 * np.minimum(upswing, 1000)
            )
            error = abs(np.minimum(v, model.neuron.v_spike) - voltage[row])
            assert (error <= allowed).all(), f"voltage of {error.argmax()} in step {step}"
            reference.fire(model, phase.frozen, step, voltage[row], fired[row])
        for name in ("ee", "ei"):
            expected = reference.w[plastic_synapses(trial, name, model.network.n_exc)]
            np.testing.assert_allclose(trial[f"weights_{name}"][index + 1], expected, atol=2e-6)
    for source, current in reference.current.items():
        found = trial[f"state_neurons_{source}"][:size]
        np.testing.assert_allclose(found, abs(current), rtol=1e-5, atol=1e-9)


def first_voltages(model, adjacency, seed):
    numeric = model.model_copy(update={"synapses": model.synapses.model_copy(update={"w_ei": 0})})
    v = build_circuit(numeric, adjacency, seed).neurons.v.astype(float) + voltage_origin(model)
    return v[: model.network.n_exc + model.network.n_inh]


def compare(first, later=None, loaded=False, edited=False, threads=1, seed=0):
    """`later` has the sections in which a second experiment, which continues the first, differs."""
    n_exc, rng, matrix = first["network"]["n_exc"], np.random.default_rng(seed), None
    everyone = list(range(n_exc + first["network"]["n_inh"]))
    first = first | {"recording": {"voltages": everyone, "interval_minutes": 0.0003}}
    with tempfile.TemporaryDirectory() as folder:
        if loaded:
            matrix = rng.uniform(0, W_MAX, (n_exc, n_exc)) * (rng.random((n_exc, n_exc)) < 0.4)
            matrix[0, 1], matrix[np.diag_indices(n_exc)] = 2, 0
            sparse.save_npz(path := Path(folder, "w.npz"), sparse.csr_array(matrix))
            first["network"] = first["network"] | {"file": path}
        experiments = {"first": first, "later": first | (later or {})}
        config = load_config(overrides={"experiments": experiments})
        model, trial = config.experiment("first"), simulate(config, "first", seed, threads=threads)
        adjacency, w_ei = (
            generate_network(model.network, seed),
            json.loads(trial.config)["synapses"]["w_ei"],
        )
        start = initial_synapses(model, adjacency, w_ei, matrix)
        reference = Reference(model, *start, first_voltages(model, adjacency, seed))
        assert_same_trial(reference, model, trial)
        if later is None:
            return
        for name in ("ee", "ei") if edited else ():
            trial[f"weights_{name}"][-1, ::2] *= 0.5
            post, pre = plastic_synapses(trial, name, n_exc)
            reference.w[post[::2], pre[::2]] = trial[f"weights_{name}"][-1, ::2]
        model = config.experiment("later")
        if "neuron" in later and model.neuron != config.experiment("first").neuron:
            reference.start_neurons(first_voltages(model, adjacency, seed))
        if model.excitatory_stdp != config.experiment("first").excitatory_stdp:
            reference.start_rule("excitatory", model)
        assert_same_trial(reference, model, simulate(config, "later", seed, trial, threads))


def one_of(*values):
    return st.sampled_from(values)


def some_of(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


TERMS = st.lists(
    some_of({"amplitude": one_of(0.3, -0.05, 2, -1.5), "tau_ms": one_of(17, 1, 2000)}),
    min_size=1,
    max_size=2,
)
CONSTANT = one_of(0.2, -0.1)
EITHER_ENGINE = {"w_max": st.just(W_MAX), "per_pre_spike": one_of(0, 0.2, -0.1)}
RULES = st.one_of(
    some_of(
        EITHER_ENGINE,
        f_plus=one_of(0, 0.4, 3),
        tau_plus_ms=one_of(2, 40),
        tau_minus_ms=one_of(1, 9),
        depression_bias=one_of(-1, 2),
    ),
    some_of(EITHER_ENGINE | {"window": some_of(causal=TERMS, acausal=TERMS)}),
    some_of(
        EITHER_ENGINE | {"window": some_of({"causal": TERMS, "acausal": TERMS})},
        per_post_spike=CONSTANT,
        weight_exponent=one_of(0.6, 1),
        triplet=some_of(
            a3_plus=CONSTANT, a3_minus=CONSTANT, tau_x_ms=one_of(3), tau_y_ms=one_of(9)
        ),
    ),
)
NEURONS = some_of(
    capacitance=one_of(0.5),
    g_leak=one_of(0.01, 0.2),
    v_leak=one_of(-60),
    slope=one_of(3),
    v_soft_threshold=one_of(-55),
    v_spike=one_of(-50, 0),
    v_reset=one_of(-58),
    refractory_ms=one_of(0, 0.25, 5),
)
EXCITATORY_GROUPS = "A", "exc", "block", "listed", "scattered"
INPUT = some_of(
    {"to": one_of(*EXCITATORY_GROUPS, "inh"), "c": one_of(0.15, 0)},
    source=one_of("s", "t"),
    lag_ms=one_of(0.5, 12),
    mu=one_of(3, -2),
)
PHASE = st.builds(
    dict.__or__,
    some_of(
        {"minutes": one_of(0.0004, 0.00013), "inputs": st.lists(INPUT, max_size=3)},
        frozen=one_of(["excitatory"], ["inhibitory"], ["excitatory", "inhibitory"]),
    ),
    one_of({}, {"c_within": 0.5}, {"c_within": 0.5, "c_between": 0.4}),
)
REPEAT = some_of({"repeat": st.just(2), "phases": st.lists(PHASE, min_size=1, max_size=2)})
PROTOCOLS = st.lists(PHASE | REPEAT, min_size=1, max_size=3)
BLOCK = some_of(
    {
        "pre": one_of(*EXCITATORY_GROUPS),
        "post": one_of(*EXCITATORY_GROUPS),
        "w": one_of(0, 4, W_MAX),
    }
)


@st.composite
def networks(draw):
    """Recorded voltages are limited to 100 neurons. A second thread needs more than 64."""
    assemblies = draw(one_of(3, 1, 2))
    n_exc = assemblies * draw(one_of(67, 7, 21, 64, 80).map(lambda n: n // assemblies))
    groups = {
        "block": {"first": 1, "size": n_exc // 2},
        "listed": {"neurons": [n_exc - 1, 0]},
        "scattered": {"random": n_exc // 3},
    }
    chances = {f"p_{name}": one_of(0, 1) for name in ("ei", "ie", "ii")}
    return {"n_exc": n_exc, "assemblies": assemblies, "groups": groups} | draw(
        some_of(
            {"n_inh": one_of(13, 0, 1, 20), "p_ee": one_of(0.5, 1, 0.2)},
            symmetry=one_of(0.5, 1),
            **chances,
        )
    )


EXPERIMENTS = some_of(
    {
        "network": networks(),
        "neuron": NEURONS,
        "drive": some_of({"mu": one_of(6, 3)}, sigma=one_of(1, 20, 1e-4)),
        "synapses": some_of(
            {"w_ee": one_of(2, 0, W_MAX), "w_ei": one_of(-0.4, 0, -2), "w_ie": one_of(3, 0)},
            w_ii=one_of(-0.5),
            w_ee_between=one_of(1),
            initial=st.lists(BLOCK, max_size=2),
            tau_exc_ms=one_of(0.9, 30),
            tau_inh_ms=one_of(1, 4),
            delay_exc_ms=one_of(0.2, 7),
            delay_inh_ms=one_of(0.2, 3),
        ),
        "excitatory_stdp": RULES,
        "inhibitory_stdp": some_of(
            {"f": one_of(-0.3, 0, -0.01), "w_max": st.just(-2)},
            tau_ms=one_of(1),
            target_rate_hz=one_of(100),
        ),
        "simulation": some_of(dt_ms=one_of(0.05, 0.2)),
        "protocol": PROTOCOLS,
    }
)
LATER = st.none() | some_of({"protocol": PROTOCOLS}, excitatory_stdp=RULES, neuron=NEURONS)
GROWING_AT_EACH_ARRIVAL = {
    "network": {"n_exc": 21, "n_inh": 5, "p_ee": 0.5},
    "drive": {"mu": 6},
    "synapses": {"w_ei": -0.4},
    "excitatory_stdp": {"per_pre_spike": 0.001},
    "protocol": [{"minutes": 0.001}],
}


@pytest.mark.slow
@settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
@given(EXPERIMENTS, LATER, st.booleans(), st.booleans(), one_of(1, 2), one_of(0, 5))
@example(GROWING_AT_EACH_ARRIVAL, {}, False, True, 1, 0)
@example(GROWING_AT_EACH_ARRIVAL | {"network": {"n_exc": 90, "n_inh": 0}}, None, False, False, 2, 0)
def test_the_kernel_follows_the_model(first, later, loaded, edited, threads, seed):
    compare(first, later, loaded, edited, threads, seed)


def test_a_constant_at_each_arrival_reaches_only_real_synapses():
    compare(GROWING_AT_EACH_ARRIVAL)


def test_the_reference_notices_synapses_in_the_padding_of_rows(monkeypatch):
    make_plastic = synapses.make_plastic

    def with_padding(rows, rule, weights, n_post):
        plastic = make_plastic(rows, rule, weights, n_post)
        starts, ends, targets = plastic.rows
        padded_ends = np.append(starts[1:], np.uint64(targets.size))
        for end, padded_end in zip(ends, padded_ends, strict=True):
            targets[end:padded_end] = n_post
        return plastic._replace(rows=plastic.rows._replace(ends=padded_ends))

    monkeypatch.setattr(synapses, "make_plastic", with_padding)
    with pytest.raises(AssertionError, match="voltage of 21 "):
        compare(GROWING_AT_EACH_ARRIVAL)
