"""Interrupted and failing jobs, under real Snakemake."""

import os
import re
import resource
import signal
from pathlib import Path

import psutil
import pytest
import xarray as xr
from workflow_helpers import environment, snakemake, start, wait_for

from stdp_assemblies import load_config, simulate
from stdp_assemblies.workflow.workspace import create_workspace

pytestmark = pytest.mark.slow
SETTINGS = """
network: {n_exc: 300, n_inh: 60}
simulation: {checkpoint_s: 0.2}
experiments:
  long: {protocol: [{minutes: 2}, {minutes: 4, c_within: 0.1}]}
  short: {protocol: [{minutes: 0.5}], simulation: {checkpoint_s: 1e-3}}
  broken: {protocol: [{minutes: 0.1}], synapses: {w_ei: -1, w_ii: -1e39}}
"""
TRIAL = "results/trials/long/seed-0.nc"


@pytest.fixture
def workspace(tmp_path):
    create_workspace(tmp_path)
    (tmp_path / "config/config.yaml").write_text(SETTINGS)
    return tmp_path


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "config.yaml"
    path.write_text(SETTINGS)
    return simulate(load_config(path), "long")


@pytest.mark.parametrize(
    ("sent", "whole_group"),
    [(signal.SIGINT, True), (signal.SIGKILL, True), (signal.SIGTERM, False)],
)
def test_a_killed_trial_resumes_bit_for_bit(workspace, uninterrupted, sent, whole_group):
    checkpoint = (workspace / TRIAL).with_suffix(".checkpoint")

    def with_ctrl_c():  # a background shell passes on an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start(workspace, "--cores", 1, TRIAL, start_new_session=True, preexec_fn=with_ctrl_c)
    wait_for(checkpoint.exists, process)
    if whole_group:
        os.killpg(process.pid, sent)
    else:  # as a scheduler's time limit ends the job alone
        psutil.Process(process.pid).children(recursive=True)[-1].send_signal(sent)
    said, _ = process.communicate()
    assert not (workspace / TRIAL).exists()
    if sent == signal.SIGINT:
        assert said.splitlines()[-1].startswith("Interrupted. 1 finished")
        assert not re.search("error|exception|traceback|failed", said, re.I)
    if sent == signal.SIGTERM:
        assert "trial long 0 failed: it was killed" in said
    if sent == signal.SIGKILL:
        assert "cannot be locked" in snakemake(workspace, TRIAL, succeeds=False)
        snakemake(workspace, "--unlock")
    output = snakemake(workspace, TRIAL)
    assert "Resuming from minute" in output
    assert (
        "minute 6 of 6, 0:00 left" in (workspace / "results/logs/trial/long/seed-0.log").read_text()
    )
    xr.testing.assert_identical(xr.load_dataset(workspace / TRIAL), uninterrupted)
    assert [path.name for path in checkpoint.parent.iterdir()] == ["seed-0.nc"]


def test_a_full_disk_leaves_nothing_that_looks_finished(workspace):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    target = "results/trials/short/seed-0.nc"
    output = snakemake(workspace, target, succeeds=False, warm=False, preexec_fn=little_room)
    assert f"cannot write {target}" in output
    assert "Going on without a new checkpoint" in output
    assert "Traceback" not in output
    assert not list((workspace / target).parent.glob("*"))


def test_nan_fails_the_job_with_a_message(workspace):
    output = snakemake(workspace, "results/trials/broken/seed-0.nc", succeeds=False)
    log = "results/logs/trial/broken/seed-0.log"
    assert "NaN or infinite by" in (workspace / log).read_text()
    assert re.search(f"trial broken 0 failed: .*NaN or infinite by.*\n  log: {log}", output)
    assert "Traceback" not in output


def test_a_job_uses_only_the_thread_that_it_was_given(workspace):
    env = environment(OPENBLAS_NUM_THREADS="2", NUMBA_NUM_THREADS="2")
    process = start(workspace, "--cores", 2, TRIAL, env=env)
    wait_for((workspace / TRIAL).with_suffix(".checkpoint").exists, process)
    job = psutil.Process(process.pid).children(recursive=True)[-1]
    # pandas imports Arrow if that is installed, whose allocator has a thread that only sleeps.
    names = [each.read_text() for each in Path(f"/proc/{job.pid}/task").glob("*/comm")]
    threads, files = job.num_threads() - names.count("jemalloc_bg_thd\n"), job.open_files()
    job.kill()
    process.communicate()
    assert any(each.path.endswith("logs/trial/long/seed-0.log") for each in files)
    assert threads == 1
