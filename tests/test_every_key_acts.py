"""Each key of the schema changes the result or gets a message that names it.

A new key fails here until it has an entry in CHANGES, or one with a reason in OUTSIDE_EXPERIMENTS.
"""

import functools
import re
import warnings
from typing import NamedTuple, get_args, get_origin

import numpy as np
import pytest
from scipy import sparse

from stdp_assemblies import StdpAssembliesError, load_config, predict, simulate
from stdp_assemblies.config import loader
from stdp_assemblies.config.advice import remarks
from stdp_assemblies.config.merging import merge
from stdp_assemblies.config.schema import DERIVED_KEYS, Config, Experiment, Sections

ALL_THEORIES = ("paper", "all_paths", "full", "synapses")
BASE = {
    "network": {"n_exc": 60, "n_inh": 12, "p_ee": 0.5, "assemblies": 2},
    "synapses": {"w_ee": 3, "w_ie": 5},
    "transfer": {"frequencies": 64, "coarseness": 4},
    "protocol": [
        {
            "minutes": 0.01,
            "c_within": 0.1,
            "inputs": [{"to": "A", "c": 0.1, "source": "s"}, {"to": "B", "c": 0.1, "source": "s"}],
        }
    ],
}


SETTINGS = ("plain", "continued", "loaded")


class Change(NamedTuple):
    """A new value for `key`, in an experiment that has the settings `given` before and after."""

    key: str
    value: object
    given: dict = {}  # noqa: RUF012
    settings: tuple = SETTINGS


def group(**definition):
    return {"network.groups.g": definition, "protocol.0.inputs.0.to": "g"}


BLOCK = {"synapses.initial": [{"pre": "A", "post": "A", "w": 1}]}
TERMS = [{"amplitude": 0.02, "tau_ms": 20}]
WINDOW = {"excitatory_stdp.window": {"causal": TERMS, "acausal": TERMS}}
TRIPLETS = {"excitatory_stdp.triplet": {"a3_plus": 0.01, "a3_minus": 0.01}}
DRIVE = {"protocol.0": {"inputs": [{"to": "A", "mu": 0.2}], "frozen": ["inhibitory"]}}
REPEAT = {"protocol": [{"repeat": 2, "phases": [{"minutes": 0.005}]}]}
SERIES = {"network.groups.g": {"random": 20, "count": 1}}
CUT = {"protocol.0.weights": [{"pre": "A", "post": "B", "set": 1}]}


def waves(**wave):
    inputs = [{"to": to, "mu": 0.3, "wave": {"hz": 10, **wave}} for to in "AB"]
    return {"protocol.0": {"inputs": inputs}}


