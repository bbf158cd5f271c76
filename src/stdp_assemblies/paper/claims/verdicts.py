"""The verdicts that a claim can get."""

from collections import Counter
from collections.abc import Iterable, Mapping

REPRODUCED, NOT_REPRODUCED, NOT_TESTED = VERDICTS = ("reproduced", "not reproduced", "not tested")


def both_tallies(claims: Iterable[Mapping[str, str]]) -> str:
    """From the rows of claims.csv: the verdicts, and the count by the paper's own method."""
    rows = list(claims)
    beside = sum((row.get("paper_method_verdict") or row["verdict"]) == REPRODUCED for row in rows)
    counts = Counter(row["verdict"] for row in rows)
    tally = ", ".join(f"{counts[each]} {each}" for each in VERDICTS)
    return f"{len(rows)} claims: {tally}; with Figure 7 by the paper's method, {beside} reproduced"
