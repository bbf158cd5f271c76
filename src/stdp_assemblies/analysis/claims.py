"""How a claim is judged. The claims themselves are in the folders of their figures.

"Good" agreement is read as 20%, "excellent" or "accurate" as 10%, and "doubling" as 1.8 or more.
A simulated change counts once it exceeds three times its sampling error, and a predicted one once
it exceeds 1%.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from stdp_assemblies.analysis.evidence import Change, Timeline
from stdp_assemblies.analysis.verdicts import NOT_REPRODUCED, NOT_TESTED, REPRODUCED

GOOD, EXCELLENT, DOUBLED, NOTABLE = 0.2, 0.1, 1.8, 0.01


class Finding(NamedTuple):
    value: float
    holds: bool
    tested: bool = True

    def verdict(self) -> str:
        if not self.tested or np.isnan(self.value):
            return NOT_TESTED
        return REPRODUCED if self.holds else NOT_REPRODUCED


Test = Callable[[xr.Dataset], Finding]


class Claim(NamedTuple):
    figure: str
    claim: str
    criterion: str
    test: Test
    needs_spikes: bool  # no theory can stand in for them
    corrected: Test | None = None  # where `test` reads a formula that the paper misprints


def claim(
    figure: str, text: str, criterion: str, needs_spikes: bool = False
) -> Callable[[Test], Claim]:
    """Makes a claim of a test on the figure's numbers. The test's name is the claim's id."""
    return lambda test: Claim(figure, text, criterion, test, needs_spikes)


def agreement(simulated: Change, predicted: Change, tolerance: float) -> Finding:
    """Untested where the simulation is too noisy to tell the tolerance from zero."""
    error = predicted.size / (simulated.size or np.nan) - 1
    return Finding(
        error, abs(error) <= tolerance, 3 * simulated.error < tolerance * abs(simulated.size)
    )


def lasting(when: Timeline, trend: Change) -> Finding:
    """A rise after training. A short rest tells only if the trend is clear either way."""
    clear = abs(trend.size) > 3 * trend.error
    return Finding(trend.size, trend.rises(), when.full_training and (clear or when.full_rest))


def worst(findings: list[Finding]) -> Finding:
    worst = findings[int(np.argmax([abs(each.value) for each in findings]))]
    return worst._replace(tested=all(each.tested for each in findings))


def claims_table(figures: Iterable[tuple[Mapping[str, Claim], xr.Dataset]]) -> pd.DataFrame:
    """From the claims of each figure, by id, and that figure's numbers.

    `verdict` follows the paper's formulas as printed, and `corrected_verdict` the corrected ones.
    """
    rows = []
    for claims, data in figures:
        for name, each in claims.items():
            row = {"id": name, "figure": each.figure, "claim": each.claim}
            row["criterion"] = each.criterion
            for prefix, test in (("", each.test), ("corrected_", each.corrected or each.test)):
                finding = test(data)
                row[f"{prefix}value"] = f"{finding.value:.3g}"
                row[f"{prefix}verdict"] = finding.verdict()
            rows.append(row)
    return pd.DataFrame(rows)


def read_table(path: str | Path | TextIO) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False)