SINE, PULSES = waves(shape="sine"), waves(shape="pulses", width_ms=20)
UNSOLVED = {"synapses.w_ei": -1}  # no theory can find the homeostatic weight
TRAINS = UNSOLVED | {"drive.poisson.rate_hz": 1000, "drive.poisson.w": 0.1}
CHANGES = [
    Change("neuron.capacitance", 1.2),
    Change("neuron.g_leak", 0.09),
    Change("neuron.v_leak", -71),
    Change("neuron.slope", 2),
    Change("neuron.v_soft_threshold", -49),
    Change("neuron.v_spike", -45),
    Change("neuron.v_reset", -65),
    Change("neuron.refractory_ms", 3),
    Change("neuron.adaptation.a", 0.01, UNSOLVED, SETTINGS[:2]),
    Change("neuron.adaptation.b", 0.2, UNSOLVED, SETTINGS[:1]),
    Change("neuron.adaptation.tau_ms", 20, UNSOLVED | {"neuron.adaptation.b": 0.2}, SETTINGS[:1]),
    Change("drive.poisson.rate_hz", 3000, TRAINS, SETTINGS[:2]),
    Change("drive.poisson.w", 0.2, TRAINS, SETTINGS[:1]),
    Change("drive.poisson.tau_ms", 0, TRAINS, SETTINGS[:1]),
    Change("drive.poisson.rise_ms", 1, TRAINS, SETTINGS[:1]),
    Change("drive.poisson.reversal", -60, TRAINS, SETTINGS[:1]),
    Change("protocol.0.inputs.0.poisson_hz", 2000, TRAINS, SETTINGS[:2]),
    Change("protocol.0.inputs.0.poisson_hz", 2000, {}, SETTINGS[:1]),
    Change("projections.ie.reversal", -70, UNSOLVED, SETTINGS[:2]),
    Change("projections.ie.rise_ms", 1, UNSOLVED, SETTINGS[:2]),
    Change("projections.ie.tau_ms", 0, UNSOLVED, SETTINGS[:1]),
    Change("drive.mu", 1.2),
    Change("drive.sigma", 10),
    Change("network.n_exc", 64),
    Change("network.n_inh", 15),
    Change("network.assemblies", 3),
    Change("network.symmetry", 0.5),
    Change("network.p_ee", 0.6),
    Change("network.p_ei", 0.5),
    Change("network.p_ie", 0.5),
    Change("network.p_ii", 0.5),
    Change("network.file", "other.npz", {"network.read.rows": "post"}),
    Change("network.read.rows", "pre"),
    Change("network.groups.g.first", 25, group(first=0, size=10)),
    Change("network.groups.g.size", 20, group(size=10)),
    Change("network.groups.g.neurons", [*range(25, 35)], group(neurons=[*range(10)])),
    Change("network.groups.g.random", 30, group(random=20)),
    Change("network.groups.g.chance", 0.5, group(chance=0.3)),
    Change("network.groups.g.count", 2, SERIES),
    Change("network.groups.g.part_of", "h", group(random=20) | {"network.groups.h.size": 30}),
    Change("synapses.tau_exc_ms", 3),
    Change("synapses.tau_inh_ms", 8),
    Change("synapses.w_ee", 4),
    Change("synapses.w_ee_between", 2),
    Change("synapses.w_ei", -0.2),
    Change("synapses.w_ie", 7),
    Change("synapses.w_ii", -2),
    Change("synapses.initial.0.pre", "B", BLOCK),
    Change("synapses.initial.0.post", "B", BLOCK),
    Change("synapses.initial.0.w", 2, BLOCK),
    Change("synapses.delay_exc_ms", 1),
    Change("synapses.delay_inh_ms", 1),
    Change("excitatory_stdp.f_plus", 0.05),
    Change("excitatory_stdp.tau_plus_ms", 20),
    Change("excitatory_stdp.tau_minus_ms", 20),
    Change("excitatory_stdp.depression_bias", 0.1),
    Change("excitatory_stdp.w_max", 3.1, {"excitatory_stdp.per_pre_spike": 0.2}),
    Change("excitatory_stdp.window.causal.0.amplitude", 0.01, WINDOW),
    Change("excitatory_stdp.window.causal.0.tau_ms", 10, WINDOW),
    Change("excitatory_stdp.window.acausal.0.amplitude", 0.01, WINDOW),
    Change("excitatory_stdp.window.acausal.0.tau_ms", 10, WINDOW),
    Change("excitatory_stdp.per_pre_spike", 0.001),
    Change("excitatory_stdp.per_post_spike", 0.001),
    Change("excitatory_stdp.w_min", 2.9, {"excitatory_stdp.per_pre_spike": -0.2}),
    Change("excitatory_stdp.weight_exponent", 0.5),
    Change("excitatory_stdp.pairing", "nearest"),
    Change("excitatory_stdp.triplet.a3_plus", 0.02, TRIPLETS),
    Change("excitatory_stdp.triplet.a3_minus", 0.02, TRIPLETS),
    Change("excitatory_stdp.triplet.tau_x_ms", 50, TRIPLETS),
    Change("excitatory_stdp.triplet.tau_y_ms", 50, TRIPLETS),
    Change("inhibitory_stdp.f", -0.01),
    Change("inhibitory_stdp.tau_ms", 20),
    Change("inhibitory_stdp.target_rate_hz", 7),
    Change("inhibitory_stdp.w_max", -0.1),
    Change("simulation.dt_ms", 0.05),
    Change("simulation.seeds", 2),
    Change("simulation.first_seed", 2),
    Change("simulation.checkpoint_s", 2),
    Change("recording.interval_minutes", 0.004),
    Change("recording.window_s", 0.1),
    Change("recording.max_window_spikes", 10),
    Change("recording.voltages", [3]),
    Change("recording.spikes", "all", {"recording.window_s": 0.1}, SETTINGS[:2]),
    Change("recording.weights_every_minutes", 0.004, {}, SETTINGS[:2]),
    Change("recording.synapses", {"ee": [0, 17]}, {}, SETTINGS[:2]),
    Change("transfer.min_rate_hz", 1),
    Change("transfer.max_rate_hz", 100),
    Change("transfer.frequencies", 80),
    Change(
        "transfer.coarseness", 8, {"excitatory_stdp.per_pre_spike": 0.05, "transfer.coarseness": 1}
    ),
    Change("protocol.0.minutes", 0.02),
    Change("protocol.0.c_within", 0.05),
    Change("protocol.0.c_between", 0.05),
    Change("protocol.0.frozen", ["excitatory"]),
    Change("protocol.0.frozen", ["inhibitory"]),
    Change("protocol.0.inputs.0.to", "inh"),
    Change("protocol.0.inputs.0.c", 0.05),
    Change("protocol.0.inputs.0.source", "s", {"protocol.0.inputs.0.source": "t"}),
    Change("protocol.0.inputs.0.lag_ms", 5),
    Change("protocol.0.inputs.0.lag_ms", 100, DRIVE),
    Change("protocol.0.inputs.0.mu", 0.3, DRIVE),
    Change("protocol.0.repeat", 3, REPEAT),
    Change("protocol.0.each", "g", REPEAT | {"network.groups.g": {"random": 20, "count": 2}}),
    Change("protocol.0.phases.0.c_within", 0.1, REPEAT),
    Change("protocol.0.seconds", 0.9),
    Change("protocol.0.silence", ["A"]),
    Change("protocol.0.weights.0.pre", "B", CUT),
    Change("protocol.0.weights.0.post", "inh", CUT),
    Change("protocol.0.weights.0.set", 2, CUT),
    Change("protocol.0.weights.0.scale", 0.5, CUT),
    Change("protocol.0.inputs.0.wave.shape", "square", SINE, SETTINGS[:1]),
    Change("protocol.0.inputs.0.wave.hz", 5, SINE, SETTINGS[:1]),
    Change("protocol.0.inputs.0.wave.width_ms", 30, PULSES, SETTINGS[:1]),
    Change("protocol.0.inputs.0.lag_ms", 20, PULSES, SETTINGS[:1]),
    Change("recording.snapshot_minutes", 1, REPEAT),
    Change("start_from", "other"),
    Change("based_on", "other", {}, SETTINGS[:1]),
]


