"""Runs brian_model.py in Brian2's environment, on the same parameters and the same adjacency."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.model.network import BLOCKS, block

_HERE = Path(__file__).parent
_PYTHON = _HERE.parent / ".venv-brian/bin/python"

# The changes to the default model that the benchmark and the cross-check call "triplet".
TRIPLET_WITH_DELAYS = {
    "excitatory_stdp.triplet.a3_plus": 0.01,
    "excitatory_stdp.triplet.a3_minus": 0.006,
    "synapses.delay_exc_ms": 1,
    "synapses.delay_inh_ms": 0.5,
}


@contextlib.contextmanager
def compiled_brian(
    model: Experiment, adjacency: xr.Dataset, seed: int, record: bool
) -> Iterator[Callable[[], tuple[float, dict]]]:
    """A function that runs the compiled model, and returns its wall seconds and its results."""
    with tempfile.TemporaryDirectory() as name:
        folder, wiring = Path(name), {}
        settings = model.model_dump() | {"seed": seed, "record": record}
        (folder / "model.json").write_text(json.dumps(settings))
        for kind in BLOCKS:
            rows = block(adjacency, kind)
            wiring[f"pre_{kind}"] = rows.sources().astype(np.int32)
            wiring[f"post_{kind}"] = rows.targets.astype(np.int32)
        np.savez(folder / "network.npz", **wiring)
        command, pipe = [_PYTHON, _HERE / "brian_model.py", folder], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as brian:

            def run() -> tuple[float, dict]:
                print(file=brian.stdin, flush=True)
                return float(brian.stdout.readline()), dict(np.load(folder / "result.npz"))

            if brian.stdout.readline().strip() != "ready":
                raise SystemExit("Brian2 did not compile the model; it needs g++ and make")
            yield run
