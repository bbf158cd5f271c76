"""The tiny workflow through a real SLURM. Run it with `make test-slurm`."""

import subprocess

import pytest
from workflow_helpers import TINY, assert_same_results, snakemake, start, wait_for

from stdp_assemblies.workflow.workspace import create_workspace

LONG = """
experiments:
  long run:
    network: {n_exc: 300, n_inh: 60}
    simulation: {seeds: 1, checkpoint_s: 0.2}
    recording: {interval_minutes: 1}
    protocol: [{minutes: 20}]
"""


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.mark.slurm
def test_a_cancelled_job_resumes_and_the_results_equal_a_local_run(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        create_workspace(folder)
        (folder / "long.yaml").write_text(LONG)
    # Between them, these have each kind of job that goes to the queue, and many that do not.
    settings = "fig4", "theories", "fisher_map", "experiments", "--configfile", TINY, "long.yaml"
    snakemake(local, *settings)

    # This cluster has no accounting, and is polled often to keep the test short.
    options = ["--slurm-no-account", "--slurm-status-command", "squeue"]
    options += [
        "--slurm-init-seconds-before-status-checks",
        "1",
        "--seconds-between-status-checks",
        "1",
    ]
    log = tmp_path / "snakemake.log"
    with log.open("w") as output:
        process = start(
            cluster, *settings, "--profile", "workflow/profiles/slurm", *options, stdout=output
        )
        try:
            wait_for((cluster / "results/trials/long run/seed-0.checkpoint").exists, process, 700)
            queue = slurm("squeue", "--noheader", "--format", "%i %k").splitlines()
            (job,) = (line.split()[0] for line in queue if "long" in line)
            slurm("scancel", job)
            assert process.wait(700) == 0, log.read_text()[-6000:]
        finally:
            process.kill()
            print(log.read_text()[-6000:])

    assert (
        "Resuming from minute" in (cluster / "results/logs/trial/long run/seed-0.log").read_text()
    )
    assert_same_results(local / "results", cluster / "results")
    history = slurm("squeue", "--noheader", "--states", "all", "--format", "%T %l %k").splitlines()
    attempts = sorted(line.split()[:2] for line in history if "long" in line)
    assert [state for state, _ in attempts] == ["CANCELLED", "COMPLETED"]
    assert attempts[0][1] != attempts[1][1]
    assert all("trial" in line or "theory_map" in line for line in history)
