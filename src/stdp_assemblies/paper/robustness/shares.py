"""Each claim's share of the samples, its verdict, and the parameter that decides it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.claims.verdicts import NOT_TESTED, REPRODUCED
from stdp_assemblies.paper.figures.catalog import all_claims
from stdp_assemblies.paper.robustness.sampling import admissible
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.studies.points import joined

ROBUST, DEPENDS, NOT_FOUND, LEFT_OUT = "robust", "depends", "not found", "needs spikes"
_ROBUST_SHARE = 0.95
_SIGNIFICANCE = 0.01


def _decider(positions: Floats, holds: np.ndarray, names: np.ndarray) -> tuple[str, str]:
    """The parameter whose ranks best separate the two outcomes, and where the claim holds."""
    if holds.all() or not holds.any():
        return "", ""
    test = stats.mannwhitneyu(positions[holds], positions[~holds])
    best = int(test.pvalue.argmin())
    if test.pvalue[best] * names.size > _SIGNIFICANCE:
        return "", ""
    return names[best], "high" if test.statistic[best] > holds.sum() * (~holds).sum() / 2 else "low"


def _summary(
    outcomes: np.ndarray, samples: xr.Dataset
) -> tuple[int, float, float, float, str, str, str]:
    tested = outcomes != NOT_TESTED
    holds = outcomes[tested] == REPRODUCED
    if not holds.size:
        return 0, np.nan, np.nan, np.nan, NOT_TESTED, "", ""
    low, high = stats.binomtest(int(holds.sum()), holds.size).proportion_ci(method="wilson")
    share = float(holds.mean())
    verdict = ROBUST if share >= _ROBUST_SHARE else DEPENDS if share else NOT_FOUND
    decider = _decider(samples["setting"].values[tested], holds, samples["parameter"].values)
    return holds.size, share, low, high, verdict, *decider


def gather(
    samples: xr.Dataset, batches: Iterable[xr.Dataset], checks: Iterable[xr.Dataset]
) -> xr.Dataset:
    judged = joined(batches).drop_vars("point").rename(point="sample")
    rows, beside = (
        [_summary(outcomes, admissible(samples)) for outcomes in judged[name].values.T]
        for name in ("outcome", "paper_method_outcome")
    )
    meanings = {
        "tested": "samples in which the claim could be tested",
        "share": "share of those in which it holds",
        "share_low": "lower end of the share's 95% Wilson interval",
        "share_high": "upper end of that interval",
        "verdict": "robust, depends or not found",
        "decided_by": "the parameter that best separates the outcomes",
        "holds_when": "whether the claim holds at its high or its low values",
    }
    columns = zip(meanings.items(), zip(*rows, strict=True), strict=True)
    summary = {name: labelled("claim", list(values), "1", text) for (name, text), values in columns}
    summary["paper_method_share"] = labelled(
        "claim", [row[1] for row in beside], "1", "the share by the paper's own method"
    )
    candidate = np.flatnonzero(samples["dropped"].values == "")
    summary["candidate_of"] = labelled("sample", candidate, "1", "the sample among the candidates")
    trials = xr.concat(list(checks), "trial", combine_attrs="override")
    return xr.merge([samples, judged, dataset(summary), trials], combine_attrs="drop_conflicts")


def table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each claim, also for those that were left out."""
    columns = ["verdict", "share", "share_low", "share_high", "tested", "decided_by", "holds_when"]
    columns.append("paper_method_share")
    ids = list(all_claims())
    rows = result[columns].to_dataframe().astype({"tested": "Int64"}).reindex(ids).round(3)
    return rows.fillna({"verdict": LEFT_OUT}).rename_axis("id").reset_index()
