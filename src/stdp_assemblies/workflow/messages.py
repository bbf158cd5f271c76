"""What a run says, beside Snakemake's own output. The logger plugin shows the same records."""

import contextlib
import csv
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from snakemake_logger_plugin_assemblies import LogHandler
from snakemake_logger_plugin_assemblies.steps import Step
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.paper.claims.verdicts import both_tallies
from stdp_assemblies.workflow import snakemake_internals as internals

_SMALL_JOB_SECONDS = 2
_MOST_REPEATED = 5
_MOST_STORED_WARNINGS = 10
_FOLDERS_WITH_WARNINGS = {
    "figure_data/experiments": "experiments",
    "figure_data/synapses": "experiments",
    "sweeps": "sweeps",
}
_said: list[str] = []


def say(message: str) -> None:
    if message not in _said:
        _said.append(message)
        print(message, file=sys.stderr)


def stop(error: object) -> NoReturn:
    say(f"error: {error}")
    raise SystemExit(1)


@contextlib.contextmanager
def reported(prefix: str | None = "") -> Iterator[None]:
    """Say each warning after `prefix`, or none if that is None. A faulty setting ends the run.

    In a rule's function, Snakemake would bury an error under a traceback.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except ConfigError as error:
            stop(error)
    for warning in () if prefix is None else caught:
        say(f"warning: {prefix}{warning.message}")


def announce(workflow: Any, saved: Mapping[str, float]) -> None:
    """Tell the progress bar each job's estimated cost, less the seconds `saved` for its files."""
    steps = {}
    for job in internals.planned_jobs(workflow):
        less = sum(saved.get(str(file), 0) for file in job.files)
        steps[job.number] = Step(job.name, (job.seconds or _SMALL_JOB_SECONDS) - less)
    for handler in internals.log_handlers(workflow):
        if isinstance(handler, LogHandler) and handler.brief:
            handler.account.stderr.start()
    internals.log(f"{len(steps)} steps to run.", steps=steps)


def _warnings_in(path: Path) -> list[str]:
    from netCDF4 import Dataset

    try:
        with Dataset(path) as stored:
            kinds = "warnings", "theory_warnings", "notes"
            text = "\n".join(getattr(stored, name, "") for name in kinds)
    except OSError as error:
        return [f"cannot read {path}: {error.strerror}"]
    return [line for line in text.splitlines() if line.strip()]


def _stored_warnings(
    outputs: set[Path], results: str, own: Mapping[str, Iterable[str]]
) -> list[str]:
    found = [
        (rank, path, f"warning: {name}: {line}")
        for folder, section in _FOLDERS_WITH_WARNINGS.items()
        for name in own[section]
        if (path := Path(results, folder, f"{name}.nc")) in outputs
        for rank, line in enumerate(_warnings_in(path))
    ]
    # Each file's first warning comes before any second one, so that a cut leaves out few names.
    ranked = sorted(found, key=lambda each: each[0])
    shown, left = ranked[:_MOST_STORED_WARNINGS], ranked[_MOST_STORED_WARNINGS:]
    lines = [line for *_, line in sorted(shown, key=found.index)]
    if left:
        files = ", ".join(dict.fromkeys(str(path) for _, path, _ in left))
        lines.append(f"and {len(left)} more, in the attributes of {files}")
    return lines


def closing_lines(
    outputs: Iterable[Path], results: str, own: Mapping[str, Iterable[str]]
) -> list[str]:
    """`outputs` are the run's files, and `own` has the user's "experiments" and "sweeps"."""
    made = [path for path in outputs if path.exists()]  # --touch succeeds without making any
    lines = [each for each in _said if each.startswith("warning: ")][:_MOST_REPEATED]
    lines += _stored_warnings(set(made), results, own)
    if (claims := Path(results, "claims.csv")) in made:
        with claims.open(encoding="utf-8", newline="") as table:
            lines.append(f"{both_tallies(csv.DictReader(table))}. See {claims}")
    for folder, count in Counter(path.parent for path in made if path.suffix == ".pdf").items():
        lines.append(f"{count} {'figures' if count > 1 else 'figure'} in {folder}")
    return lines + [f"See {path}" for path in made if path.suffix in (".html", ".md")]


def conclude(workflow: Any, results: str, own: Mapping[str, Iterable[str]]) -> None:
    """The warnings of the start and of the user's results, the claims, and where to look."""
    lines = closing_lines(internals.all_outputs(workflow), results, own)
    internals.log("\n".join(lines), conclusion=True)
