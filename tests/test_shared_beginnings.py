"""Trials that begin alike simulate those minutes once, and no result shows it."""

import contextlib
import logging
import re
import threading

import pytest
import xarray as xr
from helpers import NEURON_MECHANISMS, SMALL, SYNAPSE_TERMS, model_with
from workflow_helpers import BIN, environment, planned, snakemake, workspace

from stdp_assemblies import load_config, simulate
from stdp_assemblies.config.merging import merge
from stdp_assemblies.model.network import generate_network
from stdp_assemblies.simulation.trial import run_trial
from stdp_assemblies.workflow.beginnings import shared_beginnings

REST, TRAINING = {"minutes": 0.01}, {"minutes": 0.02, "c_within": 0.1}
LESION = {"minutes": 0.01, "weights": [{"pre": "A", "post": "A", "scale": 0.5}]}
LEADER = [REST, TRAINING, LESION, REST]
# The protocol, what it records, the phases in common, and the minute at which they end.
FOLLOWERS = [
    ([REST, REST], {}, 1, 0.01),
    ([REST, TRAINING | {"minutes": 0.0123}, REST], {"window_s": 0.4}, 2, 0.0223),
    ([REST, TRAINING | {"minutes": 0.03}], {"interval_minutes": 0.003}, 2, 0.03),
    ([REST, TRAINING, LESION | {"frozen": "ee"}], {"snapshot_minutes": 1}, 2, 0.03),
    ([REST, TRAINING, LESION], {"max_window_spikes": 50}, 3, 0.04),
]


def trial_of(protocol, recording=None, sections=None):
    settings = {"network": SMALL, "synapses": {"w_ei": -0.4}, "protocol": protocol}
    recording = {"interval_minutes": 0.007, "window_s": 0.25} | (recording or {})
    model = model_with(**merge(settings | {"recording": recording}, sections or {}))
    return model, generate_network(model.circuit.wiring, 3), 3


@pytest.mark.filterwarnings("ignore::stdp_assemblies.errors.SimulationWarning")
@pytest.mark.parametrize(
    "sections",
    [{}, *(pytest.param(x, marks=pytest.mark.slow) for x in (SYNAPSE_TERMS, NEURON_MECHANISMS))],
)
def test_sharing_changes_no_bit_of_the_leader_or_a_follower(tmp_path, sections):
    leader = trial_of(LEADER, sections=sections)
    trials = [trial_of(protocol, recording, sections) for protocol, recording, *_ in FOLLOWERS]
    plan = [(x[0], FOLLOWERS[k][2], tmp_path / str(k)) for k, x in enumerate(trials)]
    for *_, path in plan:
        path.touch()
    xr.testing.assert_identical(run_trial(*leader, followers=plan), run_trial(*leader))
    for trial, (*_, path), (*_, minute) in zip(trials, plan, FOLLOWERS, strict=True):
        minutes = []
        shared = run_trial(*trial, beginning=path, progress=minutes.append)
        assert minutes[0] == pytest.approx(minute)
        assert shared.sizes["spike"]
        xr.testing.assert_identical(shared, run_trial(*trial))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fails", [False, True])
def test_a_follower_waits_for_a_running_leader_and_outlives_its_failure(tmp_path, caplog, fails):
    caplog.set_level(logging.INFO)
    follower, path, results = trial_of([REST, REST]), tmp_path / "beginning", []
    thread = threading.Thread(target=lambda: results.append(run_trial(*follower, beginning=path)))

    def progress(minutes):
        if not minutes:
            thread.start()
            thread.join(0.2)
            assert not results
        elif fails:
            raise KeyboardInterrupt

    path.touch()
    with pytest.raises(KeyboardInterrupt) if fails else contextlib.nullcontext():
        run_trial(*trial_of(LEADER), followers=[(follower[0], 1, path)], progress=progress)
    thread.join(60)
    xr.testing.assert_identical(results[0], run_trial(*follower))
    assert ("Another trial has simulated" in caplog.text) != fails


