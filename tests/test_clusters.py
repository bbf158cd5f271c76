"""What the rules ask of a scheduler. tests/test_slurm.py has a real one."""

import xarray as xr
from workflow_helpers import BIN, TINY, environment, snakemake

from stdp_assemblies import load_config, simulate
from stdp_assemblies.workflow.binding import Jobs
from stdp_assemblies.workflow.plan import Plan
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
        trial = Jobs(Plan(load_config(overrides=overrides)))["trial"]
        wildcards = {"experiment": "asymmetric_trained", "seed": "0"}
        return trial.runtime(wildcards, 1), trial.memory(wildcards, 1)

    default, large = request(), request(network={"n_exc": 15000, "n_inh": 3000})
    assert large[0] > 20 * default[0]
    assert large[1] > 3 * default[1]
    assert request(simulation={"dt_ms": 0.01})[0] > 2 * default[0]


def test_the_generic_profile_retries_with_more_and_queues_only_the_trial(tmp_path):
    create_workspace(tmp_path)
    (tmp_path / "bin").mkdir()
    for name, script in {"qsub": QSUB, "qstat": QSTAT}.items():
        (tmp_path / "bin" / name).write_text(script)
        (tmp_path / "bin" / name).chmod(0o755)
    env = environment(PATH=f"{tmp_path / 'bin'}:{BIN}:/usr/bin:/bin")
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
