"""The simulator of the first release, from git's history, in a process of its own."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMIT = "d721171"
# For each line that it reads, this prints the wall time per simulated second of one trial.
PROGRAM = """
import sys, time
from stdp_assemblies import load_config
from stdp_assemblies.api import with_numeric_inhibition
from stdp_assemblies.network import generate_network
from stdp_assemblies.simulation.trial import run_trial

for line in sys.stdin:
    experiments = {"x": {"protocol": [{"minutes": float(line) / 60}]}}
    config = load_config(overrides={"experiments": experiments})
    model = with_numeric_inhibition(config.experiment("x"))
    adjacency = generate_network(model.network, 0)
    start = time.perf_counter()
    run_trial(model, adjacency, 0)
    print((time.perf_counter() - start) / float(line), flush=True)
"""


@contextlib.contextmanager
def first_release():
    """A function that times its default network at rest, for so many simulated seconds."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        source = Path(folder, "src")
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--target", source]
        subprocess.run([*install, "filelock==4.7.0"], check=True)
        with subprocess.Popen(
            [sys.executable, "-c", PROGRAM],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:

            def timed(seconds):
                print(seconds, file=process.stdin, flush=True)
                return float(process.stdout.readline())

            timed(1)
            yield timed
