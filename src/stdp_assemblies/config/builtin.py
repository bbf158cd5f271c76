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


@functools.cache
def built_in() -> dict[str, Any]:
    """The experiments, the sweeps and the ranges of `robustness`, not yet validated."""
    problems: list[str] = []
    settings: dict[str, Any] = {"experiments": {}, "sweeps": {}}
    for name in ("builtin", "robustness"):
        settings = merge(settings, read_file(BUNDLE / f"config/{name}.yaml", problems))
    if problems:
        raise ConfigError("\n".join(problems))
    return settings