def moved(section, to, given, settings):
    """The changes above to the keys of a section, made in another place that has the same keys."""
    for key, value, own, _ in CHANGES:
        if key.startswith(section):
            own = {name.replace(section, to): each for name, each in own.items()}
            yield Change(key.replace(section, to), value, given | own, settings)


PLAIN, CONTINUED_TOO = SETTINGS[:1], SETTINGS[:2]
LIF = {"neuron.model": "lif", "neuron.v_spike": -48}
POISSON = {
    "neuron": {"model": "poisson", "rate_hz": 20, "gain": 10},
    "protocol.0": {"c_within": 0, "inputs": [{"to": "A", "mu": 0.2}]},
}
# A third population that hears the network, and a plastic projection back from it.
THIRD = {
    "populations.third": {"size": 20},
    "projections.out": {"pre": "exc", "post": "third", "p": 0.5, "w": 3},
    "projections.back": {"pre": "third", "post": "exc", "p": 0.5, "w": 2},
    "projections.back.rule": {"window": {"causal": TERMS, "acausal": TERMS}, "w_max": 9},
}
SOURCE = THIRD | {"populations.third.neuron": {"model": "poisson", "rate_hz": 20, "gain": 10}}
ONTO_THIRD = THIRD | {
    "network.groups.g": {"of": "third", "size": 10},
    "projections.out.initial": [{"pre": "A", "post": "g", "w": 1}],
}
FALLING = {"projections.back.rule.per_pre_spike": -0.2}
OWN = {
    "paper_network": False,
    "populations.cells": {"size": 30, "neuron": {"model": "poisson", "rate_hz": 20, "gain": 2}},
    "projections.own": {"pre": "cells", "post": "cells", "p": 0.5, "w": 1},
    "protocol": [{"minutes": 0.01}],
}
PARALLEL = {"projections.slow": {"pre": "exc", "post": "exc", "p": 0.2, "w": 2, "tau_ms": 9}}
NORMALISED = THIRD | {
    "protocol.0.inputs.0.to": "third",
    "projections.ee.normalisation": {"kind": "subtractive"},
    "synapses.w_ee_between": 1,
}
UNIFORM = {"projections.ee.w": {"uniform": [1, 4]}}
LOGNORMAL = {"projections.ee.w": {"lognormal": {"mean": 3, "sd": 1}}}
SHORT_TERM = {"projections.ie.short_term": {"use": 0.5, "recovery_ms": 50, "facilitation_ms": 50}}
SHORT_TERM |= {"synapses.w_ei": -1}  # no theory can solve for it
READINGS = {
    "rows": "pre",
    "pre": "other",
    "post": "other",
    "weight": "second",
    "where": {"kind": 1},
    "decimal": "comma",
    "label_row": 1,
    "label_column": 1,
    "columns": ["post", "pre"],
    "sign": "negative",
    "ids": "names",
    "first_id": 1,
    "first_post_id": 1,
    "sheet": "second",
    "scale": 0.5,
    "repeats": "mean",
    "autapses": "refuse",
}
EDGES = {"file": "edges.csv", "read": {"repeats": "sum", "autapses": "drop"}}
LOADED = {"network": EDGES}, {"projections.extra": {"pre": "exc", "post": "exc", "w": 1} | EDGES}
CHANGES += [
    *(
        Change(f"{section}.read.{key}", value, given, PLAIN)
        for given in LOADED
        for section in given
        for key, value in READINGS.items()
    ),
    Change(
        "projections.extra.file",
        "other.npz",
        LOADED[1] | {"projections.extra.read.rows": "post"},
        PLAIN,
    ),
    *moved("neuron.", "populations.inh.neuron.", {}, PLAIN),
    *moved("drive.", "populations.inh.drive.", {}, PLAIN),
    *(
        change
        for key in ("window", "per_", "weight_exponent", "triplet", "pairing")
        for change in moved(f"excitatory_stdp.{key}", f"projections.back.rule.{key}", THIRD, PLAIN)
    ),
    Change("neuron.model", "lif", {"neuron.v_spike": -45}, PLAIN),
    Change("neuron.v_spike", -49, LIF, PLAIN),
    Change("neuron.slope", 2, LIF, PLAIN),
    Change("neuron.rate_hz", 30, {}, PLAIN),
    Change("neuron.rate_hz", 30, POISSON, PLAIN),
    Change("neuron.gain", 5, POISSON, PLAIN),
    Change("drive.mu", 2, POISSON, PLAIN),
    Change("drive.mu_spread", 0.2, {}, CONTINUED_TOO),
    Change("network.epsilon", 0.05),
    Change("protocol.0.c_within", 0.1, POISSON, PLAIN),
    Change("protocol.0.inputs.0.mu", 1, POISSON, PLAIN),
    Change("protocol.0.inputs.0.to", "third", THIRD, PLAIN),
    Change("protocol.0.frozen", ["back"], THIRD, PLAIN),
    Change("protocol.0.silence", ["third"], SOURCE, PLAIN),
    Change("protocol.0.weights.0.projection", "ee", CUT | PARALLEL, PLAIN),
    Change("populations.exc.size", 64, {}, PLAIN),
    Change("populations.exc.drive.mu", 1.2, {}, CONTINUED_TOO),
    Change("populations.third.size", 30, THIRD, PLAIN),
    Change("populations.third.drive.mu_spread", 0.3, THIRD, PLAIN),
    Change("populations.third.neuron.model", "poisson", THIRD, PLAIN),
    Change("populations.third.neuron.rate_hz", 30, SOURCE, CONTINUED_TOO),
    Change("populations.third.neuron.gain", 20, SOURCE, PLAIN),
    Change("projections.ee.p", 0.6, {}, PLAIN),
    Change("projections.ee.w", 4),
    Change("projections.ee.w.uniform", [2, 5], UNIFORM),
    Change("projections.ee.w.lognormal.mean", 4, LOGNORMAL, CONTINUED_TOO),
    Change("projections.ee.w.lognormal.sd", 3, LOGNORMAL, CONTINUED_TOO),
    Change("projections.ie.short_term.use", 0.8, SHORT_TERM, CONTINUED_TOO),
    Change("projections.ie.short_term.recovery_ms", 200, SHORT_TERM, PLAIN),
    Change("projections.ie.short_term.facilitation_ms", 0, SHORT_TERM, PLAIN),
    Change("projections.ei.w", -0.2, {}, CONTINUED_TOO),
    Change("projections.ie.tau_ms", 3, {}, PLAIN),
    Change("projections.ii.delay_ms", 1, {}, PLAIN),
    Change("projections.out.pre", "inh", THIRD, PLAIN),
    Change("projections.out.post", "inh", THIRD, PLAIN),
    Change("projections.out.p", 0.3, THIRD, PLAIN),
    Change("projections.out.in_degree", 10, THIRD, PLAIN),
    Change("projections.ee.in_degree", 10, {}, SETTINGS),
    Change("projections.out.w", 1, THIRD, CONTINUED_TOO),
    Change("projections.out.initial.0.pre", "B", ONTO_THIRD, PLAIN),
    Change("projections.out.initial.0.post", "third", ONTO_THIRD, PLAIN),
    Change("projections.out.initial.0.w", 2, ONTO_THIRD, CONTINUED_TOO),
    Change("network.groups.g.of", "third", THIRD | group(size=10), PLAIN),
    Change("projections.back.rule.w_min", 1.9, THIRD | FALLING, CONTINUED_TOO),
    Change("paper_network", False, OWN | {"paper_network": True}, PLAIN),
    Change("units", "absolute", OWN, PLAIN),
    Change("projections.back.w", 1, THIRD, CONTINUED_TOO),
    Change("projections.back.tau_ms", 3, THIRD, PLAIN),
    Change("projections.back.delay_ms", 1, THIRD, PLAIN),
    Change("projections.back.rule.w_max", 2, THIRD, CONTINUED_TOO),
    Change("projections.back.normalisation.kind", "subtractive", THIRD, PLAIN),
    Change("projections.ee.normalisation.kind", "divisive", NORMALISED, CONTINUED_TOO),
    Change("projections.ee.normalisation.every_ms", 250, NORMALISED, PLAIN),
]
REPLAYING = THIRD | {"populations.third.neuron.model": "given"}
LISTED_SPIKES = REPLAYING | {"populations.third.spikes": {"neuron": [0, 1], "time_ms": [10, 20]}}
SAVED_SPIKES = REPLAYING | {"populations.third.spikes.file": "spikes.csv"}
SIGNAL = {"shape": "samples", "hz": None, "every_ms": 50}
LISTED_SIGNAL = waves(**SIGNAL, values=[1, 0])
SAVED_SIGNAL = waves(**SIGNAL, file="spikes.csv", column="neuron")
CHANGES += [
    Change("populations.third.spikes.neuron", [2, 1], LISTED_SPIKES, PLAIN),
    Change("populations.third.spikes.time_ms", [10, 30], LISTED_SPIKES, PLAIN),
    Change("populations.third.spikes.file", "later.csv", SAVED_SPIKES, PLAIN),
    Change("populations.third.spikes.decimal", "comma", SAVED_SPIKES, PLAIN),
    Change("protocol.0.inputs.0.wave.values", [0, 1], LISTED_SIGNAL, PLAIN),
    Change("protocol.0.inputs.0.wave.every_ms", 25, LISTED_SIGNAL, PLAIN),
    Change("protocol.0.inputs.0.wave.file", "later.csv", SAVED_SIGNAL, PLAIN),
    Change("protocol.0.inputs.0.wave.column", "time_ms", SAVED_SIGNAL, PLAIN),
    Change(
        "protocol.0.inputs.0.wave.decimal",
        "comma",
        SAVED_SIGNAL | {"protocol.0.inputs.0.wave.column": "time_ms"},
        PLAIN,
    ),
]
ENGINES = ("spikes", *ALL_THEORIES)
RIGHTLY_IDLE = [
    (ENGINES, r"simulation\.(seeds|first_seed)", "they choose the workflow's trials"),
    (ENGINES, r"simulation\.checkpoint_s", "a checkpoint must change no result"),
    (["spikes"], r"transfer\..*", "the simulator needs no table of the neuron"),
    (["paper"], r"simulation\.dt_ms", "the paper's theory is in continuous time"),
    (ALL_THEORIES, r"recording\.(window_s|max_window_spikes|voltages)", "they have no spikes"),
    (ALL_THEORIES, r".*normalisation\.every_ms", "the theories normalise all the time"),
    (["paper"], r"inhibitory_stdp\.(f|tau_ms)", "its inhibition is at the fixed point at once"),
    (["paper"], r"synapses\.delay_inh_ms", "common input reaches both neurons equally late"),
]
ACT_BY_REFUSING = r".*\.read\.(autapses|decimal|columns|sign|first_id)|.*\.decimal"
OF_SINGLE_SYNAPSES = r"(network|synapses|projections|start_from)\b|.*\.(weights|w_max)\b"
NOT_COVERED = {
    "paper": r"paper_network|populations|projections|neuron\.model|drive\.mu_spread"
    r"|protocol\S*\.(wave|weights|silence)",
    "synapses": r"protocol\S*\.wave|\S*\.triplet",
}
OUTSIDE_EXPERIMENTS = {
    "they say where and how results are shown": """
        results_dir figures.dpi figures.font_size sweeps.*.show""",
    "they only refuse what is too large": "limits.memory_gb limits.trial_hours limits.jobs",
    "they define experiments for a target": """
        studies.coding_rest_minutes studies.grid_points studies.memory_days studies.gain_check_s
        studies.census_experiments studies.census_seed
        robustness.samples robustness.trials robustness.rest_minutes robustness.ranges.*.low
        robustness.ranges.*.high robustness.ranges.*.log robustness.ranges.*.reason
        robustness.ranges.*.start calibration.searches calibration.steps calibration.max_w_ie
        calibration.max_inhibitory_rate_hz calibration.max_correlation calibration.held
        calibration.min_contrast calibration.min_separation calibration.min_reinforcement
        calibration.max_training_ratio
        sweeps.*.experiment sweeps.*.vary sweeps.*.together sweeps.*.theories sweeps.*.seeds""",
}


