"""What a run says, beside Snakemake's own output. The logger plugin shows the same records."""

import csv
import sys
from collections import Counter
from pathlib import Path
from typing import Any, NoReturn

from snakemake.logging import logger
from snakemake.shell import shell

from snakemake_logger_plugin_assemblies import STRAY_OUTPUT, LogHandler
from snakemake_logger_plugin_assemblies.steps import Step
from stdp_assemblies.analysis.verdicts import tally

_SMALL_JOB_SECONDS = 2
_MOST_REPEATED = 5
_said: list[str] = []


def say(message: str) -> None:
    if message not in _said:
        _said.append(message)
        print(message, file=sys.stderr)


def stop(error: object) -> NoReturn:
    say(f"error: {error}")
    raise SystemExit(1)


def announce(workflow: Any) -> None:
    """Tell the progress bar what each job is estimated to cost."""
    steps = {
        workflow.dag.jobid(job): Step(
            " ".join([job.rule.name, *job.wildcards]),
            job.resources.get("estimated_s", _SMALL_JOB_SECONDS),
        )
        for job in workflow.dag.needrun_jobs()
        if job.output
    }
    logger.info(f"{len(steps)} steps to run.", extra={"steps": steps})
    handlers = workflow.logger_manager.plugin_handlers
    if any(isinstance(each, LogHandler) and each.brief for each in handlers):
        # Jobs would write over the bar. It shows what matters of their logs.
        STRAY_OUTPUT.parent.mkdir(parents=True, exist_ok=True)
        STRAY_OUTPUT.write_text("")
        shell.prefix(f"set -euo pipefail; exec 2>>{STRAY_OUTPUT}; ")


def conclude(workflow: Any, results: str) -> None:
    """The warnings of the start again, the tally of claims, and where to look."""
    outputs = [Path(file) for job in workflow.dag.jobs for file in job.output]
    lines = [each for each in _said if each.startswith("warning: ")][:_MOST_REPEATED]
    if (claims := Path(results, "claims.csv")) in outputs:
        with claims.open(encoding="utf-8", newline="") as table:
            lines.append(f"{tally(row['verdict'] for row in csv.DictReader(table))}. See {claims}")
    for folder, count in Counter(path.parent for path in outputs if path.suffix == ".pdf").items():
        lines.append(f"{count} figure{'s' * (count > 1)} in {folder}")
    lines += [f"See {path}" for path in outputs if path.suffix in (".html", ".md")]
    logger.info("\n".join(lines), extra={"conclusion": True})
