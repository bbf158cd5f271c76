"""The verdicts that a claim can get."""

from collections import Counter
from collections.abc import Iterable

REPRODUCED, NOT_REPRODUCED, NOT_TESTED = VERDICTS = ("reproduced", "not reproduced", "not tested")


def tally(verdicts: Iterable[str]) -> str:
    counts = Counter(verdicts)
    return f"{counts.total()} claims: " + ", ".join(f"{counts[each]} {each}" for each in VERDICTS)