def test_a_follower_that_starts_first_gets_no_beginning(tmp_path):
    follower, path = trial_of([REST, REST]), tmp_path / "beginning"
    path.touch()
    xr.testing.assert_identical(run_trial(*follower, beginning=path), run_trial(*follower))
    run_trial(*trial_of(LEADER), followers=[(follower[0], 1, path)])
    assert not path.exists()


def test_the_longest_trial_leads_and_the_largest_savings_come_first():
    def trained(minutes, c):
        return model_with(protocol=[{"minutes": 1}, {"minutes": minutes, "c_within": c}, REST])

    models = {f"{minutes} {c}": trained(minutes, c) for minutes in (5, 10, 20) for c in (0.1, 0.2)}
    models["rest"] = model_with(protocol=[{"minutes": 30}])
    models["other"] = model_with(protocol=[{"minutes": 40, "c_within": 0.3}])
    models["brief"] = model_with(protocol=[{"minutes": 0.01}])
    plan = shared_beginnings(models, on_cluster=False)
    expected = {f"{minutes} {c}": (f"20 {c}", 2) for minutes in (5, 10) for c in (0.1, 0.2)}
    assert {name: each[:2] for name, each in plan.items()} == expected
    # On a cluster, a leader has only the margin of its request.
    assert 0 < len(shared_beginnings(models, on_cluster=True)) < len(plan)


SETTINGS = """
network: {n_exc: 60, n_inh: 12}
simulation: {seeds: 1}
recording: {window_s: 1}
experiments:
  long: {protocol: [{minutes: 7}, {minutes: 0.2, c_within: 0.1}]}
  short: {protocol: [{minutes: 6.5}, {minutes: 0.1}], recording: {interval_minutes: 0.2}}
  other: {protocol: [{minutes: 6.6}], drive: {mu: 1.01}}
"""
QSUB = '#!/bin/sh\nfor script; do :; done\nsh "$script" >&2 && echo 1.done'
QSTAT = "#!/bin/sh\necho '    job_state = F'; echo '    Exit_status = 0'"


@pytest.mark.slow
@pytest.mark.parametrize("on_cluster", [False, True])
def test_the_workflow_shares_a_beginning_and_no_trial_depends_on_another(tmp_path, on_cluster):
    workspace(tmp_path, SETTINGS)
    names = ["long", "short"] + ["other"] * (not on_cluster)
    arguments = [f"results/trials/{name}/seed-0.nc" for name in names]
    if on_cluster:
        for name, script in {"qsub": QSUB, "qstat": QSTAT}.items():
            (tmp_path / name).write_text(script)
            (tmp_path / name).chmod(0o755)
        env = environment(PATH=f"{tmp_path}:{BIN}:/usr/bin:/bin")
        flags = "--profile", "workflow/profiles/generic", "--jobs", 1
        snakemake(tmp_path, *arguments, *flags, "--seconds-between-status-checks", 1, env=env)
    else:
        snakemake(tmp_path, *arguments, "--cores", 1)
    logs = {x: (tmp_path / f"results/logs/trial/{x}/seed-0.log").read_text() for x in names}
    shared = {x: re.findall(r"Another trial .* minute ([\d.]+)\.", log) for x, log in logs.items()}
    assert shared == {name: ["6.5"] if name == "short" else [] for name in names}
    assert not list(tmp_path.glob("results/.beginnings*"))
    if not on_cluster:
        alone = simulate(load_config(tmp_path / "config/config.yaml"), "short")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / arguments[1]), alone)
        edited = SETTINGS.replace("{minutes: 7}", "{minutes: 7, c_within: 0.2}")
        (tmp_path / "config/config.yaml").write_text(edited)
        assert planned(tmp_path, *arguments) == {"trial": {"trials/long/seed-0.nc"}}
