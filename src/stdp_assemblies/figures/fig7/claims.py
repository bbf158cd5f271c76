"""What the paper says of Figure 7. Like the figure, each is judged in the paper's theory."""

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.claims import NOTABLE, Finding, claim
from stdp_assemblies.analysis.evidence import PAPER_REST_MINUTES, Timeline, relative_change
from stdp_assemblies.results.parts import part

_INFORMATION, _AS_PRINTED = "fisher_information", "fisher_information_as_printed"
_PRINTED = ", with the variance as the paper prints it"


def _grows(data: xr.Dataset, name: str) -> Finding:
    when, course = Timeline.of(data), part(data, "trained")[name]
    later = when.end + PAPER_REST_MINUTES
    spans = (when.start, when.end), (when.end, later), (when.start, later)
    during, after, total = (relative_change(course, *span) for span in spans)
    holds = during > 0 and after > 0 and total > NOTABLE
    return Finding(total, holds, when.full_training and when.full_rest)


def _falls(data: xr.Dataset, network: str, name: str) -> Finding:
    when, course = Timeline.of(data), part(data, network)[name]
    fall = relative_change(course, when.end, when.end + 400)
    return Finding(fall, fall < -NOTABLE, when.full_training and when.last - when.end >= 400)


def _leads(data: xr.Dataset, name: str) -> Finding:
    when = Timeline.of(data)
    trained, untrained = (
        np.interp(when.end + PAPER_REST_MINUTES, run["time"], run[name])
        for run in (part(data, "trained"), part(data, "untrained"))
    )
    lead = float(trained / untrained - 1)
    return Finding(lead, lead > NOTABLE, when.full_training and when.full_rest)


_GROWS = "it rises over training and over the next 100 min, in all by over 0.01 of itself (theory)"
_FALLS = "its relative change over the 400 min after the time of training is below −0.01 (theory)"
_LEADS = "its relative lead 100 min after training is over 0.01 (theory)"


@claim("7B", "The gain rises during and after training", _GROWS)
def gain_rises(data: xr.Dataset) -> Finding:
    return _grows(data, "gain")


@claim("7B", "The count variance rises during and after training", _GROWS)
def variance_rises(data: xr.Dataset) -> Finding:
    return _grows(data, "count_variance")


@claim("7B", "Without training, the gain falls", _FALLS)
def gain_falls_untrained(data: xr.Dataset) -> Finding:
    return _falls(data, "untrained", "gain")


@claim("7B", "Without training, the count variance falls", _FALLS)
def variance_falls_untrained(data: xr.Dataset) -> Finding:
    return _falls(data, "untrained", "count_variance")


@claim("7B", "With frozen covariances, the gain falls after training", _FALLS)
def frozen_loses_gain(data: xr.Dataset) -> Finding:
    return _falls(data, "frozen", "gain")


@claim("7D", "Fisher information rises during and after training", _GROWS)
def information_rises(data: xr.Dataset) -> Finding:
    return _grows(data, _INFORMATION)


@claim("7D", f"Fisher information rises during and after training{_PRINTED}", _GROWS)
def information_rises_as_printed(data: xr.Dataset) -> Finding:
    return _grows(data, _AS_PRINTED)


@claim("7D", "The trained network has more information than the untrained one", _LEADS)
def trained_beats_untrained(data: xr.Dataset) -> Finding:
    return _leads(data, _INFORMATION)


@claim("7D", f"The trained network has more information than the untrained one{_PRINTED}", _LEADS)
def trained_beats_untrained_as_printed(data: xr.Dataset) -> Finding:
    return _leads(data, _AS_PRINTED)


@claim(
    "7D",
    "The trained network overtakes the frozen-covariance one about 400 min after training",
    "minutes from the end of training until it first has more "
    "Fisher information lie in 300 to 500 (theory)",
)
def crossover(data: xr.Dataset) -> Finding:
    when, frozen = Timeline.of(data), part(data, "frozen")[_INFORMATION]
    lead = part(data, "trained")[_INFORMATION].sel(time=frozen["time"]) - frozen
    ahead = lead["time"].values[lead.values > 0] - when.end
    minutes = float(ahead[0]) if ahead.size else np.inf
    return Finding(
        minutes, 300 <= minutes <= 500, when.full_training and when.last - when.end >= 500
    )
