"""A folder in which Snakemake runs: the checkout, or one that `init` has made."""

import os
from collections.abc import Iterable
from pathlib import Path

from stdp_assemblies.errors import StorageError

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the workflow; an editable install finds it in the checkout.
BUNDLE = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent.parent
# The Snakefile of every workspace imports this name.
SNAKEFILE = BUNDLE / "Snakefile"

_MAIN_CONFIG = Path("config/config.yaml")
_WORKSPACE_SNAKEFILE = """\
# The rules come from the installed package, so that they are upgraded with it.
from stdp_assemblies.workflow.workspace import SNAKEFILE


include: str(SNAKEFILE)


# An included file cannot set the default target.
rule default:
    default_target: True
    input:
        rules.all.input,
"""


def workspace_files(others: Iterable[str | Path]) -> list[Path]:
    """The configuration files of a run in the current folder, in order."""
    return [_MAIN_CONFIG] * _MAIN_CONFIG.exists() + [Path(file) for file in others]


def create_workspace(folder: Path) -> list[Path]:
    """Write what is missing. Returns the files that were there already."""
    contents = {Path("Snakefile"): _WORKSPACE_SNAKEFILE.encode()}
    for pattern in ("config/*.*", "workflow/profiles/*/*.*", "results/README.md"):
        contents |= {path.relative_to(BUNDLE): path.read_bytes() for path in BUNDLE.glob(pattern)}
    kept = []
    for relative, content in sorted(contents.items()):
        target = folder / relative
        if os.path.lexists(target):
            kept.append(target)
            continue
        created = False
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as file:
                created = True
                file.write(content)
        except OSError as error:
            if created:
                target.unlink()
            raise StorageError(f"cannot create {target}: {error.strerror}") from None
    return kept