def _sections(annotation, entry=""):
    """The sections that a field can hold, each with ".*" if it is an entry of a list or mapping."""
    if hasattr(annotation, "model_fields"):
        return [(entry, annotation)]
    entry = ".*" if get_origin(annotation) in (tuple, dict) else entry
    return [found for inner in get_args(annotation) for found in _sections(inner, entry)]


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        inner = _sections(field.annotation) if name != "phases" else []  # those of a repeat
        if name not in (*DERIVED_KEYS, "experiments"):
            for entry, each in inner:
                yield from keys_of(each, f"{prefix}{name}{entry}.")
            if not inner or name == "w":  # a number, or a distribution
                yield prefix + name


def test_every_key_of_the_schema_is_covered():
    changed = {re.sub(r"\.(0|g)\b", ".*", change.key) for change in CHANGES}
    changed = {re.sub(r"^(populations|projections)\.\w+", r"\1.*", key) for key in changed}
    changed = {re.sub(r"phases\..*", "phases", key) for key in changed}
    assert changed == set(keys_of(Experiment))
    outside = {key for keys in OUTSIDE_EXPERIMENTS.values() for key in keys.split()}
    assert outside == set(keys_of(Config)) - set(keys_of(Sections))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("networks")
    for seed, name in enumerate(("loaded.npz", "other.npz")):
        rng = np.random.default_rng(seed)
        weights = rng.uniform(2.5, 3, (60, 60)) * (rng.random((60, 60)) < 0.4) * (1 - np.eye(60))
        sparse.save_npz(folder / name, sparse.csr_array(weights))
    edges = [*rng.integers(60, size=(3, 1500)), *rng.uniform(1, 2, (2, 1500)), np.arange(1500) % 2]
    header = "pre,post,other,weight,second,kind"
    np.savetxt(folder / "edges.csv", np.transpose(edges), "%g", ",", header=header, comments="")
    (folder / "spikes.csv").write_text("neuron,time_ms\n1,0.5\n0,2.5\n")
    (folder / "later.csv").write_text("neuron,time_ms\n0,1.5\n1,3.5\n")
    return folder


