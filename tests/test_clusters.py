"""What the rules ask of a scheduler. tests/test_slurm.py has a real one."""

import re
import subprocess
import time

import pytest
import xarray as xr
from workflow_helpers import BIN, ROOT, TINY, environment, snakemake, start, workspace

from stdp_assemblies import load_config, simulate
from stdp_assemblies.workflow.cost import trial_cost
from stdp_assemblies.workflow.workspace import create_workspace

# Runs the job at once, except the first, which it reports as killed.
QSUB = """#!/bin/sh
echo "$@" >> submitted
for script; do :; done
if [ "$(wc -l < submitted)" = 1 ]; then echo 1.killed; else sh "$script" >&2 && echo 2.done; fi
"""
QSTAT = """#!/bin/sh
echo '    job_state = F'
if [ "$3" = 2.done ]; then echo '    Exit_status = 0'; else echo '    Exit_status = 271'; fi
"""


def test_requests_follow_the_parameters():
    def request(**overrides):
        cost = trial_cost(load_config(overrides=overrides).experiment("asymmetric_trained"))
        return cost.minutes_to_request(1), cost.megabytes_to_request(1)

    default, large = request(), request(network={"n_exc": 15000, "n_inh": 3000})
    assert large[0] > 20 * default[0]
    assert large[1] > 3 * default[1]
    assert request(simulation={"dt_ms": 0.01})[0] > 2 * default[0]
    # A default trial has been measured at 657 MB under SLURM, Snakemake included.
    assert default[1] > 1.3 * 657


def scheduler(folder, qsub):
    (folder / "bin").mkdir()
    for name, script in {"qsub": qsub, "qstat": QSTAT}.items():
        (folder / "bin" / name).write_text(script)
        (folder / "bin" / name).chmod(0o755)
    return environment(PATH=f"{folder / 'bin'}:{BIN}:/usr/bin:/bin")


@pytest.mark.slow
def test_only_a_large_trial_gets_threads_and_no_more_than_there_are(tmp_path):
    large = "{network: {n_exc: 9000, n_inh: 1800}, protocol: [{minutes: 1}]}"
    workspace(tmp_path, f"experiments: {{large: {large}}}")
    targets = [f"results/trials/{name}/seed-0.nc" for name in ("large", "asymmetric_trained")]
    plan = snakemake(tmp_path, *targets, "--dry-run")
    assert plan.count("rule trial:") == 2
    assert re.findall(r"experiment=(\w+).*\n.*\n +threads: (\d+)", plan) == [("large", "2")]
    env = scheduler(tmp_path, '#!/bin/sh\necho "$@" >> submitted\nexit 1')
    flags = "--profile", "workflow/profiles/generic", "--retries", 0
    start(tmp_path, targets[0], *flags, env=env).communicate()
    assert ":ncpus=4:" in (tmp_path / "submitted").read_text()


def test_a_silent_scheduler_means_running_for_a_while(tmp_path):
    def status(qstat, **extra):
        (tmp_path / "qstat").write_text(qstat)
        (tmp_path / "qstat").chmod(0o755)
        command = ["sh", ROOT / "workflow/profiles/generic/pbs-status.sh", "2.done"]
        env = environment(PATH=f"{tmp_path}:/usr/bin:/bin", **extra)
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    busy = "#!/bin/sh\nexit 1"
    assert [status(busy), status(busy), status(QSTAT)] == ["running", "running", "success"]
    assert status(busy) == "running"
    (tmp_path / ".snakemake/pbs-silent-since-2.done").write_text(str(int(time.time()) - 1801))
    assert status(busy) == "failed"


@pytest.mark.slow
def test_the_generic_profile_retries_with_more_and_queues_only_the_trial(tmp_path):
    create_workspace(tmp_path)
    env = scheduler(tmp_path, QSUB)
    target, profile = "results/trials/asymmetric_trained/seed-0.nc", "workflow/profiles/generic"
    snakemake(
        tmp_path,
        target,
        "--profile",
        profile,
        "--seconds-between-status-checks",
        1,
        "--configfile",
        TINY,
        env=env,
    )
    first, second = (line.split() for line in (tmp_path / "submitted").read_text().splitlines())
    assert int(second[4].split("=")[1]) == 2 * int(first[4].split("=")[1])
    assert first[2] != second[2]
    xr.testing.assert_identical(
        xr.load_dataset(tmp_path / target), simulate(load_config(TINY), "asymmetric_trained")
    )
    assert (tmp_path / "results/benchmarks/trial/asymmetric_trained/seed-0.tsv").exists()
