"""Every use of Snakemake's private parts: its objects, its log records and its message texts.

The rest of the package and the rules call these functions. tests/test_snakemake_internals.py looks
up each attribute that this file reads from `workflow`, `rule`, `job`, `DAG`, `shell`,
`script` or `PythonScript`, and each text, so keep those names for those objects.
"""

import contextlib
import enum
import functools
import logging
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.benchmark import benchmarked
from snakemake.iocontainers import Wildcards
from snakemake.logging import logger
from snakemake.script import PythonScript
from snakemake.shell import shell
from snakemake_interface_logger_plugins.common import LogEvent

from stdp_assemblies.workflow import fork_server

# The command line and the configuration


class Invocation(NamedTuple):
    """How the rules were reached, and what the command line says about the configuration."""

    home: Path  # the folder of the Snakefile that Snakemake was started on
    is_module: bool
    is_job: bool  # Snakemake was started by another, to run one job
    files: list[Path]  # after --configfile
    values: dict[str, Any]  # after --config
    merged: dict[str, Any]  # both, as Snakemake puts them into `config`
    host_files: list[Path]  # named by `configfile:` in a Snakefile that includes ours


def invocation(workflow: Any) -> Invocation:
    files = list(workflow.config_settings.configfiles)
    return Invocation(
        home=Path(str(workflow.main_snakefile)).parent,
        is_module=not workflow.modifier.is_main_snakefile(),
        is_job=not workflow.is_main_process,
        files=files,
        values=dict(workflow.config_settings.config),
        merged=dict(workflow.config_settings.overwrite_config),
        host_files=[Path(file) for file in workflow.configfiles[len(files) :]],
    )


def uses_cluster(workflow: Any) -> bool:
    return bool(workflow.non_local_exec)


def typed_flags() -> list[str]:
    """Snakemake keeps no record of a repeated flag, or of being asked for a report."""
    return [argument.partition("=")[0] for argument in sys.argv[1:]]


def requested_files(workflow: Any, but: str) -> list[str]:
    """The files behind the targets on the command line, except one."""
    files = []
    for target in workflow.dag_settings.targets:
        if not workflow.is_rule(target):
            files.append(target)
        else:
            rule = workflow.get_rule(target)
            files += map(str, rule.output or rule.expand_input(Wildcards())[0])
    return [file for file in files if file != but]


# Rules and jobs


class PlannedJob(NamedTuple):
    number: int
    name: str
    seconds: float | None  # its resource `estimated_s`
    files: list[Path]  # all that it writes


def our_rules(workflow: Any) -> list[Any]:
    """Those with a parameter `code`, in workflow/rules beside the Snakefile that is being read."""
    start = workflow.current_basedir.join("workflow/rules").get_path_or_uri(secret_free=True)
    return [
        rule
        for rule in workflow.rules
        if str(rule.snakefile).startswith(start) and "code" in dict(rule.params.items())
    ]


def _can_fork(workflow: Any, script: Any) -> bool:
    """Whether the job would be a plain Python process with one thread, and one of many."""
    is_wrapped = shell._process_prefix or shell._process_suffix
    is_elsewhere = script.conda_env or script.container_img or script.env_modules
    # The system's libraries on macOS do not survive a fork.
    is_possible = sys.platform == "linux" and not (is_wrapped or is_elsewhere)
    return bool(is_possible and workflow.is_main_process and script.threads == 1)


def _run_forked(script: Any, file: str) -> None:
    folder = script.resources.get("tmpdir")
    variables = dict.fromkeys(("TMPDIR", "TMP", "TEMPDIR", "TEMP"), folder) if folder else {}
    pid, wait = fork_server.started(sys.executable, file, variables)
    with contextlib.ExitStack() as stack:
        if pid and script.bench_record is not None:
            with contextlib.suppress(Exception):  # psutil's own, if the job has ended already
                stack.enter_context(benchmarked(pid, script.bench_record))
        if status := wait():
            raise subprocess.CalledProcessError(status, file)


def start_scripts(workflow: Any, rules: list[Any]) -> None:
    """By `fork_server` if possible. Else with Python's path quoted, which may have a space."""
    original = PythonScript._execute_cmd

    def execute(script: Any, command: str, **fields: Any) -> Any:
        if any(script.rulename == rule.name for rule in rules):
            if _can_fork(workflow, script):
                return _run_forked(script, fields["fname"])
            command = command.replace("{py_exec}", "{py_exec:q}")
        return original(script, command, **fields)

    PythonScript._execute_cmd = execute


