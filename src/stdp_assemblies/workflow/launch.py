"""From Snakemake's command line, or a host's `config`, to a validated configuration."""

import copy
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from stdp_assemblies.config.builtin import BUNDLE
from stdp_assemblies.config.schema import Config
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.loading.loader import load
from stdp_assemblies.workflow import snakemake_internals as internals
from stdp_assemblies.workflow.cost import size_conflicts
from stdp_assemblies.workflow.messages import say, stop
from stdp_assemblies.workflow.sources import differing, files_and_values, ours

_LAST_ONE_WINS = (("--configfile", "--configfiles"), ("--config", "-C"))


def _refuse_repeated_flags() -> None:
    for spellings in _LAST_ONE_WINS:
        if sum(flag in spellings for flag in internals.typed_flags()) > 1:
            stop(f"Snakemake keeps only the last {spellings[0]}; list all values after one flag")


def _export_profiles_folder(home: Path) -> None:
    """A profile's commands run in the folder of --directory, and find their scripts by this."""
    folders = [folder / "workflow/profiles" for folder in (home, Path.cwd(), BUNDLE)]
    # A workspace from an earlier release lacks the newer script.
    found = next((f for f in folders if (f / "generic/pbs-submit.sh").exists()), folders[0])
    os.environ["STDP_ASSEMBLIES_PROFILES"] = str(found.absolute())


def _warn_of_later_settings(workflow: Any, config: Mapping[str, Any]) -> None:
    read = copy.deepcopy(ours(config))

    def compare() -> None:
        if late := differing(ours(config), read):
            say(
                f"warning: {', '.join(late)}: set after stdp-assemblies was included, and so "
                "without effect; move `configfile:` above the `include:`"
            )

    internals.before_judging(workflow, compare)


def launch(workflow: Any, config: Mapping[str, Any]) -> Config:
    """A fault ends the run before anything is touched. `config` is the Snakefile's own."""
    run = internals.invocation(workflow)
    if not run.is_module:
        _refuse_repeated_flags()
        _warn_of_later_settings(workflow, config)
    internals.allow_spaces_in_python_path()
    _export_profiles_folder(run.home)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            loaded = load(*files_and_values(run, config), size_conflicts)
        except ConfigError as error:
            stop(error)
    for warning in caught:
        say(f"warning: {warning.message}")
    return loaded


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


def for_report(files: list[str]) -> list[str]:
    """`snakemake --report` fails on a missing file, so there a target is what has been made."""
    flags = set(internals.typed_flags())
    if {"--report", "--reporter"} & flags and "--report-after-run" not in flags:
        return [file for file in files if Path(file).exists()]
    return files
