"""Records, beside a running trial, the beginnings of other trials that have the same spikes so far.

Such a *follower* gets a recorder of its own on the leading trial's network. Where the two protocols
part, the leader saves a checkpoint for it, exactly as the follower would have done itself.

A follower's file is empty at first. The leader locks it until the checkpoint is in its place, and
the follower deletes it when it starts. So a follower waits only for a leader that is ahead of it.
"""

import contextlib
import fcntl
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from stdp_assemblies.model.model import Model
from stdp_assemblies.simulation.recording import checkpoint
from stdp_assemblies.simulation.recording.recorder import Recorder
from stdp_assemblies.simulation.recording.spike_log import SpikeLog
from stdp_assemblies.simulation.recording.streams import Streams

# Its model, which records no voltages and no streams; how many phases of its protocol, or else of
# the leader's, are over when the two part; and its file.
Follower = tuple[Model, int, Path]


class _Beginning(NamedTuple):
    recorder: Recorder
    identity: str
    last_step: int
    path: Path
    lock: IO[bytes]


def _claimed(path: Path) -> IO[bytes] | None:
    """None if the follower has started already."""
    try:
        file = path.open("rb+")
    except OSError:
        return None
    with contextlib.suppress(OSError):  # where there are no locks, a follower does not wait
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return file


@contextlib.contextmanager
def awaited(path: Path | None) -> Iterator[Path | None]:
    """For the follower: its file, if a leader has filled it."""
    is_filled = False
    with contextlib.suppress(OSError):
        if path:
            with path.open("rb") as file, contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_SH)
            is_filled = path.stat().st_size > 0
    yield path if is_filled else None
    if path:
        path.unlink(missing_ok=True)


class Followers:
    def __init__(
        self, leader: Recorder, followers: Iterable[Follower], identity: Callable[[Model], str]
    ) -> None:
        self._leader, self._open = leader, list[_Beginning]()
        for model, phases, path in followers:
            if lock := _claimed(path):
                recorder = Recorder(model, leader.network, Streams(None))
                last = min(int(each.schedule.boundary_steps[phases]) for each in (leader, recorder))
                self._open.append(_Beginning(recorder, identity(model), last, path, lock))

    @property
    def _recorders(self) -> list[Recorder]:
        return [self._leader, *(each.recorder for each in self._open)]

    def next_stop(self, step: int) -> int:
        """Of the leader or any follower."""
        stops = (each.schedule.stops for each in self._recorders)
        return min(int(each[each.searchsorted(step, "right")]) for each in stops)

    @contextlib.contextmanager
    def log(self, step: int) -> Iterator[SpikeLog]:
        """The kernel writes into the log with the most room, and the others get a copy."""
        logs = [each.windows.log(step) for each in self._recorders]
        widest, *others = sorted(logs, key=lambda each: each.size[0] - each.step.size)
        first = int(widest.size[0])
        yield widest
        for log in others:
            count = min(widest.size[0] - first, log.step.size - log.size[0])
            new, place = slice(first, first + count), slice(log.size[0], log.size[0] + count)
            log.step[place], log.neuron[place] = widest.step[new], widest.neuron[new]
            log.size[0] += count

    def sample(self, step: int) -> None:
        """Record what is due, for the leader too, and hand over the beginnings that end here."""
        for recorder in self._recorders:
            recorder.sample(step)
        for each in (each for each in self._open if each.last_step == step):
            arrays = self._leader.network.arrays() | each.recorder.arrays(only_filled=True)
            checkpoint.save(each.path, each.identity, step, arrays, Streams(None))
            each.lock.close()
        self._open = [each for each in self._open if each.last_step > step]
