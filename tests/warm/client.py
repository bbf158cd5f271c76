"""Has server.py run a command with this process's streams, folder and environment."""

import marshal
import os
import socket
import sys

path = [each for each in os.environ.get("PYTHONPATH", "").split(os.pathsep) if each]
with socket.socket(socket.AF_UNIX) as server:
    server.connect(os.environ["WARM_SOCKET"])
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(marshal.dumps((sys.argv[1:], os.getcwd(), dict(os.environ), path)))  # noqa: PTH109
    status = int(server.recv(16))
if status < 0:
    os.kill(os.getpid(), -status)
sys.exit(status)
