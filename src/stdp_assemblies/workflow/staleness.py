"""Staleness by content, where Snakemake would go by dates or not know."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stdp_assemblies.config.builtin import BUNDLE
from stdp_assemblies.results.fingerprint import fingerprint, identity
from stdp_assemblies.workflow import snakemake_internals as internals
from stdp_assemblies.workflow.side_files import checkpoint_of, with_recordings
from stdp_assemblies.workflow.stamps import is_current

_LONG_AGO = 10**9  # the year 2001, which every file system can store


def made_from(given: Callable[[Any], Any], *modules: str | Callable[[Any], str]) -> dict[str, Any]:
    """The parameters of a rule. Its job reruns if what it is given or its code has changed.

    `given` turns the wildcards into a model, parts of models, or plain settings. `modules` are the
    job's script and what that imports by name. They may be functions of the wildcards too.
    """
    return {
        # Snakemake neither compares nor records a function of `threads`.
        "given": lambda w, threads: given(w),
        "identity": lambda w: identity(given(w)),
        "code": lambda w: fingerprint(*(each(w) if callable(each) else each for each in modules)),
    }


def undated_script(name: str) -> str:
    """A copy of workflow/scripts/NAME.py that is older than any result.

    Snakemake would rerun a job whose script was touched or installed anew. The parameter `code`
    stands in for that date.
    """
    script = BUNDLE / f"workflow/scripts/{name}.py"
    text = script.read_bytes()
    copy = Path(".snakemake/undated", hashlib.sha256(text).hexdigest()[:12], script.name).absolute()
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        # Another job may be reading it already.
        (scratch := copy.with_suffix(f".{os.urandom(4).hex()}")).write_bytes(text)
        scratch.replace(copy)
    if copy.stat().st_mtime > _LONG_AGO:
        os.utime(copy, (_LONG_AGO, _LONG_AGO))
    return str(copy).replace("{", "{{").replace("}", "}}")


def _stored_points(params: Any) -> list[Path]:
    return [Path(file) for file in params.get("stored_points") or ()]


def forget_forced_points(workflow: Any, rules: list[Any]) -> None:
    """For the start of a run. A job cannot tell if it was forced: on a cluster, they all are."""
    for params in internals.forced_parameters(workflow, rules):
        for path in _stored_points(params):
            path.unlink(missing_ok=True)


def _side_files(output: Path, params: Any) -> list[Path]:
    of_checkpoint = with_recordings(checkpoint_of(output))
    return [*_stored_points(params), *of_checkpoint, output.with_suffix(".so_far.nc")]


def judge_by_content(workflow: Any, rules: list[Any]) -> None:
    """The rules of a user or of a host keep Snakemake's ways."""
    # Snakemake takes a result for current if it came without its record in .snakemake/.
    internals.judge_unrecorded(workflow, rules, is_current)
    internals.delete_with_outputs(workflow, rules, _side_files)