def outcome(setting, engine, *changes):
    """The result, or None after an error, and all that was said."""
    base = merge(
        BASE,
        {"network.file": "loaded.npz", "network.read.rows": "post"} if setting == "loaded" else {},
    )
    first = functools.reduce(merge, changes[:1], base)
    own = functools.reduce(
        merge, changes, base | {"start_from": "first"} if setting == "continued" else base
    )
    experiments = {"x": own, "first": first, "other": merge(first, {"drive.mu": 1.1})}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            config = load_config(overrides={"experiments": experiments})
            result = simulate(config, "x") if engine == "spikes" else predict(config, "x", engine)
        except StdpAssembliesError as error:
            return None, {str(error)}
    return result, {str(each.message) for each in caught}


def differ(before, after):
    """The state for continuing is no result, and rounding is no effect."""
    names = {name for name in {*before.variables, *after.variables} if name != "final_state"}
    for name in names:
        if name not in before or name not in after or before[name].shape != after[name].shape:
            return True
        if before[name].attrs.get("units") != after[name].attrs.get("units"):
            return True
        # The paper's coefficients are NaN in any other network, whether or not a key acts there.
        numeric = before[name].dtype.kind == "f" and not after[name].isnull().all()
        if numeric and not np.allclose(before[name], after[name], 1e-9, 0, equal_nan=True):
            return True
    return False


