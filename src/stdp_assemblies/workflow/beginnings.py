"""Which of a run's trials begin alike, so that one can simulate those minutes for the others.

No job depends on another for this, and no result changes. The plan is in a temporary folder, and
`simulation.recording.followers` carries it out.
"""

import atexit
import functools
import os
import pickle
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from stdp_assemblies.model.model import Model, Sampling, Windows
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.results.fingerprint import identity
from stdp_assemblies.workflow import cost
from stdp_assemblies.workflow import snakemake_internals as internals
from stdp_assemblies.workflow.side_files import BEGINNINGS, beginning_of, checkpoint_of, plan_of

_LEAST_SAVED_SECONDS = 0.5  # a few times what it takes to hand over a beginning
_LEAST_INTERVAL_MINUTES = 0.05  # denser samples for its followers would slow the leader
_NEIGHBOURS = 8  # among the sorted protocols, in which a trial looks for a partner
_LOCAL_MEGABYTES = 1000  # for a leader's followers


class Beginning(NamedTuple):
    leader: str
    phases: int  # that are over, in one of the two protocols, when they part
    seconds: float  # that the follower saves
    megabytes: float  # that the leader needs for it


def _can_share(model: Model) -> bool:
    """A beginning holds none of the recordings that go to the disk as they come, or voltages."""
    sampling, windows = model.sampling, model.windows
    is_long = sampling.weights_every_minutes or sampling.chosen or windows.has_all_spikes
    is_dense = windows.voltages or sampling.interval_minutes < _LEAST_INTERVAL_MINUTES
    return not (is_long or is_dense)


@functools.cache
def _kind(phase: Phase) -> str:
    return identity(phase.model_copy(update={"minutes": 1}))


def _common(first: Model, second: Model) -> Iterator[Phase]:
    """The phases with which both begin. The last may go on for longer in one of them."""
    for one, other in zip(first.phases, second.phases, strict=False):
        if _kind(one) != _kind(other):
            return
        yield min(one, other, key=lambda each: each.minutes)
        if one.minutes != other.minutes:
            return


def _candidates(models: Mapping[str, Model]) -> Iterator[tuple[str, Beginning]]:
    """By follower. The longer trial leads, because it has to start first anyway."""
    names = sorted(models, key=lambda x: ([(_kind(p), p.minutes) for p in models[x].phases], x))
    added = functools.cache(lambda name, common: cost.beginning_cost(models[name], common))
    for number, name in enumerate(names):
        for other in names[number + 1 : number + 1 + _NEIGHBOURS]:
            leader, follower = sorted((name, other), key=lambda each: -models[each].minutes)
            if common := tuple(_common(models[leader], models[follower])):
                yield follower, Beginning(leader, len(common), *added(follower, common)[:2])


def shared_beginnings(models: Mapping[str, Model], on_cluster: bool) -> dict[str, Beginning]:
    """By follower, among trials that differ only in their protocols and recordings.

    A follower cannot lead as well, since it never simulates its beginning.
    """
    chosen, used = dict[str, Beginning](), dict[str, float]()
    for follower, each in sorted(_candidates(models), key=lambda pair: -pair[1].seconds):
        if each.seconds < _LEAST_SAVED_SECONDS:
            break
        if follower in chosen or follower in used or each.leader in chosen:
            continue
        room = cost.spare_megabytes(models[each.leader]) if on_cluster else _LOCAL_MEGABYTES
        if (megabytes := used.get(each.leader, 0) + each.megabytes) <= room:
            chosen[follower], used[each.leader] = each, megabytes
    return chosen


def share_beginnings(workflow: Any, rules: list[Any], results: str) -> dict[str, float]:
    """For the start of a run. Returns the seconds that each follower saves, by its output."""
    os.environ.pop(BEGINNINGS, None)
    groups = defaultdict[Any, dict[str, Model]](dict)
    for output, inputs, model in internals.planned_of(workflow, rules):
        if _can_share(model) and not checkpoint_of(output).exists():
            rest = replace(model, protocol=(), sampling=Sampling(), windows=Windows())
            groups[inputs, identity(rest)][output] = model  # the input files name the seed
    plans, saved = defaultdict(list), {}
    for models in groups.values():
        for follower, each in shared_beginnings(models, internals.uses_cluster(workflow)).items():
            plans[each.leader].append((follower, models[follower], each.phases))
            saved[follower] = each.seconds
    if not plans:
        return {}
    try:
        folder = Path(tempfile.mkdtemp(prefix=".beginnings-", dir=results)).absolute()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for leader, followers in plans.items():
            plan = [(model, phases, beginning_of(x, folder)) for x, model, phases in followers]
            plan_of(leader, folder).write_bytes(pickle.dumps(plan))
            for *_, path in plan:
                path.touch()
    except OSError:  # the trials will report a full disk
        return {}
    os.environ[BEGINNINGS] = str(folder)
    internals.lower_priorities(workflow, saved)
    return saved
