"""What the paper says of Figure 4."""

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.claims import (
    EXCELLENT,
    Finding,
    agreement,
    claim,
)
from stdp_assemblies.analysis.evidence import (
    Change,
    Timeline,
    change,
)
from stdp_assemblies.results.parts import part


def _during_training(data: xr.Dataset, name: str, source: str = "simulation") -> Change:
    when = Timeline.of(data)
    return change(part(data, f"trained_{source}")[name], when.start, when.end)


def _after_training(data: xr.Dataset, name: str) -> Change:
    return change(part(data, "trained_simulation")[name], Timeline.of(data).end)


@claim(
    "4B",
    "Training forms assemblies",
    "simulated change of p_AA − p_AB over training > 0, and p_AA rises",
)
def formation(data: xr.Dataset) -> Finding:
    within, between = _during_training(data, "p_aa"), _during_training(data, "p_ab")
    gap = Change(within.size - between.size, float(np.hypot(within.error, between.error)))
    holds, when = gap.rises() and within.rises(), Timeline.of(data)
    return Finding(gap.size, holds, when.trained and (holds or when.full_training))


@claim(
    "4C",
    "Training does not potentiate synapses between assemblies",
    "simulated p_AB does not rise over training",
)
def no_cross_potentiation(data: xr.Dataset) -> Finding:
    between, when = _during_training(data, "p_ab"), Timeline.of(data)
    return Finding(
        between.size, not between.rises(), when.trained and (between.rises() or when.full_training)
    )


def _lasting(when: Timeline, trend: Change) -> Finding:
    """A short rest tells only if the trend is clear either way."""
    clear = abs(trend.size) > 3 * trend.error
    return Finding(trend.size, trend.rises(), when.full_training and (clear or when.full_rest))


@claim(
    "4C", "The assemblies do not fuse", "simulated p_AB falls after training; the value is its fall"
)
def no_fusion(data: xr.Dataset) -> Finding:
    between = _after_training(data, "p_ab")
    return _lasting(Timeline.of(data), between._replace(size=-between.size))


@claim(
    "4B",
    "Spontaneous activity reinforces trained assemblies",
    "simulated change of p_AA after training > 0",
)
def reinforcement(data: xr.Dataset) -> Finding:
    return _lasting(Timeline.of(data), _after_training(data, "p_aa"))


@claim(
    "4I",
    "No structure forms without training",
    "final |p_AA − p_AB|, untrained over trained, is under 0.1, and untrained p_AA does not rise",
)
def nothing_untrained(data: xr.Dataset) -> Finding:
    control, trained = (part(data, f"{k}_simulation") for k in ("untrained", "trained"))
    gaps = [abs(float(run["p_aa"][-1] - run["p_ab"][-1])) for run in (control, trained)]
    ratio = gaps[0] / (gaps[1] or np.nan)
    holds = ratio < 0.1 and not change(control["p_aa"]).rises()
    return Finding(ratio, holds, Timeline.of(data).full_training)


@claim(
    "4B",
    "The theory is an excellent match to training",
    "relative error of the predicted change of p_AA over training is within 0.1",
)
def theory_in_training(data: xr.Dataset) -> Finding:
    both = _during_training(data, "p_aa"), _during_training(data, "p_aa", "theory")
    finding = agreement(*both, EXCELLENT)
    return finding._replace(tested=finding.tested and Timeline.of(data).trained)
