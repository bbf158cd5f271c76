"""Reading what jobs write while they run: their logs and their standard error."""

import contextlib
import os
from pathlib import Path


class JobLog:
    """The log of one attempt. A queued job leaves the previous log in place until it starts."""

    def __init__(self, path: Path | None, submitted: float) -> None:
        self.path, modified = path, self._modified(path)
        # Later, only a change counts, since a file server's clock may be behind ours.
        self.old = modified if modified is not None and modified < submitted else None

    @staticmethod
    def _modified(path: Path | None) -> float | None:
        try:
            return path.stat().st_mtime if path else None
        except OSError:
            return None

    def text(self) -> str:
        if self.path is None or self._modified(self.path) == self.old:
            return ""
        try:
            return self.path.read_text("utf-8", "replace")
        except OSError:
            return ""


class CollectedStderr:
    """A file for the standard error of local jobs, which would otherwise write over the bar."""

    def __init__(self) -> None:
        self.path: Path | None = None
        self.position = 0

    def create(self) -> Path:
        path = Path(f".snakemake/log/jobs-{os.getpid()}.stderr").absolute()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("")
        self.path = path
        return path

    def new_text(self, whole_lines: bool = False) -> str:
        data = b""
        if self.path:
            with contextlib.suppress(OSError), self.path.open("rb") as file:
                file.seek(self.position)
                data = file.read()
        if whole_lines:
            data = data[: data.rfind(b"\n") + 1]
        self.position += len(data)
        return data.decode("utf-8", "replace").rstrip()

    def remove(self) -> None:
        if self.path:
            with contextlib.suppress(OSError):
                self.path.unlink()
