"""Runs one job of the workflow, as the rules' shell command."""

import argparse
import json
import logging
import os
import sys
import warnings
from pathlib import Path

from stdp_assemblies.errors import StdpAssembliesError

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_log = logging.getLogger("stdp_assemblies")


def _start_logging(path: Path, output: Path) -> None:
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    handlers: list[logging.Handler] = [logging.StreamHandler()]
    try:
        handlers.append(logging.FileHandler(path, encoding="utf-8"))
    except OSError as error:
        print(f"warning: cannot write {path}: {error.strerror}", file=sys.stderr)
    for handler in handlers:
        handler.setFormatter(logging.Formatter("%(job)s: %(message)s", defaults={"job": output}))
        _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_: _log.warning("warning: %s", message)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--threads", required=True)
    parser.add_argument("--checkpoint-ms", type=int, required=True)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--output", type=Path, nargs="+", required=True)
    options = parser.parse_args()
    # The numerical libraries read these when they are first imported.
    os.environ.update({f"{library}_NUM_THREADS": options.threads for library in _THREAD_LIMITS})
    _start_logging(options.log, options.output[0])
    try:
        from stdp_assemblies.workflow import stages

        task = stages.Task(options.job, options.output, options.checkpoint_ms / 1000)
        getattr(stages, options.job["stage"])(task)
    except StdpAssembliesError as error:
        _log.error("error: %s", error)
        return 1
    except MemoryError:
        _log.error("error: out of memory; `stdp-assemblies check` estimates what a trial needs")
        return 1
    except KeyboardInterrupt:
        _log.error("interrupted; the same command goes on from the last checkpoint")
        return 130
    except Exception:
        _log.exception("this is a bug in stdp-assemblies; please report it")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
