"""Starts a local job as a copy of one process that has imported what the earlier jobs needed.

Imports would take most of a small job's time. The server runs no job itself, so each job begins
with fresh modules, as in a new process. Snakemake's side is `started`, and the server's is `serve`.
A request is a socket of its own, over which these lines of JSON pass:

    Snakemake:  the modules to import first, the script, its folder and its environment
    the job:    its process id, and on success the modules that it had to import
    its parent: its exit status
"""

import atexit
import contextlib
import functools
import gc
import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import types
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

# Libraries read these when they are imported, so all jobs of the server have one thread.
_THREAD_COUNTS = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_COUNTS}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"

_lock = threading.Lock()
_to_import: list[str] = []


def _send(connection: socket.socket, value: Any) -> None:
    with contextlib.suppress(OSError):  # the other side has been killed
        connection.sendall(f"{json.dumps(value)}\n".encode())


@functools.cache
def _server(python: str) -> tuple[subprocess.Popen[bytes], socket.socket]:
    requests, its_end = socket.socketpair()
    # No file in the user's folder may stand in for a library.
    environment = os.environ | _ONE_THREAD | {"PYTHONSAFEPATH": "1"}
    with its_end:
        process = subprocess.Popen(
            [python, "-m", __name__], stdin=its_end.fileno(), env=environment
        )
    atexit.register(process.wait)
    atexit.register(requests.close)
    return process, requests


def started(
    python: str, script: str, variables: Mapping[str, str]
) -> tuple[int, Callable[[], int]]:
    """The job's process id, or 0 if it could not start, and a function that awaits its status."""
    connection, its_end = socket.socketpair()
    with _lock, its_end:
        if _server(python)[0].poll() is not None:
            _server.cache_clear()
        server, requests = _server(python)
        with contextlib.suppress(OSError):  # it has just been killed, and so the job fails
            socket.send_fds(requests, [b"."], [its_end.fileno()])
        modules, _to_import[:] = [*_to_import], []
    _send(
        connection, [modules, script, str(Path.cwd()), {**os.environ, **_ONE_THREAD, **variables}]
    )

    def answers() -> Iterator[Any]:
        with connection, connection.makefile() as lines, contextlib.suppress(OSError, ValueError):
            yield from map(json.loads, lines)

    rest = answers()

    def status() -> int:
        for answer in rest:
            if isinstance(answer, int):
                return answer
            with _lock:
                _to_import.extend(answer)
        return server.poll() or 1

    return next(rest, 0), status


class _ImportLog(list[str]):
    """As a finder that finds nothing, it learns the order in which the imports begin."""

    def find_spec(self, name: str, *_: Any) -> None:
        self.append(name)


def _collect_ended(*_: Any) -> None:
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _await_request() -> tuple[socket.socket, list[Any]]:
    """Returns only in a copy of the server, which itself ends when Snakemake does."""
    requests = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGCHLD, _collect_ended)
    while received := socket.recv_fds(requests, 1, 1)[1]:
        connection = socket.socket(fileno=received[0])
        with connection.makefile() as lines:
            modules, *request = json.loads(lines.readline())
        for name in modules:
            with contextlib.suppress(Exception):  # a job that needs it will say why
                importlib.import_module(name)
        gc.freeze()
        if not os.fork():
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            requests.close()
            return connection, request
        connection.close()
    _collect_ended()
    os._exit(0)


def _run(script: str, folder: str, environment: dict[str, str]) -> None:
    """Like `python SCRIPT`."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir, sys.argv = None, [script]
    main = sys.modules["__main__"] = types.ModuleType("__main__")
    main.__file__ = script
    exec(compile(Path(script).read_bytes(), script, "exec"), vars(main))


def serve() -> None:
    gc.disable()
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    if on_ctrl_c != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # without a traceback
    connection, request = _await_request()
    if job := os.fork():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        _send(connection, os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
        os._exit(0)
    signal.signal(signal.SIGINT, on_ctrl_c)
    _send(connection, os.getpid())
    sys.meta_path.insert(0, imported := _ImportLog())
    _run(*request)
    _send(connection, [name for name in imported if name in sys.modules])


if __name__ == "__main__":
    serve()
