"""A job that is a copy of the server behaves as a new process would, without its imports."""

import json
import os
import signal
import sys

import pytest

from stdp_assemblies.workflow import fork_server

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="Linux only")]
PROBE = """
import json, os, sys, tempfile
seen = {"imported": "colorsys" in sys.modules, "tmp": tempfile.gettempdir()}
import colorsys
seen |= {"touched": hasattr(colorsys, "touched"), "threads": os.environ["OMP_NUM_THREADS"]}
colorsys.touched = True
with open("seen.json", "w") as file:
    json.dump(seen | {"pid": os.getpid()}, file)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "colorsys.py").write_text("raise SystemExit('a user file hides the library')")

    def run(text, **variables):
        (tmp_path / "job.py").write_text(text)
        pid, wait = fork_server.started(sys.executable, str(tmp_path / "job.py"), variables)
        return pid, wait()

    return run


def test_a_later_job_has_the_imports_of_an_earlier_one_and_nothing_else(run, tmp_path):
    for name, imported in {"first": False, "second": True}.items():
        (folder := tmp_path / name).mkdir()
        pid, status = run(PROBE, TMPDIR=str(folder))
        expected = {"tmp": str(folder), "touched": False, "threads": "1", "pid": pid}
        assert status == 0
        assert json.loads((tmp_path / "seen.json").read_text()) == expected | {"imported": imported}


def test_each_way_to_end_gives_its_status_and_a_killed_server_is_replaced(run):
    assert run("raise SystemExit(3)")[1] == 3
    assert run("1 / 0")[1] == 1
    assert run("import os; os.kill(os.getpid(), 9)")[1] == -signal.SIGKILL
    server, _ = fork_server._server(sys.executable)
    assert run(f"import os; os.kill({server.pid}, 9)")[1] == 0
    server.wait()
    pid, status = run("pass")
    assert pid not in (0, os.getpid())
    assert status == 0
