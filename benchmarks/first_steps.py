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

ROOT = Path(__file__).absolute().parent.parent
INIT = "from stdp_assemblies.cli import main; raise SystemExit(main())"


def readme_example(tree=ROOT):
    (code,) = re.findall(r"```python\n(.*?)```", (tree / "README.md").read_text("utf-8"), re.S)
    # Without a screen, `plt.show()` draws nothing.
    return ["-c", f"{code}plt.savefig('example.png')"]


def make_quick(cores):
    return ["-m", "snakemake", "--cores", cores, "--configfile", "config/quick.yaml"]


def cpu_seconds():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def measure(arguments, folder, tree=ROOT):
    """The seconds of waiting and of CPU time, with the package of that checkout."""
    env = os.environ | {"PYTHONPATH": str(tree / "src"), "MPLBACKEND": "agg"}
    # As `make setup` does.
    subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "src"], check=True)
    init = [sys.executable, "-c", INIT, "init", folder]
    subprocess.run(init, env=env, check=True, stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory() as cache:
        env |= dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"), cache)
        start, cpu_before = time.perf_counter(), cpu_seconds()
        subprocess.run([sys.executable, *arguments], cwd=folder, env=env, check=True)
        return time.perf_counter() - start, cpu_seconds() - cpu_before


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", default="2", help="for `make quick`")
    parser.add_argument("--keep", type=Path, help="a new folder in which the figures stay")
    options = parser.parse_args()
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already")
    with tempfile.TemporaryDirectory() as scratch:
        home = options.keep or Path(scratch)
        times = {
            "the README's example": measure(readme_example(), home / "example"),
            f"make quick on {options.cores} cores": measure(
                make_quick(options.cores), home / "quick"
            ),
        }
    for label, (seconds, cpu) in times.items():
        print(f"{label}: {seconds:.0f} s, with {cpu:.0f} s of CPU time")
