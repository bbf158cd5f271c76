"""Sort the census's experiments by whether the prediction is accurate, and whether it warns."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stdp_assemblies.analysis.agreement import TOLERANCE


class Outcome(NamedTuple):
    """Each is a mask over the experiments. One without a prediction is not accurate or off."""

    accurate: NDArray[np.bool_]
    off: NDArray[np.bool_]
    warned: NDArray[np.bool_]
    only_noted: NDArray[np.bool_]  # there is a note on the network, and no warning

    @classmethod
    def of(cls, census: xr.Dataset) -> "Outcome":
        error, warned = census["error"].values, census["warnings"].values != ""
        noted = census["notes"].values != ""
        return cls(error <= TOLERANCE, error > TOLERANCE, warned, noted & ~warned)


def summary(census: xr.Dataset) -> str:
    """The counts as a Markdown table."""
    accurate, off, warned, only_noted = Outcome.of(census)
    columns = silent, _, _ = ~warned & ~only_noted, only_noted, warned
    rows = {
        f"`full` is within {TOLERANCE:.0%}": accurate,
        "it is off by more": off,
        "it has no answer": ~accurate & ~off,
    }
    noisy = accurate & (census["sampling_error"].values > TOLERANCE)
    covered, changes = (float(census[name].sum()) for name in ("covered", "changes"))

    def of_accurate(chosen: NDArray[np.bool_]) -> str:
        count = (accurate & chosen).sum()
        return f"{count} of {accurate.sum()}, or {count / max(accurate.sum(), 1):.0%}"

    return "\n".join(
        [
            "| experiments | no message | only the note on homeostasis | a warning |",
            "| --- | --- | --- | --- |",
            *(
                f"| {name} | {' | '.join(str((row & column).sum()) for column in columns)} |"
                for name, row in rows.items()
            ),
            "",
            f"In {noisy.sum()} of the {accurate.sum()} accurate experiments, the weights"
            f" change so little that the sampling error itself is\nabove {TOLERANCE:.0%}.",
            "",
            "| measure of the estimated error | value |",
            "| --- | --- |",
            f"| accurate predictions without a warning | {of_accurate(~warned)} |",
            f"| those without a warning or a note | {of_accurate(silent)} |",
            "| changes within the estimate plus two standard errors"
            f" | {covered:,.0f} of {changes:,.0f}, or {covered / max(changes, 1):.1%} |",
            "| an experiment's largest estimate over its largest change, in the median"
            f" | {float(census['estimate'].median()):.1%} |",
            f"| experiments that are off by {TOLERANCE:.0%}, with an estimate of under half the"
            f" error | {int((census['missed'] > 0).sum())} |",
        ]
    )
