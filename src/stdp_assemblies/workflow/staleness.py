"""Staleness by content, where Snakemake would go by dates or not know."""

import functools
import json
import sys
from pathlib import Path
from typing import Any

from stdp_assemblies.results.fingerprint import canonical

# Format 1 did not always record the code. These rules' results stay valid without it.
_KEPT_WITHOUT_CODE = ("network", "trial", "sweep_trial")


def is_current(path: Path, config: Any, code: str, code_needed: bool = True) -> bool:
    """Whether a result's own stamp shows this configuration and this code."""
    from netCDF4 import Dataset

    try:
        with Dataset(path) as stored:
            stored_code = json.loads(stored.versions).get("code", None if code_needed else code)
            return bool(stored.config == canonical(config) and stored_code == code)
    except (OSError, AttributeError, ValueError):
        return False


def _ignore_dates(workflow: Any) -> None:
    settings = workflow.dag_settings
    # The parameter `code` stands in for this trigger, which goes by a script's date.
    settings.rerun_triggers = frozenset(t for t in settings.rerun_triggers if t.name != "CODE")
    # Above this size, Snakemake takes a touched file for a changed one.
    workflow.dag.max_checksum_file_size = workflow.persistence.max_checksum_file_size = sys.maxsize


def _before_job(workflow: Any, rule: Any, wildcards: Any) -> list[str]:
    """An input function with no files: the only hook between parsing and judging a job."""
    _ignore_dates(workflow)
    # Snakemake takes a result for current if it came without its record in .snakemake/.
    output = rule.output[0].apply_wildcards(dict(wildcards.items()))
    if Path(output).exists() and not workflow.persistence.metadata(output):
        config, code = (
            each(wildcards) if callable(each) else each
            for each in (rule.params.get("config"), rule.params.get("code"))
        )
        if not is_current(Path(output), config, code, rule.name not in _KEPT_WITHOUT_CODE):
            workflow.dag.forcefiles.add(output)
    return []


def judge_by_content(workflow: Any) -> None:
    """Call this after the last rule."""
    for rule in workflow.rules:
        if rule.output and Path(rule.script or "").parent.name == "scripts":
            rule.set_input(functools.partial(_before_job, workflow, rule))
