"""Short hashes of parameters and of code, which decide what is stale."""

import ast
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

_PACKAGE = "stdp_assemblies"
_ROOT = Path(__file__).parent.parent.parent
# These move values and files around but compute no result.
_NEUTRAL = tuple(
    f"{_PACKAGE}.{name}"
    for name in (
        "config",
        "errors",
        "results.fingerprint",
        "results.labels",
        "results.migration",
        "results.spill",
        "results.storage",
    )
)
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def digest(value: Any) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:12]


def _source(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


def _spelled(node: Any) -> Any:
    """A syntax tree, alike in every version of Python, which `ast.dump` and `unparse` are not."""
    if isinstance(node, list):
        return [_spelled(each) for each in node]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["f", *(_spelled(each) for each in node.values if getattr(each, "value", 0) != "")]
    if isinstance(node, ast.AST):
        fields = {name: _spelled(value) for name, value in ast.iter_fields(node) if value}
        return [type(node).__name__, fields]
    return node


def code_digest(tree: ast.AST) -> str:
    return digest(_spelled(tree))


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
    return code_digest(tree), frozenset(ours)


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
def fingerprint(*modules: str) -> str:
    """Of modules such as "simulation.trial", with all that they import from this package."""
    full = (f"{_PACKAGE}.{module.removeprefix(_PACKAGE + '.')}" for module in modules)
    return digest({name: _parse(name)[0] for module in full for name in dependencies(module)})
