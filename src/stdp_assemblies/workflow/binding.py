"""Turns a plan into the functions of wildcards that Snakemake rules take."""

import functools
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from stdp_assemblies.config.loading import load_config
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.fingerprint import canonical, code_fingerprint
from stdp_assemblies.workflow.plan import Job, Plan
from stdp_assemblies.workflow.workspace import workspace_files

# The interpreter's path is not in the command: moving an environment makes no result stale.
COMMAND = (
    '"$STDP_ASSEMBLIES_PYTHON" -m stdp_assemblies.workflow.job {params.job:q} --threads {threads} '
    "--checkpoint-ms {resources.checkpoint_ms} --log {log:q} --output {output:q}"
)
_TIME_MARGIN, _MEMORY_MARGIN = 2, 1.3


def make_plan(files: Iterable[str | Path], overrides: Mapping[str, Any]) -> Plan:
    """Validate what Snakemake was given. A fault ends the run before anything is touched."""
    os.environ["STDP_ASSEMBLIES_PYTHON"] = sys.executable
    overrides = dict(overrides)
    # Snakemake opens a --configfile as UTF-8 before any workflow code runs; it leaves this alone.
    if extra := overrides.pop("file", None):
        files = [*files, str(extra)]
    try:
        plan = Plan(load_config(*workspace_files(files), overrides=overrides))
    except ConfigError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(1) from None
    for message, names in plan.warnings.items():
        print(f"warning: {message} (in {', '.join(names)})", file=sys.stderr)
    return plan


class Bound:
    """One rule's view of the plan."""

    def __init__(self, describe: Callable[..., Job]) -> None:
        self._describe = functools.cache(describe)

    def given(self, **wildcards: str) -> "Bound":
        return Bound(functools.partial(self._describe, **wildcards))

    def _job(self, wildcards: Any) -> Job:
        return self._describe(**dict(wildcards.items()))

    def inputs(self, wildcards: Any) -> list[str]:
        paths = (path for group in self._job(wildcards).inputs.values() for path in group)
        return sorted(set(paths))

    def job(self, wildcards: Any) -> str:
        """Snakemake compares parameters as unnamed reprs, so it gets one sorted JSON string."""
        job = self._job(wildcards)
        code = [code_fingerprint(f"stdp_assemblies.{module}") for module in job.modules]
        return canonical({"stage": job.stage, "code": code, "inputs": job.inputs, **job.settings})

    def runtime(self, wildcards: Any, attempt: int) -> int:
        return attempt * math.ceil(5 + _TIME_MARGIN * self._job(wildcards).cost.seconds / 60)

    def memory(self, wildcards: Any, attempt: int) -> int:
        return attempt * math.ceil(_MEMORY_MARGIN * self._job(wildcards).cost.megabytes)

    def checkpoint(self, wildcards: Any) -> int:
        """A resource, not a parameter, because it changes no result."""
        return math.ceil(1000 * min(self._job(wildcards).checkpoint_s, 1e6))


class Jobs(dict[str, Bound]):
    """Each rule's view, by the name of the plan's method."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def __missing__(self, name: str) -> Bound:
        return self.setdefault(name, Bound(getattr(self.plan, name)))
