"""How long a newcomer waits for the README's Python example, and for `make quick`.

Each starts in a new folder with empty caches, so the compilation of the simulator is included.
Run it on an idle machine.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from stdp_assemblies.workflow.workspace import create_workspace

ROOT = Path(__file__).parent.parent


def readme_example():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    # Without a screen, `plt.show()` draws nothing.
    return ["-c", f"{code}plt.savefig('example.png')"]


def make_quick(cores):
    return ["-m", "snakemake", "--cores", cores, "--configfile", "config/quick.yaml"]


def cpu_seconds():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def measure(label, arguments, folder):
    create_workspace(folder)
    with tempfile.TemporaryDirectory() as cache:
        cold = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"), cache)
        env = os.environ | cold | {"MPLBACKEND": "agg"}
        start, cpu_before = time.perf_counter(), cpu_seconds()
        subprocess.run([sys.executable, *arguments], cwd=folder, env=env, check=True)
        seconds, cpu = time.perf_counter() - start, cpu_seconds() - cpu_before
    return f"{label}: {seconds:.0f} s, with {cpu:.0f} s of CPU time"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", default="2", help="for `make quick`")
    parser.add_argument("--keep", type=Path, help="a new folder in which the figures stay")
    options = parser.parse_args()
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already")
    with tempfile.TemporaryDirectory() as scratch:
        home = options.keep or Path(scratch)
        lines = [
            measure("the README's example", readme_example(), home / "example"),
            measure(
                f"make quick on {options.cores} cores", make_quick(options.cores), home / "quick"
            ),
        ]
    print(*lines, sep="\n")
