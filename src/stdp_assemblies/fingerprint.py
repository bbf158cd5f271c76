"""Short hashes of parameters and of code, which decide what is stale."""

import ast
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

_PACKAGE = "stdp_assemblies"
_ROOT = Path(__file__).parent.parent
# These move values and files around but compute no result.
_NEUTRAL = tuple(
    f"{_PACKAGE}.{name}" for name in ("config", "errors", "fingerprint", "labels", "storage")
)
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:12]


def _source(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@functools.cache
def _parse(module: str) -> tuple[str, frozenset[str]]:
    """A hash of a module without comments, docstrings and layout, and the modules it imports."""
    tree = ast.parse(_source(module).read_bytes())
    imports: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports.update([node.module, *(f"{node.module}.{alias.name}" for alias in node.names)])
        elif isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    ours = (name for name in imports if name.startswith(_PACKAGE) and _source(name).is_file())
    return digest(ast.unparse(tree)), frozenset(ours)


def dependencies(module: str) -> set[str]:
    """The module and all that it imports from this package, directly or not."""
    found, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in found and not name.startswith(_NEUTRAL):
            found.add(name)
            pending.extend(_parse(name)[1])
    return found


@functools.cache
def code_fingerprint(module: str) -> str:
    return digest({name: _parse(name)[0] for name in dependencies(module)})
