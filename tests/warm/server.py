"""Stands in for a new Python process, with a copy of one that has imported the libraries already.

The tests start hundreds of Snakemake runs and jobs, and those imports would take most of their
time. This package itself is never imported beforehand, so each process reads the code on its path.
The program `python` in this folder sends the requests. The server ends when its input is closed.
"""

import atexit
import contextlib
import gc
import importlib
import marshal
import os
import runpy
import select
import signal
import socket
import sys
from pathlib import Path

LIBRARIES = """
    matplotlib.backends.backend_agg matplotlib.backends.backend_pdf matplotlib.figure
    fontTools.subset nbformat networkx numba pydantic scipy.interpolate scipy.optimize scipy.stats
    smart_open snakemake.cli snakemake.report.html_reporter snakemake.script xarray
"""


def import_libraries():
    gc.disable()
    for name in LIBRARIES.split():
        importlib.import_module(name)
    sys.modules["numba"].njit(lambda: None)()  # it loads most of itself at its first use
    assert "stdp_assemblies" not in sys.modules
    gc.freeze()
    gc.enable()


def collect_finished():
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def wait_for_request(address):
    """Returns only in a new process, with the connection that it is to serve."""
    listener = socket.create_server(address, family=socket.AF_UNIX)
    import_libraries()
    print("ready", flush=True)
    # Collecting the finished processes counts their CPU time as this one's.
    signal.signal(signal.SIGCHLD, lambda *_: collect_finished())
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return connection
        connection.close()
    os._exit(0)


def take_over(connection):
    """Returns the command's arguments in a new process, whose exit status the client then gets."""
    _, streams, *_ = socket.recv_fds(connection, 1, 3)
    with connection, connection.makefile("rb") as request:
        arguments, folder, environment, path = marshal.load(request)
        if worker := os.fork():
            status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
            connection.sendall(str(status).encode())
            os._exit(0)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:1] = path
    return arguments


def run(arguments):
    """Like `python SCRIPT ...` or `python -m MODULE ...`."""
    sys.executable = str(Path(__file__).with_name("python"))
    sys.orig_argv = [sys.executable, *arguments]
    sys.dont_write_bytecode = bool(os.environ.get("PYTHONDONTWRITEBYTECODE"))
    sys.modules.pop("sitecustomize", None)
    importlib.import_module("site").execsitecustomize()
    main = sys.modules["__main__"] = type(sys)("__main__")
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        runpy._run_module_as_main(arguments[1])  # as Python does; `run_module` undoes too much
    else:
        sys.argv = arguments
        sys.path.insert(0, str(Path(arguments[0]).parent))
        main.__file__ = arguments[0]
        exec(compile(Path(arguments[0]).read_bytes(), arguments[0], "exec"), vars(main))


def end_without_teardown(status):
    """Dismantling the libraries would take longer than most jobs. This runs after all else."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status[0])


def serve(address):
    status = [1]
    atexit.register(end_without_teardown, status)
    try:
        run(take_over(wait_for_request(address)))
        status[0] = 0
    except SystemExit as ending:
        status[0] = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
        raise


serve(sys.argv[1])
