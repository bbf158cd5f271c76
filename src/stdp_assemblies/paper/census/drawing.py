"""The census as one plot: each experiment's error, its estimate, and whether it warned."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stdp_assemblies.analysis.agreement import TOLERANCE
from stdp_assemblies.paper.census.outcome import Outcome
from stdp_assemblies.plotting.style import BLUE, GREEN, GREY, ORANGE, new_figure

_POINTS = {"alpha": 0.75, "markeredgewidth": 0, "markersize": 5, "clip_on": False}


def draw(census: xr.Dataset) -> Figure:
    figure = new_figure(3.2, 5.2)
    ax, (accurate, off, warned, only_noted) = figure.subplots(), Outcome.of(census)
    for label, chosen, marker, colour in (
        ("no message", ~warned & ~only_noted, "o", BLUE),
        ("only the note on homeostasis", only_noted, "s", GREEN),
        ("a warning", warned, "^", ORANGE),
    ):
        shown = census.isel(experiment=chosen & (accurate | off))
        (line,) = ax.plot(shown["estimate"], shown["error"], marker, color=colour)
        line.set(label=f"{label} ({shown.sizes['experiment']})", **_POINTS)
    ax.axhline(TOLERANCE, color=GREY, linestyle=":", label="tolerance")
    shares = np.geomspace(1e-3, 30, 200)
    ax.plot(
        shares, shares, color=GREY, linewidth=0.8, label="error equal to the estimate", scalex=False
    )
    ax.set_xscale("log")
    estimates = census["estimate"].fillna(TOLERANCE)
    ax.set_xlim(min(float(estimates.min()), 0.01) / 1.3, 1.3 * max(float(estimates.max()), 1))
    ax.set_yscale("symlog", linthresh=TOLERANCE, linscale=1)
    ax.set_yticks([0, 0.05, 0.1, 0.3, 1, 3, 10])
    ax.set_ylim(0, 1.3 * max(1.0, float(census["error"].fillna(0).max())))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("Estimated error, as a share of the largest simulated change")
    ax.set_ylabel("Error of the full theory beyond sampling error,\nas a share of that change")
    figure.legend(loc="outside upper center", ncols=2)
    return figure
