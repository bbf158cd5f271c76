"""The paper's claims, each with a criterion taken from its words and a computed verdict.

"Good" agreement is read as 20%, "excellent" or "accurate" as 10%, and "doubling" as 1.8 or more.
A simulated change counts once it exceeds three times its sampling error.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stdp_assemblies.analysis.evidence import (
    Change,
    Finding,
    Timeline,
    change,
    peak,
    relative_change,
)
from stdp_assemblies.bundles import part

Data = Mapping[str, xr.Dataset]
_GOOD, _EXCELLENT, _DOUBLED = 0.2, 0.1, 1.8


class Claim(NamedTuple):
    figure: str
    claim: str
    criterion: str
    test: Callable[[Data], Finding]


CLAIMS: dict[str, Claim] = {}


def claim(figure: str, text: str, criterion: str) -> Callable[[Callable[[Data], Finding]], None]:
    def register(test: Callable[[Data], Finding]) -> None:
        CLAIMS[test.__name__] = Claim(figure, text, criterion, test)

    return register


def _timeline(data: Data, figure: str) -> Timeline:
    return Timeline.of(part(data[f"fig{figure}"], "protocol"))


def _agreement(simulated: Change, predicted: Change, tolerance: float) -> Finding:
    """Untested where the simulation is too noisy to tell the tolerance from zero."""
    error = predicted.size / (simulated.size or np.nan) - 1
    return Finding(
        error, abs(error) <= tolerance, 3 * simulated.error < tolerance * abs(simulated.size)
    )


def _worst(findings: list[Finding]) -> Finding:
    worst = findings[int(np.argmax([abs(each.value) for each in findings]))]
    return worst._replace(tested=all(each.tested for each in findings))


@claim("2D", "The fixed point of (p, q) is a repeller", "smaller eigenvalue (1/min) > 0")
def repeller(data: Data) -> Finding:
    smallest = float(part(data["fig2"], "plane")["eigenvalue"].values.min())
    return Finding(smallest, smallest > 0)


@claim(
    "2E",
    "The theory gives a good prediction of plasticity at rest",
    "larger relative error of the predicted changes of p and q is within 0.2",
)
def theory_at_rest(data: Data) -> Finding:
    both = part(data["fig2"], "simulation"), part(data["fig2"], "theory")
    return _worst([_agreement(change(both[0][x]), change(both[1][x]), _GOOD) for x in ("p", "q")])


@claim(
    "3B",
    "Inhibition strengthens with excitation and holds the rate at its target",
    "p and |p_EI| rise, and the largest relative deviation of r_E in the second half is under 0.05",
)
def homeostasis(data: Data) -> Finding:
    run, target = part(data["fig3"], "simulation"), float(part(data["fig3"], "windows")["target"])
    rate = run["rate_exc"].values[run.sizes["time"] // 2 :]
    deviation, p_ei = float(abs(rate / target - 1).max()), run["p_ei"].values
    # p_EI is regulated and does no random walk, so only the seeds can give its error.
    strengthening = Change(p_ei[0] - p_ei[-1], float(np.hypot(*run["p_ei_sem"].values[[0, -1]])))
    holds = deviation < 0.05 and change(run["p"]).rises() and strengthening.rises()
    conclusive = np.isfinite(strengthening.error) and float(run["time"][-1]) >= 20
    return Finding(deviation, holds, holds or conclusive)


@claim(
    "3D, E",
    "With frozen inhibition, strong excitation loses stability and becomes hypersynchronous",
    "only frozen inhibition has a stability boundary below w_max, "
    "and its Fano factor is over 10 times the plastic one's",
)
def frozen_inhibition(data: Data) -> Finding:
    frozen, plastic = part(data["fig3"], "frozen"), part(data["fig3"], "plastic")
    bounded = [bool(each["p_critical"].notnull()) for each in (frozen, plastic)]
    ratio = float(frozen["synchrony"] / plastic["synchrony"])
    return Finding(ratio, bounded == [True, False] and ratio > 10)


@claim(
    "3D, E",
    "The linear response predicts where stability is lost",
    "only the frozen network is past a computed boundary, and its Fano factor is over 10 times "
    "the plastic one's; the value is its p over the boundary's",
)
def stability_boundary(data: Data) -> Finding:
    frozen, plastic = part(data["fig3"], "frozen"), part(data["fig3"], "plastic")
    past = [bool(each["p_critical"] < each["trial_p"]) for each in (frozen, plastic)]
    ratio = float(frozen["synchrony"] / plastic["synchrony"])
    position = float(frozen["trial_p"] / frozen["p_critical"])
    return Finding(position, past == [True, False] and ratio > 10)


def _during_training(data: Data, name: str, source: str = "simulation") -> Change:
    when = _timeline(data, "4")
    return change(part(data["fig4"], f"trained_{source}")[name], when.start, when.end)


def _after_training(data: Data, name: str) -> Change:
    return change(part(data["fig4"], "trained_simulation")[name], _timeline(data, "4").end)


@claim(
    "4B",
    "Training forms assemblies",
    "simulated change of p_AA − p_AB over training > 0, and p_AA rises",
)
def formation(data: Data) -> Finding:
    within, between = _during_training(data, "p_aa"), _during_training(data, "p_ab")
    gap = Change(within.size - between.size, float(np.hypot(within.error, between.error)))
    holds, when = gap.rises() and within.rises(), _timeline(data, "4")
    return Finding(gap.size, holds, when.trained and (holds or when.full_training))


@claim(
    "4C",
    "Training does not potentiate synapses between assemblies",
    "simulated p_AB does not rise over training",
)
def no_cross_potentiation(data: Data) -> Finding:
    between, when = _during_training(data, "p_ab"), _timeline(data, "4")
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
def no_fusion(data: Data) -> Finding:
    between = _after_training(data, "p_ab")
    return _lasting(_timeline(data, "4"), between._replace(size=-between.size))


@claim(
    "4B",
    "Spontaneous activity reinforces trained assemblies",
    "simulated change of p_AA after training > 0",
)
def reinforcement(data: Data) -> Finding:
    return _lasting(_timeline(data, "4"), _after_training(data, "p_aa"))


@claim(
    "4I",
    "No structure forms without training",
    "final |p_AA − p_AB|, untrained over trained, is under 0.1, and untrained p_AA does not rise",
)
def nothing_untrained(data: Data) -> Finding:
    control, trained = (part(data["fig4"], f"{k}_simulation") for k in ("untrained", "trained"))
    gaps = [abs(float(run["p_aa"][-1] - run["p_ab"][-1])) for run in (control, trained)]
    ratio = gaps[0] / (gaps[1] or np.nan)
    holds = ratio < 0.1 and not change(control["p_aa"]).rises()
    return Finding(ratio, holds, _timeline(data, "4").full_training)


@claim(
    "4B",
    "The theory is an excellent match to training",
    "relative error of the predicted change of p_AA over training is within 0.1",
)
def theory_in_training(data: Data) -> Finding:
    both = _during_training(data, "p_aa"), _during_training(data, "p_aa", "theory")
    finding = _agreement(*both, _EXCELLENT)
    return finding._replace(tested=finding.tested and _timeline(data, "4").trained)


def _covariance_ratio(measured: xr.Dataset) -> float:
    return peak(measured["covariance_aa"][-1]) / (peak(measured["covariance_ab"][-1]) or np.nan)


@claim(
    "5",
    "After training, covariance is larger within assemblies than between them",
    "simulated covariance within ±10 ms at the end, within over between, is over 1.1",
)
def covariance_reflects_structure(data: Data) -> Finding:
    ratio, when = _covariance_ratio(part(data["fig5"], "trained_simulation")), _timeline(data, "5")
    return Finding(ratio, ratio > 1.1, when.full_training and when.last > when.end)


@claim(
    "6B",
    "Reciprocal connections grow stronger within assemblies",
    "simulated change of q_Δ by the end > 0",
)
def reciprocity(data: Data) -> Finding:
    rise, when = change(part(data["fig6"], "simulation")["q_delta"]), _timeline(data, "6")
    return Finding(rise.size, rise.rises(), when.trained and (rise.rises() or when.full_training))


@claim(
    "6B",
    "The theory accurately matches p_Δ and q_Δ",
    "larger relative error of their predicted changes by the end is within 0.1",
)
def theory_of_differences(data: Data) -> Finding:
    simulation, theory = part(data["fig6"], "simulation"), part(data["fig6"], "theory")
    names = ("p_delta", "q_delta")
    return _worst([_agreement(change(simulation[x]), change(theory[x]), _EXCELLENT) for x in names])


@claim(
    "6D",
    "Training doubles the covariance within assemblies, against that between them",
    "simulated covariance within ±10 ms at the end, within over between, is at least 1.8",
)
def doubled_covariance(data: Data) -> Finding:
    ratio, when = _covariance_ratio(part(data["fig6"], "measured")), _timeline(data, "6")
    return Finding(ratio, ratio >= _DOUBLED, when.full_training and when.full_rest)


def _grows(data: Data, name: str) -> Finding:
    when, course = _timeline(data, "7"), part(data["fig7"], "trained")[name]
    during = relative_change(course, when.start, when.end)
    smaller = float(np.min([during, relative_change(course, when.end, when.end + 100)]))
    return Finding(smaller, smaller > 0, when.full_training and when.full_rest)


_GROWS = "smaller of its relative changes, over training and over the next 100 min, > 0 (theory)"


@claim("7B", "The gain rises during and after training", _GROWS)
def gain_rises(data: Data) -> Finding:
    return _grows(data, "gain")


@claim("7B", "The count variance rises during and after training", _GROWS)
def variance_rises(data: Data) -> Finding:
    return _grows(data, "count_variance")


@claim("7D", "Fisher information rises during and after training", _GROWS)
def information_rises(data: Data) -> Finding:
    return _grows(data, "fisher_information")


@claim(
    "7D",
    "The trained network overtakes the frozen-covariance one about 400 min after training",
    "minutes from the end of training until it first has more "
    "Fisher information lie in 300 to 500 (theory)",
)
def crossover(data: Data) -> Finding:
    when, frozen = _timeline(data, "7"), part(data["fig7"], "frozen")["fisher_information"]
    lead = part(data["fig7"], "trained")["fisher_information"].sel(time=frozen["time"]) - frozen
    ahead = lead["time"].values[lead.values > 0] - when.end
    minutes = float(ahead[0]) if ahead.size else np.inf
    return Finding(
        minutes, 300 <= minutes <= 500, when.full_training and when.last - when.end >= 500
    )


@claim(
    "S1", "Inhibitory homeostasis is stable", "largest λ3 (1/min) over the range of excitation < 0"
)
def lambda3(data: Data) -> Finding:
    largest = float(data["figS1"]["eigenvalue"][:, 2].max())
    return Finding(largest, largest < 0)


def claims_table(data: Data) -> pd.DataFrame:
    rows = []
    for name, (figure, text, criterion, test) in CLAIMS.items():
        finding = test(data)
        rows.append((name, figure, text, criterion, f"{finding.value:.3g}", finding.verdict()))
    return pd.DataFrame(rows, columns=["id", "figure", "claim", "criterion", "value", "verdict"])
