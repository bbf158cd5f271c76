"""What the paper says of Figure 4."""

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from stdp_assemblies.analysis.communities import communities, members
from stdp_assemblies.paper.claims.claims import (
    EXCELLENT,
    REINFORCED,
    Finding,
    above,
    agreement,
    all_of,
    below,
    claim,
    reinforced,
)
from stdp_assemblies.paper.claims.evidence import Change, Timeline, change
from stdp_assemblies.results.parts import part

_TRAINED = ("asymmetric_trained",)
_CONTROL = "untrained_simulation"
_MOST_NEURONS = 0.8


def _during_training(data: xr.Dataset, name: str, run: str = "trained_simulation") -> Change:
    """For an untrained run, over the time in which the other network is trained."""
    when = Timeline.of(data)
    return change(part(data, run)[name], when.start, when.end)


def _has_full_control(data: xr.Dataset) -> bool:
    """Whether the untrained run lasts through the training, which may have been lengthened."""
    when, last = Timeline.of(data), float(part(data, _CONTROL)["time"][-1])
    return round(last - when.end, 6) >= 0


@claim(
    "4B",
    "Training forms assemblies",
    "simulated change of p_AA − p_AB over training > 0, and p_AA rises",
    reads=_TRAINED,
)
def formation(data: xr.Dataset) -> Finding:
    within, between = _during_training(data, "p_aa"), _during_training(data, "p_ab")
    gap = within.minus(between)
    return Finding(gap.size, all_of(gap.rise_margin(), within.rise_margin()))


@claim(
    "4H",
    "The trained assemblies can be seen in the graph of the synapses",
    "from the synapses that panel H draws, the method of find_assemblies puts over 0.8 of the "
    "neurons into their own assembly",
    needs_spikes=True,
    reads=_TRAINED,
)
def assemblies_visible(data: xr.Dataset) -> Finding:
    graph = part(data, "graph_trained")
    trained, (pre, post) = graph["assembly"].values, graph["ends"].values.T
    drawn = sparse.coo_array((np.ones(pre.size), (post, pre)), (trained.size, trained.size))
    shared = members(communities(drawn).labels).T @ members(trained)
    share = float(shared[linear_sum_assignment(shared, maximize=True)].sum() / trained.size)
    return Finding(share, above(share, _MOST_NEURONS))


@claim(
    "4C",
    "Training does not potentiate synapses between assemblies",
    "simulated change of p_AB over training, over the rise of p_AA, is under 0.1",
    reads=_TRAINED,
)
def no_cross_potentiation(data: xr.Dataset) -> Finding:
    within, between = _during_training(data, "p_aa"), _during_training(data, "p_ab")
    share = between.size / (within.size or np.nan)
    return Finding(share, below(share, EXCELLENT), within.rises())


def _due_to_training(data: xr.Dataset, name: str) -> Change:
    """Beyond the untrained network's change. A threshold moves in proportion to this."""
    return _during_training(data, name).minus(_during_training(data, name, _CONTROL))


@claim(
    "4E",
    "Training moves the threshold of p_AA from above the weights to below them",
    "untrained, simulated p_AA falls over the time of training; trained, it rises. The value is "
    "the difference",
)
def threshold_shifts(data: xr.Dataset) -> Finding:
    untrained, trained = _during_training(data, "p_aa", _CONTROL), _during_training(data, "p_aa")
    margin = all_of(untrained.negated().rise_margin(), trained.rise_margin())
    return Finding(trained.minus(untrained).size, margin, _has_full_control(data))


@claim(
    "4E",
    "Training leaves the threshold of p_AB where it is",
    "what training adds to the simulated change of p_AB, over what it adds to that of p_AA, is "
    "within 0.1",
)
def cross_threshold_stays(data: xr.Dataset) -> Finding:
    within, between = _due_to_training(data, "p_aa"), _due_to_training(data, "p_ab")
    share = between.size / (within.size or np.nan)
    tested = _has_full_control(data) and within.rises()
    return Finding(share, below(abs(share), EXCELLENT), tested)


@claim(
    "4C",
    "The assemblies do not fuse",
    "simulated p_AB falls after training; the value is its fall",
    reads=_TRAINED,
)
def no_fusion(data: xr.Dataset) -> Finding:
    fall = change(part(data, "trained_simulation")["p_ab"], Timeline.of(data).end).negated()
    return Finding(fall.size, fall.rise_margin())


@claim(
    "4B",
    "Spontaneous activity reinforces trained assemblies",
    f"simulated p_AA {REINFORCED}",
    reads=_TRAINED,
)
def reinforcement(data: xr.Dataset) -> Finding:
    return reinforced(Timeline.of(data), part(data, "trained_simulation")["p_aa"])


@claim(
    "4I",
    "No structure forms without training",
    "final |p_AA − p_AB|, untrained over trained, is under 0.1, and untrained p_AA does not rise",
)
def nothing_untrained(data: xr.Dataset) -> Finding:
    control, trained = (part(data, f"{k}_simulation") for k in ("untrained", "trained"))
    gaps = [abs(float(run["p_aa"][-1] - run["p_ab"][-1])) for run in (control, trained)]
    ratio = gaps[0] / (gaps[1] or np.nan)
    margin = all_of(below(ratio, 0.1), -change(control["p_aa"]).rise_margin())
    return Finding(ratio, margin, _has_full_control(data))


@claim(
    "4B",
    "The theory is an excellent match to training",
    "relative error of the predicted change of p_AA over training is within 0.1",
    reads=_TRAINED,
)
def theory_in_training(data: xr.Dataset) -> Finding:
    both = _during_training(data, "p_aa"), _during_training(data, "p_aa", "trained_theory")
    return agreement(*both, EXCELLENT)


@claim(
    "4B",
    "The theory is an excellent match to the reinforcement",
    "relative error of the predicted change of p_AA after training is within 0.1",
    reads=_TRAINED,
)
def theory_in_reinforcement(data: xr.Dataset) -> Finding:
    simulated, predicted = (
        change(part(data, f"trained_{source}")["p_aa"], Timeline.of(data).end)
        for source in ("simulation", "theory")
    )
    return agreement(simulated, predicted, EXCELLENT)