def is_named(key, said):
    """A warning may name the list or the section that holds the key, if all of that is idle."""
    section = re.sub(r"(\.initial|rule\.window|normalisation|short_term|\.w)\..*", r"\1", key)
    return any(re.search(rf"{re.escape(section)}\b", text) for text in said)


def is_not_covered(theory, said):
    keys = "|".join(filter(None, [NOT_COVERED.get(theory), r"\S*neuron\.model = given"]))
    keys += r"|\(\S*(adaptation|poisson)\."  # a refusal names one key of these sections
    return any(re.search(rf"'{theory}'.* ({keys})", text) for text in said)


def cases(engine):
    """The costly theory `synapses` repeats only the keys that a start or a file could displace."""
    for change in CHANGES:
        is_repeated = engine != "synapses" or re.match(OF_SINGLE_SYNAPSES, change.key)
        yield from ((change, each) for each in change.settings if is_repeated or each == "plain")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_every_key_acts_or_is_named(folder, monkeypatch, engine):
    monkeypatch.chdir(folder)
    for module in (
        loader,
        remarks,
    ):  # checking the built-in experiments would take most of the time
        monkeypatch.setattr(module, "built_in", lambda: {"experiments": {}, "sweeps": {}})
    baselines, silent, needlessly_listed, wrongly_idle, invalid = {}, [], [], [], []
    # Key by key, so that the three settings share the tables of a changed neuron.
    for (key, value, given, _), setting in cases(engine):
        if (setting, repr(given)) not in baselines:
            baselines[setting, repr(given)] = outcome(setting, engine, given)
        before, _ = baselines[setting, repr(given)]
        section, _, leaf = key.rpartition(".")
        after, said = outcome(
            setting, engine, given, {section: {leaf: value}} if section else {key: value}
        )
        # Every error names its key, so a mistake in CHANGES would otherwise pass.
        is_invalid = any(text.startswith("the configuration is not valid") for text in said)
        if is_invalid and setting == "plain" and not re.fullmatch(ACT_BY_REFUSING, key):
            invalid.append((key, said))
        acts = before is not None and after is not None and differ(before, after)
        speaks = is_named(key, said) or (after is None and is_not_covered(engine, said))
        listed = any(engine in own and re.fullmatch(keys, key) for own, keys, _ in RIGHTLY_IDLE)
        if acts and any(f"x.{key} has no effect" in text for text in said):
            wrongly_idle.append((setting, key))
        if listed and acts:
            needlessly_listed.append((setting, key))
        elif not (listed or acts or speaks):
            silent.append((setting, key, said))
    assert not invalid
    assert not silent
    assert not wrongly_idle
    assert not needlessly_listed
