"""What the workflow adds to a sweep of predictions. Run it on an idle machine."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from stdp_assemblies.workflow.workspace import create_workspace

LOOP = """
import itertools, json, sys
from stdp_assemblies import load_config, predict

for w_ee, w_ie in itertools.product(*json.loads(sys.argv[1]).values()):
    config = load_config(overrides={"synapses": {"w_ee": w_ee, "w_ie": w_ie}})
    predict(config, "asymmetric_trained", "all_paths")
"""


def grid(side):
    ranges = {"synapses.w_ee": (3, 7), "synapses.w_ie": (10, 25)}
    return {key: np.linspace(*ends, side).round(4).tolist() for key, ends in ranges.items()}


def seconds(folder, *arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def workflow_seconds(side, *flags):
    with tempfile.TemporaryDirectory() as name:
        create_workspace(folder := Path(name))
        sweep = {"experiment": "asymmetric_trained", "vary": grid(side)}
        (folder / "config/config.yaml").write_text(json.dumps({"sweeps": {"grid": sweep}}))
        return seconds(folder, "-m", "snakemake", "sweeps", "--cores", "1", *flags)


if __name__ == "__main__":
    loop, swept = seconds(".", "-c", LOOP, json.dumps(grid(10))), workflow_seconds(10)
    print(f"100 points on one core: {loop:.1f} s in a Python loop, {swept:.1f} s in the workflow")
    print(f"dry run of 1,600 points: {workflow_seconds(40, '--dry-run'):.1f} s")
