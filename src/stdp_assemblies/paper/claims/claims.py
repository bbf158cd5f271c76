"""How a claim is judged. The claims themselves are in the folders of their figures.

"Good" agreement is read as 20%, "excellent" or "accurate" as 10%, "much larger" as 1.5 times, and
"doubling" as 1.8 times. A simulated change counts once it exceeds three times its sampling error,
and a predicted one once it exceeds 1%.

Each test gives a signed margin, from which the verdict follows. The target `calibrate` searches on
these margins, so that the search and the verdict cannot disagree.

A claim gets no verdict if a run that it reads was shortened, so no test needs to check that itself.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from stdp_assemblies.paper.claims.evidence import Change, Timeline, change
from stdp_assemblies.paper.claims.verdicts import NOT_REPRODUCED, NOT_TESTED, REPRODUCED
from stdp_assemblies.results.parts import part

GOOD, EXCELLENT, MUCH_LARGER, DOUBLED = 0.2, 0.1, 1.5, 1.8
_UNCLEAR = "the data are too noisy to tell, or lack what the claim presupposes"


class Finding(NamedTuple):
    value: float
    margin: float  # positive if the claim holds; without a unit, and about 1 if it holds easily
    tested: bool = True

    def verdict(self) -> str:
        if not self.tested or np.isnan(self.value):
            return NOT_TESTED
        return REPRODUCED if self.margin > 0 else NOT_REPRODUCED


Test = Callable[[xr.Dataset], Finding]


class Claim(NamedTuple):
    figure: str
    claim: str
    criterion: str
    test: Test
    needs_spikes: bool = False  # no theory can stand in for them
    paper_method: Test | None = None  # where the paper's own method disagrees with spikes
    reads: tuple[str, ...] | None = None  # the runs whose length matters; by default the figure's

    def shortened(self, data: xr.Dataset) -> str:
        """How the runs that it reads fall short; empty if none does."""
        if self.reads == ():
            return ""
        reasons = part(data, "shortened")["reason"]
        own = reasons if self.reads is None else reasons.sel(run=list(self.reads))
        return "; ".join(filter(None, own.values))

    def judge(self, data: xr.Dataset, paper_method: bool = False) -> Finding:
        finding = (self.paper_method if paper_method and self.paper_method else self.test)(data)
        return finding._replace(tested=False) if self.shortened(data) else finding


def claim(
    figure: str,
    text: str,
    criterion: str,
    needs_spikes: bool = False,
    reads: tuple[str, ...] | None = None,
) -> Callable[[Test], Claim]:
    """Makes a claim of a test on the figure's numbers. The test's name is the claim's id."""
    return lambda test: Claim(figure, text, criterion, test, needs_spikes, reads=reads)


def below(value: float, limit: float) -> float:
    """The margin of `value < limit`, as a share of the limit."""
    return (limit - value) / abs(limit)


def above(value: float, limit: float, neutral: float = 0) -> float:
    """The margin of `value > limit`, as a share of the limit's distance from no effect."""
    return (value - limit) / abs(limit - neutral)


def all_of(*margins: float) -> float:
    """The margin of several conditions together. It is NaN if one of them is."""
    return float(np.min(margins))


def agreement(simulated: Change, predicted: Change, tolerance: float) -> Finding:
    """Untested where the simulation is too noisy to tell the tolerance from zero."""
    error = predicted.size / (simulated.size or np.nan) - 1
    tested = 3 * simulated.error < tolerance * abs(simulated.size)
    return Finding(error, below(abs(error), tolerance), tested)


REINFORCED = (
    "rises after training, and does not fall in the last quarter of it; the value is the rise"
)


def reinforced(when: Timeline, course: xr.DataArray) -> Finding:
    """A rise after training that has not turned into a fall by the end."""
    rise = change(course, when.end)
    late_fall = change(course, when.last - (when.last - when.end) / 4).negated()
    return Finding(rise.size, all_of(rise.rise_margin(), -4 * late_fall.rise_margin()))


def worst(findings: list[Finding]) -> Finding:
    worst = findings[int(np.argmin([each.margin for each in findings]))]
    return worst._replace(tested=all(each.tested for each in findings))


def _cells(finding: Finding) -> dict[str, str]:
    return {"value": f"{finding.value:.3g}", "verdict": finding.verdict()}


def claims_table(figures: Iterable[tuple[Mapping[str, Claim], xr.Dataset]]) -> pd.DataFrame:
    """From the claims of each figure, by id, and that figure's numbers.

    `reason` says why a claim was not tested. The columns `paper_method_…` are empty unless the
    paper reaches the claim by a method that disagrees with spikes.
    """
    rows = []
    for claims, data in figures:
        for name, each in claims.items():
            row = {"id": name, "figure": each.figure, "claim": each.claim}
            row |= {"criterion": each.criterion, **_cells(each.judge(data))}
            beside = _cells(each.judge(data, paper_method=True))
            row |= {f"paper_method_{k}": x if each.paper_method else "" for k, x in beside.items()}
            untested = row["verdict"] == NOT_TESTED
            row["reason"] = (each.shortened(data) or _UNCLEAR) if untested else ""
            rows.append(row)
    return pd.DataFrame(rows)


def read_table(path: str | Path | TextIO) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)
