"""Records which of the package's files each job runs, and which ones each fingerprint covers.

Python imports this at its start if the folder is on PYTHONPATH. The records go to TRACE_FOLDER.
"""

import ast
import atexit
import builtins
import json
import marshal
import os
import re
import sys
import uuid
import zlib
from importlib.machinery import SourceFileLoader
from pathlib import Path

USES_NUMBA = re.compile(rb"^(from|import) \S*(numba|lowlevel)", re.M)


def write(kind, record):
    path = Path(os.environ["TRACE_FOLDER"], f"{uuid.uuid4().hex}.{kind}.json")
    path.write_text(json.dumps(record))


class Marker(ast.NodeTransformer):
    """Makes a module, and each function in it, call `__ran__` with the module's name."""

    CALL = "__ran__(__name__)"

    def visit_Module(self, node):
        self.generic_visit(node).body.append(ast.parse(self.CALL).body[0])
        return node

    def visit_FunctionDef(self, node):
        after_docstring = int(ast.get_docstring(node) is not None)
        self.generic_visit(node).body.insert(after_docstring, ast.parse(self.CALL).body[0])
        return node

    def visit_Lambda(self, node):
        call = ast.parse(self.CALL, mode="eval").body
        node.body = ast.BoolOp(ast.Or(), [call, self.visit(node.body)])
        return node


def mark_own_modules(ran, server):
    """Python's own tracing would slow the libraries too, and so double the time of a job."""
    plain_code = SourceFileLoader.get_code

    def get_code(loader, name):
        if name.split(".")[0] != "stdp_assemblies":
            return plain_code(loader, name)
        source = loader.get_data(loader.path)
        if USES_NUMBA.search(source):  # compiled code cannot be marked, so it counts as run
            if os.getpid() == server:
                raise ImportError("each job must import this itself")
            ran.add(name)
            return plain_code(loader, name)
        kept = Path(os.environ["TRACE_FOLDER"], f"{name}.{zlib.crc32(source)}.code")
        if not kept.exists():
            tree = ast.fix_missing_locations(Marker().visit(ast.parse(source)))
            scratch = kept.with_name(uuid.uuid4().hex)
            scratch.write_bytes(marshal.dumps(compile(tree, loader.path, "exec")))
            scratch.replace(kept)
        return marshal.loads(kept.read_bytes())

    SourceFileLoader.get_code = get_code


def trace_jobs(server=None):
    """This process is a job, or else the `server` of which the jobs are copies."""
    ran, only_imported, plain_import = set(), set(), builtins.__import__

    # A module that is only imported shapes no result.
    def untraced_import(*arguments, **options):
        before, builtins.__ran__ = builtins.__ran__, only_imported.add
        try:
            return plain_import(*arguments, **options)
        finally:
            builtins.__ran__ = before

    def finish():
        ran.discard("__main__")  # the server's own functions
        script = f"stdp_assemblies.scripts.{Path(sys.argv[0]).name.split('.')[-2]}"
        job = sys.modules["__main__"].snakemake
        write("job", {"rule": job.rule, "code": job.params.get("code"), "ran": [script, *ran]})

    mark_own_modules(ran, server)
    os.register_at_fork(after_in_child=ran.clear)
    builtins.__ran__, builtins.__import__ = ran.add, untraced_import
    atexit.register(finish)


def record_fingerprints():
    from stdp_assemblies.results import fingerprint

    covered, plain_digest = {}, fingerprint.digest

    def digest(value):
        result = plain_digest(value)
        if isinstance(value, dict) and all(key.startswith("stdp_assemblies") for key in value):
            covered[result] = list(value)
        return result

    fingerprint.digest = digest
    atexit.register(write, "fingerprints", covered)


if ".snakemake/scripts/" in sys.orig_argv[-1]:
    trace_jobs()
elif sys.orig_argv[-1].endswith(".fork_server"):
    trace_jobs(os.getpid())
else:
    record_fingerprints()