def before_judging(rules: list[Any], action: Callable[[Any, Any], None]) -> None:
    """Call `action` with the rule and the wildcards of each job, once all Snakefiles are read."""

    # An input function with no files is the only hook that comes before each job is judged.
    def no_files(rule: Any, wildcards: Any) -> list[str]:
        action(rule, wildcards)
        return []

    for rule in rules:
        rule.set_input(functools.partial(no_files, rule))


def judge_unrecorded(
    workflow: Any, rules: list[Any], is_current: Callable[[Path, Any, str], bool]
) -> None:
    """Rerun a job whose first output has no record in .snakemake/, unless that `is_current`.

    That function gets the file, and the job's parameters `given` and `code`.
    """

    def judge(rule: Any, wildcards: Any) -> None:
        output = rule.output[0].apply_wildcards(dict(wildcards.items()))
        if Path(output).exists() and not workflow.persistence.metadata(output):
            given, code = rule.params.get("given")(wildcards, 1), rule.params.get("code")(wildcards)
            if not is_current(Path(output), given, code):
                workflow.dag.forcefiles.add(output)

    before_judging(rules, judge)


def _jobs_of(workflow: Any, rules: list[Any]) -> list[Any]:
    return [job for job in workflow.dag.jobs if any(job.rule is rule for rule in rules)]


def forced_parameters(workflow: Any, rules: list[Any]) -> list[Any]:
    """Those of each job that the user has forced, and that this run will compute."""
    targets = workflow.dag_settings.targets if workflow.dag_settings.forcetargets else ()
    named = {Path(each).resolve() for each in (*workflow.dag_settings.forcerun, *targets)}

    def is_forced(job: Any) -> bool:
        is_named = any(Path(file).resolve() in named for file in job.output)
        return is_named or job.rule in workflow.dag.forcerules

    jobs = [] if workflow.touch else _jobs_of(workflow, rules)
    return [job.params for job in jobs if workflow.dag.needrun(job) and is_forced(job)]


def delete_with_outputs(
    workflow: Any, rules: list[Any], side_files: Callable[[Path, Any], Iterable[Path]]
) -> None:
    """Extend --delete-all-output. `side_files` gets a job's first output and its parameters."""
    from snakemake.dag import DAG  # it can be imported only after snakemake.api

    original = DAG.clean

    async def clean(dag: Any, only_temp: bool = False, dryrun: bool = False) -> None:
        await original(dag, only_temp=only_temp, dryrun=dryrun)
        for job in _jobs_of(workflow, rules) if dag.workflow is workflow and not only_temp else []:
            for path in filter(Path.exists, side_files(Path(job.output[0]), job.params)):
                logger.info(f"{'Would delete' if dryrun else 'Deleting'} {path}")
                if not dryrun:
                    path.unlink(missing_ok=True)

    DAG.clean = clean


def planned_jobs(workflow: Any) -> list[PlannedJob]:
    """The jobs that this run will start, without those that only name targets."""
    return [
        PlannedJob(
            workflow.dag.jobid(job),
            " ".join([job.rule.name, *map(str, job.wildcards)]),
            job.resources.get("estimated_s"),
            [Path(file) for file in job.products()],
        )
        for job in workflow.dag.needrun_jobs()
        if not job.rule.norun
    ]


def planned_of(workflow: Any, rules: list[Any]) -> list[tuple[str, tuple[str, ...], Any]]:
    """For each job of these rules that will run: its first output, its inputs, and its `given`."""
    return sorted(
        (str(job.output[0]), tuple(map(str, job.input)), job.params.get("given"))
        for job in _jobs_of(workflow, rules)
        if workflow.dag.needrun(job)
    )


def lower_priorities(workflow: Any, amounts: Mapping[str, float]) -> None:
    """By each job's first output. A rule's own `priority` cannot know which other jobs will run."""
    for job in workflow.dag.needrun_jobs():
        if job.output:
            workflow.dag._priority[job] -= round(amounts.get(str(job.output[0]), 0))


def all_outputs(workflow: Any) -> list[Path]:
    """Of every job behind the run's targets, whether it had to run or not."""
    return [Path(file) for job in workflow.dag.jobs for file in job.output]


# The log


