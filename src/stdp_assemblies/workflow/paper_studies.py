"""What the rules of the census, of `robustness` and of `calibrate` need to know of them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from stdp_assemblies.model.model import Model
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.paper.calibration import STRONGLY_COUPLED
from stdp_assemblies.paper.figures.catalog import FIGURES, WITH_CLAIMS
from stdp_assemblies.paper.robustness import trial_experiment
from stdp_assemblies.paper.settings import settings_of
from stdp_assemblies.studies.points import Point
from stdp_assemblies.workflow.batches import Study
from stdp_assemblies.workflow.layout import Layout
from stdp_assemblies.workflow.messages import reported, say

# The modules that are imported by name: to read the claims, and to judge them in theory.
CLAIMS = tuple(f"paper.figures.{name}.claims" for name in WITH_CLAIMS)
JUDGES = (*CLAIMS, *(f"paper.figures.{name}.numbers" for name in WITH_CLAIMS))
_NEEDED = (each for figure in WITH_CLAIMS for each in FIGURES[figure].experiments.items())
_AVERAGED = sorted({name for name, kinds in _NEEDED if "average" in kinds})
_SECONDS_PER_EXPERIMENT, _SECONDS_PER_SAMPLE, _SECONDS_PER_MARGINS = 15, 5, 3
_MARGINS_PER_INTERVAL = 5


def _numbered(count: int, seconds: float) -> dict[int, Point]:
    return {number: Point({"number": number}, number, seconds) for number in range(count)}


def _varied(files: Layout, names: Iterable[str], **unread: Any) -> dict[str, Any]:
    """The experiments, and the ranges over which they vary, without the `unread` keys."""
    models = {name: files.papers(name) for name in names}
    with reported():
        for model in models.values():
            settings_of(model)
    ranges = files.config.robustness.ranges
    return {
        "experiments": {name: model.for_theory() for name, model in models.items()},
        "ranges": {key: x.model_copy(update={"reason": "", **unread}) for key, x in ranges.items()},
    }


def _for_claims(files: Layout) -> dict[str, Any]:
    return {"studies": files.config.studies.model_dump(include={"coding_rest_minutes"})}


def sampling(files: Layout) -> dict[str, Any]:
    return _varied(files, _AVERAGED, start=None) | {"samples": files.config.robustness.samples}


def checking(files: Layout) -> dict[str, Any]:
    """Only these trials, which have a rest of their own, depend on the simulator's settings."""
    models = {name: files.papers(name) for name in _AVERAGED}
    rest = files.config.robustness.rest_minutes
    return sampling(files) | {"experiments": models, "rest_minutes": rest}


def checked(files: Layout, trial: str) -> Model:
    """The network and about the length of a trial that checks a sample."""
    model, own = files.papers(trial_experiment(int(trial))), files.config.robustness
    minutes = sum(phase.minutes for phase in model.phases if phase.c_within)
    if span := own.ranges.get("fig6_minutes"):
        minutes = max(minutes, span.high)
    return replace(model, protocol=(Phase(minutes=minutes + 1.1 * own.rest_minutes),))


def calibration(files: Layout) -> dict[str, Any]:
    """All that decides the margins at a position."""
    limits = files.config.calibration.model_dump(exclude={"searches", "steps"})
    return limits | _varied(files, [*_AVERAGED, *STRONGLY_COUPLED]) | _for_claims(files)


def _census(files: Layout) -> Study:
    own = files.config.studies
    points = _numbered(own.census_experiments, _SECONDS_PER_EXPERIMENT)
    store, shared = f"{files.root}/validation/census", {"seed": own.census_seed}
    return Study("paper.census.comparison", points, store, shared)


def _robustness(files: Layout) -> Study:
    folder, table = f"{files.root}/robustness", files.transfer(files.papers("asymmetric_trained"))
    return Study(
        "paper.robustness.stand_in",
        _numbered(files.config.robustness.samples, _SECONDS_PER_SAMPLE),
        f"{folder}/points",
        {"config": sampling(files) | _for_claims(files)},
        {"samples": f"{folder}/samples.nc", "transfer": table},
        JUDGES,
    )


def _space(files: Layout) -> Any:
    """Ranges that cannot be searched end the run before any job starts."""
    from stdp_assemblies.paper.calibration.space import Space

    with reported():
        return Space(calibration(files))


def _searches(files: Layout) -> Study:
    own, space = files.config.calibration, _space(files)
    for remark in space.moved_starts():
        say(f"warning: {remark}")
    return Study(
        "paper.calibration.search",
        _numbered(own.searches, _SECONDS_PER_MARGINS * own.steps * len(space.free)),
        f"{files.root}/calibration/searches",
        {"config": calibration(files), "steps": own.steps},
        imported=JUDGES,
    )


def _intervals(files: Layout) -> Study:
    return Study(
        "paper.calibration.intervals",
        _numbered(len(_space(files).free), _SECONDS_PER_MARGINS * _MARGINS_PER_INTERVAL),
        f"{files.root}/calibration/intervals",
        {"config": calibration(files)},
        {"chosen": f"{files.root}/calibration/chosen.nc"},
        JUDGES,
    )


STUDIES = {
    "paper/census": _census,
    "paper/robustness": _robustness,
    "paper/searches": _searches,
    "paper/intervals": _intervals,
}
