"""The files that ship with the package, and the experiments and sweeps that they define."""

import functools
from pathlib import Path
from typing import Any

from stdp_assemblies.config.merging import merge
from stdp_assemblies.config.reading import read_file
from stdp_assemblies.errors import ConfigError

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the workflow; an editable install finds it in the checkout.
BUNDLE = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent.parent
EXAMPLES = sorted(BUNDLE.glob("examples/*.yaml"))


@functools.cache
def built_in() -> dict[str, Any]:
    """The experiments, sweeps, examples and ranges that ship with the package, not validated."""
    problems: list[str] = []
    settings: dict[str, Any] = {"experiments": {}, "sweeps": {}}
    for path in (BUNDLE / "config/builtin.yaml", BUNDLE / "config/robustness.yaml", *EXAMPLES):
        settings = merge(settings, read_file(path, problems))
    if problems:
        raise ConfigError("\n".join(problems))
    return settings


@functools.cache
def example_names() -> list[str]:
    names = [*built_in()["experiments"], *built_in()["sweeps"]]
    return [name for name in names if name.startswith("example_")]
