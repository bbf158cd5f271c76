"""The shares, the dropped samples, and the check with spikes."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stdp_assemblies.figures.common.style import (
    BETWEEN,
    GREEN,
    GREY,
    ORANGE,
    RED,
    UNIT,
    WITHIN,
    key,
    letter,
    new_figure,
)

_COLOURS = {"robust": GREEN, "depends": ORANGE, "not found": RED}


def _shares(ax: Axes, data: xr.Dataset) -> None:
    ranked = data.sortby(data["share"].fillna(-1))
    for row in range(ranked.sizes["claim"]):
        claim = ranked.isel(claim=row)
        colour = _COLOURS.get(claim["verdict"].item(), GREY)
        ax.plot([claim["share_low"], claim["share_high"]], [row, row], color=colour)
        ax.plot(claim["share"], row, "o", color=colour, clip_on=False)
        note = f"{claim['holds_when'].item()} {claim['decided_by'].item().split('.')[-1]}"
        ax.text(1.04, row, note if claim["tested"] else "not tested", va="center", size="small")
    ax.set_yticks(range(ranked.sizes["claim"]), ranked["claim"].values)
    ax.set(xlim=(-0.02, 1.02), ylim=(-1, ranked.sizes["claim"]))
    ax.set_xlabel(f"Share of {data.sizes['sample']} samples")
    ax.text(1.04, ranked.sizes["claim"], "Holds with", size="small", weight="bold")
    ax.grid(color="0.92", linewidth=0.5)
    keys = [key(name, colour, marker="o") for name, colour in _COLOURS.items()]
    ax.legend(handles=keys, loc="upper left", frameon=True, edgecolor="none")


def _dropped(ax: Axes, data: xr.Dataset) -> None:
    reasons, counts = np.unique(data["dropped"].values, return_counts=True)
    labels = [textwrap.fill(reason or "kept", 18) for reason in reasons]
    ax.bar_label(ax.barh(labels, counts, color=[GREY if each else GREEN for each in reasons]))
    ax.set(xlabel="Candidates", xlim=(0, 1.25 * counts.max()))
    ax.invert_yaxis()


def _check(ax: Axes, change: xr.DataArray) -> None:
    for pairs, colour in (("within", WITHIN), ("between", BETWEEN)):
        simulated, predicted = change.sel(pairs=pairs).transpose("source", "trial")
        ax.plot(simulated, predicted, "o", color=colour, label=pairs, markerfacecolor="none")
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.5, zorder=0)
    ax.set(xlabel=f"Δw, spikes ({UNIT})", ylabel="Δw, full theory")
    ax.set_title(f"Over {change['period'].item()}")


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(5.8)
    left, right = np.ravel(np.array(figure.subfigures(1, 2, width_ratios=[2, 1.05])))
    shares, (dropped, *checks) = left.subplots(), right.subplots(3, 1)
    _shares(shares, data[[name for name in data if data[name].dims in (("claim",), ("sample",))]])
    _dropped(dropped, data)
    for ax, period in zip(checks, data["period"].values, strict=True):
        _check(ax, data["change"].sel(period=period))
    checks[0].legend(loc="upper left", handletextpad=0)
    letter([shares, dropped, *checks])
    return figure
