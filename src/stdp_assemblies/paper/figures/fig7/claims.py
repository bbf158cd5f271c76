"""What the paper says of Figure 7.

The verdicts come from the consistent theory, which agrees with spikes. What the paper's own method
gives stands beside them.
"""

import functools
from collections.abc import Callable

import numpy as np
import xarray as xr

from stdp_assemblies.paper.claims.claims import Claim, Finding, Test, above, all_of, below
from stdp_assemblies.paper.claims.evidence import (
    NOTABLE,
    PAPER_REST_MINUTES,
    Timeline,
    relative_change,
)
from stdp_assemblies.results.parts import part

_LATE_MINUTES = 400
Readouts = Callable[[str], xr.Dataset]  # by network: its `gain`, `variance` and `information`


def _readouts(data: xr.Dataset, method: str, network: str) -> xr.Dataset:
    run = part(data, f"{method}_{network}")
    gain, variance = run["gain"], run["count_variance"]
    return xr.Dataset({"gain": gain, "variance": variance, "information": gain**2 / variance})


def _claim(figure: str, text: str, criterion: str) -> Callable[[Callable[..., Finding]], Claim]:
    def judged(test: Callable[[Timeline, Readouts], Finding], method: str) -> Test:
        return lambda data: test(Timeline.of(data), functools.partial(_readouts, data, method))

    return lambda test: Claim(
        figure, text, criterion, judged(test, "consistent"), paper_method=judged(test, "printed")
    )


def _grows(when: Timeline, course: xr.DataArray) -> Finding:
    later = when.end + PAPER_REST_MINUTES
    spans = (when.start, when.end), (when.end, later), (when.start, later)
    during, after, total = (relative_change(course, *span) for span in spans)
    margin = all_of(during / NOTABLE, after / NOTABLE, above(total, NOTABLE))
    return Finding(total, margin)


def _falls(when: Timeline, course: xr.DataArray, by: float = 0) -> Finding:
    fall = relative_change(course, when.end, when.end + _LATE_MINUTES)
    return Finding(fall, (-fall - by) / NOTABLE)


_GROWS = "it rises over training and over the next 100 min, in all by over 0.01 of itself (theory)"
_CHANGE = "its relative change over the 400 min after the time of training is"
_FALLS = f"{_CHANGE} negative (theory)"


@_claim("7B", "The gain rises during and after training", _GROWS)
def gain_rises(when: Timeline, readouts: Readouts) -> Finding:
    return _grows(when, readouts("trained")["gain"])


@_claim("7B", "The count variance rises during and after training", _GROWS)
def variance_rises(when: Timeline, readouts: Readouts) -> Finding:
    return _grows(when, readouts("trained")["variance"])


@_claim("7B", "Without training, the gain falls", _FALLS)
def gain_falls_untrained(when: Timeline, readouts: Readouts) -> Finding:
    return _falls(when, readouts("untrained")["gain"])


@_claim("7B", "Without training, the count variance falls", f"{_CHANGE} below −0.01 (theory)")
def variance_falls_untrained(when: Timeline, readouts: Readouts) -> Finding:
    return _falls(when, readouts("untrained")["variance"], by=NOTABLE)


@_claim("7B", "With frozen covariances, the gain falls after training", _FALLS)
def frozen_loses_gain(when: Timeline, readouts: Readouts) -> Finding:
    return _falls(when, readouts("frozen")["gain"])


@_claim("7D", "Fisher information rises during and after training", _GROWS)
def information_rises(when: Timeline, readouts: Readouts) -> Finding:
    return _grows(when, readouts("trained")["information"])


@_claim(
    "7D",
    "The trained network has more information than the untrained one",
    "its relative lead 100 min after training is over 0.01 (theory)",
)
def trained_beats_untrained(when: Timeline, readouts: Readouts) -> Finding:
    trained, untrained = (
        np.interp(when.end + PAPER_REST_MINUTES, course["time"], course)
        for course in (readouts(each)["information"] for each in ("trained", "untrained"))
    )
    lead = float(trained / untrained - 1)
    return Finding(lead, above(lead, NOTABLE))


@_claim(
    "7D",
    "The trained network overtakes the frozen-covariance one about 400 min after training",
    "minutes from the end of training until it first has more "
    "Fisher information lie in 300 to 500 (theory)",
)
def crossover(when: Timeline, readouts: Readouts) -> Finding:
    frozen = readouts("frozen")["information"]
    lead = readouts("trained")["information"].values[-frozen.size :] - frozen.values
    minutes = np.inf
    if (ahead := np.flatnonzero(lead > 0)).size:
        around = slice(max(ahead[0] - 1, 0), ahead[0] + 1)
        minutes = float(np.interp(0, lead[around], frozen["time"].values[around])) - when.end
    return Finding(minutes, below(abs(minutes - _LATE_MINUTES), 100))
