"""Records which of the package's files each job runs, and which ones each fingerprint covers.

Python imports this at its start if the folder is on PYTHONPATH. The records go to TRACE_FOLDER.
"""

import atexit
import builtins
import json
import os
import sys
import threading
import uuid
from pathlib import Path


def write(kind, record):
    path = Path(os.environ["TRACE_FOLDER"], f"{uuid.uuid4().hex}.{kind}.json")
    path.write_text(json.dumps(record))


def trace_job():
    ran, plain_import = set(), builtins.__import__

    def note(frame, *_):
        ran.add(frame.f_globals.get("__name__"))

    # A module that is only imported shapes no result, and tracing imports would be slow.
    def untraced_import(*arguments, **options):
        before = sys.gettrace()
        sys.settrace(None)
        try:
            return plain_import(*arguments, **options)
        finally:
            sys.settrace(before)

    def finish():
        sys.settrace(None)
        # No trace sees compiled code, so a module that holds any counts as run.
        for name, module in list(sys.modules.items()):
            is_ours = name.startswith("stdp_assemblies")
            if is_ours and {"inlined", "subroutine", "compiled"} & set(vars(module)):
                ran.add(name)
        modules = [name for name in ran if str(name).split(".")[0] == "stdp_assemblies"]
        script = f"stdp_assemblies.scripts.{Path(sys.argv[0]).name.split('.')[-2]}"
        job = sys.modules["__main__"].snakemake
        write("job", {"rule": job.rule, "code": job.params.get("code"), "ran": [script, *modules]})

    builtins.__import__ = untraced_import
    atexit.register(finish)
    threading.settrace(note)
    sys.settrace(note)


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
    trace_job()
else:
    record_fingerprints()
