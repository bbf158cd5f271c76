"""A brief account of a run, in place of Snakemake's. profiles/default switches it on."""

import logging
import sys
import threading
import time
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_assemblies.display import Bar, Lines
from snakemake_logger_plugin_assemblies.steps import Running, Steps, clock

# Where the jobs' own standard error goes meanwhile.
STRAY_OUTPUT = Path(".snakemake/log/jobs.stderr")
_PREAMBLE = ("Assuming", "Building DAG", "Complete log", "Conda", "host:", "Singularity", "Using")
_MOST_REMARKS = 15
_INTERRUPTED = (
    "Interrupted. {} finished steps and the trials' checkpoints are kept; "
    "run the same command to go on."
)


class LogHandler(LogHandlerBase):
    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        asked: Any = self.common_settings
        self.brief = not (asked.dryrun or asked.verbose or asked.printshellcmds or asked.quiet)
        self.display, self.steps = Lines(), Steps({})
        self.remarks: set[str] = set()
        self.underway = self.interrupted = False
        self.failed: set[int] = set()
        self.closed = threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if not self.brief:
            if text := self.format(record):
                print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr)
        elif self.interrupted:
            pass
        elif hasattr(record, "steps"):
            self._begin(Steps(record.steps))
        elif hasattr(record, "conclusion"):
            self._end(f"Done in {clock(self.steps.elapsed())}.\n{record.getMessage()}".strip())
        elif event in (LogEvent.JOB_INFO, LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            self._follow(event, vars(record))
        elif record.getMessage().startswith("Terminating processes on user request"):
            self.interrupted = True
            self._end(_INTERRUPTED.format(len(self.steps.finished)))
        elif self._matters(record):
            self.display.write(self.format(record))

    def _matters(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            # After a job's failure, Snakemake repeats it in several ways.
            return not (self.failed or "CalledProcessError" in message)
        return not (self.underway or hasattr(record, "event") or message.startswith(_PREAMBLE))

    def _begin(self, steps: Steps) -> None:
        self.steps, self.underway = steps, True
        self.display = Bar() if sys.stderr.isatty() else Lines()
        threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while not self.closed.wait(0.5):
            with self.lock or threading.Lock():
                if not self.closed.is_set():
                    self.display.update(self.steps)

    def _follow(self, event: LogEvent, fields: dict[str, Any]) -> None:
        job, steps = fields.get("jobid", fields.get("job_id")), self.steps
        if event == LogEvent.JOB_INFO and job in steps.planned:
            log = Path(fields["log"][0]) if fields["log"] else None
            steps.running[job] = Running(steps.planned[job], log, time.monotonic())
        elif job in steps.running:
            ended = steps.running.pop(job)
            lines = ended.said().splitlines()
            for line in lines:
                if line.startswith(("warning:", "Resuming", "Going on")):
                    self._remark(ended, line)
            if event == LogEvent.JOB_FINISHED:
                steps.finished.add(job)
                self.failed.discard(job)
            elif not any(line.startswith("interrupted") for line in lines):
                self.failed.add(job)
                self._failure(ended, lines, fields)

    def _remark(self, step: Running, line: str) -> None:
        if line not in self.remarks:
            self.remarks.add(line)
            if len(self.remarks) <= _MOST_REMARKS:
                self.display.write(f"{step.step.name}: {line}")
            elif len(self.remarks) == _MOST_REMARKS + 1:
                self.display.write("Further warnings are in the steps' logs.")

    def _failure(self, step: Running, lines: list[str], fields: dict[str, Any]) -> None:
        causes = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        logs = [str(each).partition(" (check log")[0] for each in fields["log"]]
        if not causes:
            causes = [fields["rule_msg"] or "it was killed, or could not start"]
            logs.append(str(STRAY_OUTPUT))
        self.display.write(f"{step.step.name} failed: {causes[-1]}\n  log: {', '.join(logs)}")

    def _end(self, text: str) -> None:
        if not self.closed.is_set():
            self.closed.set()
            self.display.close()
            self.display = Lines()
            if text:
                self.display.write(text)

    def close(self) -> None:
        with self.lock or threading.Lock():
            kept = f"Stopped after a failure. {len(self.steps.finished)} finished steps are kept."
            self._end(kept if self.failed else "")
        super().close()
