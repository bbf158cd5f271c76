"""From Snakemake's command line to a validated configuration."""

import re
import shlex
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from stdp_assemblies.config.loading import load
from stdp_assemblies.config.schema import Config
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.workflow.cost import size_conflicts
from stdp_assemblies.workflow.messages import say, stop
from stdp_assemblies.workflow.workspace import workspace_files

_LAST_ONE_WINS = (("--configfile", "--configfiles"), ("--config", "-C"))


def _flags() -> list[str]:
    return [argument.partition("=")[0] for argument in sys.argv[1:]]


def _with_nulls(value: Any) -> Any:
    """`--config` leaves nested values as text, and only the schema's numbers parse themselves."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_nulls(each) for each in value]
    return None if value in ("null", "Null", "NULL", "~") else value


def launch(workflow: Any) -> Config:
    """A fault ends the run before anything is touched."""
    for spellings in _LAST_ONE_WINS:
        if sum(flag in spellings for flag in _flags()) > 1:
            stop(f"Snakemake keeps only the last {spellings[0]}; list all values after one flag")
    # Snakemake puts this into a script's shell command as it is, spaces and all.
    if Path(sys.executable).exists():
        sys.executable = shlex.quote(sys.executable)
    files, overrides = workflow.config_settings.configfiles, workflow.config_settings.config
    overrides = _with_nulls(overrides)
    # Snakemake opens a --configfile as UTF-8 before any workflow code runs; it leaves this alone.
    if extra := overrides.pop("file", None):
        files = [*files, str(extra)]
    home = Path(str(workflow.main_snakefile)).parent
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            config = load(workspace_files(files, home), overrides, size_conflicts)
        except ConfigError as error:
            stop(error)
    for warning in caught:
        say(f"warning: {warning.message}")
    return config


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


def for_report(files: list[str]) -> list[str]:
    """`snakemake --report` fails on a missing file, so there a target is what has been made."""
    if {"--report", "--reporter"} & set(_flags()) and "--report-after-run" not in _flags():
        return [file for file in files if Path(file).exists()]
    return files


def requested_files(workflow: Any, but: str) -> list[str]:
    """The files behind the targets on the command line, except those of one rule."""
    files = []
    for target in workflow.dag_settings.targets:
        if not workflow.is_rule(target):
            files.append(target)
        elif target != but:
            rule = workflow.get_rule(target)
            for each in rule.output or rule.input:
                files += each.callable(None) if each.is_callable() else [str(each)]
    return [file for file in files if file not in workflow.get_rule(but).output]