def log_handlers(workflow: Any) -> list[Any]:
    return list(workflow.logger_manager.plugin_handlers)


def log(message: str, **fields: Any) -> None:
    """Send a record through Snakemake's log, so that it stays in order with the others."""
    logger.info(message, extra=fields)


class Kind(enum.Enum):
    """What a log record means to a brief account of the run."""

    STARTED = enum.auto()
    FINISHED = enum.auto()
    FAILED = enum.auto()
    COMMAND_FAILED = enum.auto()  # the same thread then sends FAILED for the command's job
    RUN_FAILED = enum.auto()  # it only says that some job has failed
    INTERRUPTED = enum.auto()
    ROUTINE = enum.auto()
    UNKNOWN = enum.auto()


class LogEntry(NamedTuple):
    kind: Kind
    job: int = -1
    name: str = ""
    logs: tuple[Path, ...] = ()
    cause: str = ""  # of a failure, as far as Snakemake knows it
    signal: str = ""  # the name of the signal that ended a command


# The first words of Snakemake's messages. A text that changes is shown, never lost.
TEXTS = {
    Kind.INTERRUPTED: ("Terminating processes on user request",),
    Kind.RUN_FAILED: (
        "At least one job did not complete successfully",
        "Exiting because a job execution failed",
    ),
    Kind.ROUTINE: (
        "Assuming unrestricted shared filesystem usage",
        "Building DAG of jobs",
        "Cleaning up SLURM log files",
        "Complete log",
        "Conda environments: ignored",
        "Elapsed time",
        "Job rate limit reached",
        "Removing output files of failed job",
        "SLURM run ID",
        "Select jobs to execute",
        "Shutting down",
        "Singularity containers: ignored",
        "Submitted ",
        "Using shell",
        "Waiting at most",
    ),
}
SUBMITTED_TO_SLURM = "has been submitted with SLURM jobid"
_ROUTINE_EVENTS = (
    LogEvent.GROUP_INFO,
    LogEvent.JOB_STARTED,
    LogEvent.PROGRESS,
    LogEvent.RESOURCES_INFO,
    LogEvent.RULEGRAPH,
    LogEvent.RUN_INFO,
    LogEvent.SHELLCMD,
    LogEvent.WORKFLOW_STARTED,
)
_COMMAND_FAILED = re.compile(
    r"RuleException:\nCalledProcessError in [^\n]*\nCommand .*"
    r" (?:returned non-zero exit status (\d+)|died with <Signals\.\w+: (\d+)>)\."
    r"(?:\s*File [^\n]*, in (?:execute|_run_forked))*\s*",  # the end of a traceback
    re.S,
)
# A shell reports a signal as an exit status of 128 plus its number.
_SIGNALS = {128 + each.value: each.name for each in signal.Signals}


def _job_entry(kind: Kind, record: Any) -> LogEntry:
    name = " ".join([record.rule_name, *map(str, getattr(record, "wildcards", {}).values())])
    cause = (record.rule_msg or "").strip() if kind is Kind.FAILED else ""
    return LogEntry(kind, record.jobid, name, tuple(map(Path, record.log)), cause)


def understand(record: logging.LogRecord) -> LogEntry:
    event, message = getattr(record, "event", None), record.getMessage()
    if event == LogEvent.JOB_INFO:
        return _job_entry(Kind.STARTED, record)
    if event == LogEvent.JOB_ERROR:
        return _job_entry(Kind.FAILED, record)
    if event == LogEvent.JOB_FINISHED:
        return LogEntry(Kind.FINISHED, vars(record)["job_id"])
    if ended := _COMMAND_FAILED.fullmatch(message):
        status = int(ended[1]) if ended[1] else 128 + int(ended[2])
        name = _SIGNALS.get(status, "")
        cause = f"it was killed by {name}" if name else f"its command exited with status {status}"
        return LogEntry(Kind.COMMAND_FAILED, cause=cause, signal=name)
    for kind in (Kind.INTERRUPTED, Kind.RUN_FAILED):
        if message.removeprefix("WorkflowError:\n").startswith(TEXTS[kind]):
            return LogEntry(kind)
    routine = message.startswith(TEXTS[Kind.ROUTINE]) or SUBMITTED_TO_SLURM in message
    if record.levelno < logging.WARNING and (routine or event in _ROUTINE_EVENTS):
        return LogEntry(Kind.ROUTINE)
    return LogEntry(Kind.UNKNOWN)
