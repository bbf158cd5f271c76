"""SciPy's sequential quadratic programming (SLSQP) on the margins, from one starting point."""

import contextlib
import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.calibration.conditions import REQUIRED
from stdp_assemblies.paper.calibration.margins import (
    GOALS,
    GROUPS,
    NAMES,
    Margins,
    bounded,
    shortfalls,
)
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.studies.points import Remember, joined

_log = logging.getLogger(__name__)
# As shares of a parameter's range.
_DIFFERENCE, _SCALE, _SCATTER_OF_STARTS = 0.01, 0.08, 0.05
# As margins: how far beyond its goal a claim holds easily, and where its cost starts to level off.
_EASY = 0.4
_KNEE = 3 * GOALS
_WEIGHTS = np.array([10 if name in REQUIRED else 1 for name in NAMES])


class _OutOfSteps(Exception):
    """SLSQP limits its iterations, but not the points that it tries within one."""


def cost(allowances: Floats) -> float:
    """It levels off, so that the search gives up one claim rather than miss many narrowly."""
    return float(_WEIGHTS @ np.log1p(allowances / _KNEE))


def cost_slopes(allowances: Floats) -> Floats:
    return _WEIGHTS / (_KNEE + allowances)


def _start(usual: Floats, number: int) -> Floats:
    scatter = np.random.default_rng(number).uniform(-1, 1, usual.size) * _SCATTER_OF_STARTS
    return np.clip(usual + scatter * (number > 0), _DIFFERENCE, 1 - _DIFFERENCE)


def _slopes(margins: Margins, position: Floats, here: Floats) -> Floats:
    """Of the margins, [claim, parameter]. A group in which all hold easily is left at zero."""
    close = dict(zip(NAMES, here < GOALS + _EASY, strict=True))
    groups = [group for group, names in GROUPS.items() if any(close[name] for name in names)]
    slopes = np.zeros((here.size, position.size))
    for axis, unit in enumerate(np.eye(position.size) if groups else ()):
        step = _DIFFERENCE if position[axis] < 0.5 else -_DIFFERENCE
        there = margins.at(position + step * unit, groups)
        known = np.isfinite(here) & np.isfinite(there)
        slopes[known, axis] = (there[known] - here[known]) / step
    return slopes


def point(remember: Remember, config: Mapping[str, Any], number: int, steps: int) -> xr.Dataset:
    """Every position that the search with this number tried. Search 0 is not scattered.

    It is deterministic. After an interruption it starts again, finds its margins stored, and so
    reaches the place where it stopped within seconds.

    Not all claims need hold together. So the unknowns are the position and an allowance for each
    claim, every margin plus its allowance must reach its goal, and the allowances have a cost.
    """
    margins = Margins(config, remember)
    start, tried = _start(margins.space.start, number), dict[tuple[float, ...], Floats]()
    size, count = start.size, len(NAMES)

    def position(unknowns: Floats) -> Floats:
        return np.clip(_SCALE * unknowns[:size], 0, 1)

    def judged(unknowns: Floats) -> Floats:
        if (key := tuple(position(unknowns))) not in tried:
            if len(tried) == steps:
                raise _OutOfSteps
            tried[key] = margins.at(position(unknowns))
            held = (tried[key] > 0).sum()
            _log.info("step %d of %d: %d of %d hold", len(tried), steps, held, count)
        return tried[key]

    def excess_slopes(unknowns: Floats) -> Floats:
        if len(tried) == steps:
            raise _OutOfSteps
        slopes = _slopes(margins, position(unknowns), judged(unknowns))
        return np.hstack([_SCALE * slopes, np.eye(count)])

    with contextlib.suppress(_OutOfSteps):
        minimize(
            lambda unknowns: cost(unknowns[size:]),
            np.append(start / _SCALE, shortfalls(judged(start / _SCALE))),
            method="SLSQP",
            jac=lambda unknowns: np.append(np.zeros(size), cost_slopes(unknowns[size:])),
            bounds=[(0, 1 / _SCALE)] * size + [(0, None)] * count,
            constraints={
                "type": "ineq",
                "fun": lambda unknowns: bounded(judged(unknowns)) + unknowns[size:] - GOALS,
                "jac": excess_slopes,
            },
            options={"maxiter": steps, "ftol": 1e-3},
        )
    return dataset(
        {
            "position": labelled(("step", "parameter"), list(tried), "1", "place in the range"),
            "margin": labelled(
                ("step", "claim"), list(tried.values()), "1", "positive if it holds"
            ),
        },
        step=labelled("step", range(len(tried)), "1", "step of the search"),
        parameter=labelled("parameter", list(margins.space.free), "1", "key of its range"),
        claim=labelled("claim", NAMES, "1", "id of the claim or condition"),
    )


def best(batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """Of the positions that meet REQUIRED, the one where most claims hold, and most safely."""
    tried = (
        joined(batches).stack(tried=("point", "step"), create_index=False).transpose("tried", ...)
    )
    tried = tried.isel(tried=(tried["margin"].sel(claim=list(REQUIRED)) >= 0).all("claim").values)
    if not tried.sizes["tried"]:
        raise TheoryError(
            "no search found a network that meets the paper's premises, "
            "calibration.max_inhibitory_rate_hz, min_contrast, min_reinforcement, min_separation "
            "and max_training_ratio; relax one of those, raise calibration.steps, or set `start` "
            "in robustness.ranges"
        )
    ranks = [(-(row > 0).sum(), cost(shortfalls(row))) for row in tried["margin"].values]
    return tried.isel(tried=ranks.index(min(ranks)), drop=True)
