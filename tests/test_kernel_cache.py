import errno
import fcntl
import shutil
import subprocess
import sys
import time

import pytest
from workflow_helpers import ROOT, environment

from stdp_assemblies.simulation.lowlevel.jit import _one_at_a_time

SCRIPT = """
from stdp_assemblies import load_config, simulate
tiny = {"network": {"n_exc": 30, "n_inh": 6}, "protocol": [{"minutes": 0.02}]}
trial = simulate(load_config(overrides={"experiments": {"x": tiny}}), "x")
print("spikes", trial.spike_time.sum().item())
"""


@pytest.mark.slow
def test_one_compilation_serves_all_jobs_until_a_helper_changes(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("config", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / name)
    installed = set((tmp_path / "src").rglob("*"))
    env = environment(
        PYTHONPATH=str(tmp_path / "src"),
        PYTHONDONTWRITEBYTECODE="1",
        NUMBA_CACHE_DIR=str(tmp_path / "cache"),
        NUMBA_DEBUG_CACHE="1",
    )

    def jobs(count):
        command = [sys.executable, "-c", SCRIPT]
        running = [
            subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)
            for _ in range(count)
        ]
        outputs = [job.communicate()[0].splitlines() for job in running]
        assert not any(job.returncode for job in running)
        saves = [line for lines in outputs for line in lines if "data saved" in line]
        return {lines[-1] for lines in outputs}, sum("run_steps" in line for line in saves)

    spikes, compilations = jobs(2)
    assert (len(spikes), compilations) == (1, 1)
    assert jobs(1) == (spikes, 0)
    assert set((tmp_path / "src").rglob("*")) == installed  # so the install may be read-only
    # A full disk leaves an empty index.
    (index,) = (tmp_path / "cache").rglob("*run_steps*.nbi")
    index.write_bytes(b"")
    assert jobs(1) == (spikes, 1)
    helper = tmp_path / "src/stdp_assemblies/simulation/lowlevel/fastmath.py"
    helper.write_text(helper.read_text().replace("1.7703039", "2.5"))
    edited, compilations = jobs(1)
    assert compilations == 1
    assert edited != spikes


def test_without_flock_a_left_over_lock_costs_no_wait(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no flock here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("waited"))
    (tmp_path / "lock").touch()
    with _one_at_a_time(tmp_path), _one_at_a_time(tmp_path):
        entered = True
    assert entered
