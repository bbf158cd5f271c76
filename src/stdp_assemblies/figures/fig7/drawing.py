"""Coding by a trained assembly."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from stdp_assemblies.figures.common import panels
from stdp_assemblies.figures.common.style import (
    ASSEMBLY_COLOURS,
    BLACK,
    BLUE,
    GREY,
    RED,
    THEORY,
    UNIT,
    key,
    letter,
    new_figure,
)
from stdp_assemblies.results.parts import part

_NETWORKS = {"trained": BLACK, "untrained": RED, "frozen": BLUE}
_MOST_NAMES = 12
_QUANTITIES = {
    "count_variance": "Count variance",
    "gain": "Gain (spikes per µA/cm²)",
    "p_aa": f"$p_{{AA}}$ ({UNIT})",
    "fisher_information": "Fisher information ((µA/cm²)$^{-2}$)",
    "fisher_information_as_printed": "The same, variance as printed",
}


def _schematic(ax: Axes, assemblies: int) -> None:
    angle = 2 * np.pi * np.arange(assemblies) / assemblies
    centres, radius = 0.6 * np.c_[np.sin(angle), np.cos(angle)], min(0.33, 1.5 / assemblies)
    for index, centre in enumerate(centres):
        colour = ASSEMBLY_COLOURS[index % len(ASSEMBLY_COLOURS)]
        ax.add_patch(Circle(centre, radius, color=colour, zorder=2))
        if assemblies <= _MOST_NAMES:
            ax.text(centre[0], centre[1], chr(ord("A") + index), ha="center", va="center")
    ax.fill(*centres.T, fill=False, edgecolor=GREY)
    ax.annotate(
        "stimulus θ",
        (-0.8 * radius, 0.6 + 0.6 * radius),
        (-0.95, 1.3),
        ha="center",
        arrowprops={"arrowstyle": "-|>", "color": BLACK},
    )
    ax.annotate(
        "count $n_A$\nin 100 ms",
        (0.8 * radius, 0.6 + 0.6 * radius),
        (0.95, 1.25),
        ha="center",
        arrowprops={"arrowstyle": "<|-", "color": BLACK},
    )
    ax.set(xlim=(-1.5, 1.5), ylim=(-1, 1.7), aspect="equal")
    ax.set_axis_off()


def _course(ax: Axes, run: xr.Dataset, name: str, colour: str) -> None:
    inside = run["in_bounds"].cumprod() == 1
    ax.plot(run["time"], run[name].where(inside), color=colour, **THEORY)
    outside = run[name].where(~inside, drop=True)
    if outside.count():
        ax.plot(outside["time"], outside, color=colour, linestyle=":", alpha=0.6)
        ax.plot(outside["time"][0], outside[0], "x", color=colour, markersize=5)


def _stretch_start(ax: Axes, protocol: xr.Dataset) -> None:
    """Training, and as long again, get a third of the axis."""
    knee, last = 2 * float(protocol["start"][-1]), float(protocol["end"][-1])
    ax.set_xlim(0, last)
    if last > 3 * knee:
        minutes, shares = [-last, 0, knee, last, 2 * last], [-1, 0, 1 / 3, 1, 2]
        both = (lambda t: np.interp(t, minutes, shares)), (lambda x: np.interp(x, shares, minutes))
        ax.set_xscale("function", functions=both)
        later = [tick for tick in MaxNLocator(3).tick_values(0, last) if 4 * knee < tick <= last]
        ax.set_xticks([0, knee / 2, knee, *later])
        ax.axvline(knee, color=GREY, linewidth=0.4)


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(4.8)
    axes = figure.subplots(2, 3)
    _schematic(axes[0, 0], int(data["assemblies"]))
    for ax, (name, label) in zip([*axes[0, 1:], *axes[1]], _QUANTITIES.items(), strict=True):
        panels.shade_training(ax, part(data, "protocol"))
        for network, colour in _NETWORKS.items():
            _course(ax, part(data, network), name, colour)
        ax.set(xlabel=panels.TIME_LABEL, ylabel=label)
        _stretch_start(ax, part(data, "protocol"))
    labels = ("trained", "untrained", "trained, covariances frozen")
    keys = [
        key(label, colour, **THEORY)
        for label, colour in zip(labels, _NETWORKS.values(), strict=True)
    ]
    keys.append(key("a mean weight has left its bounds", GREY, linestyle=":", marker="x"))
    title = "All curves are the paper's theory, which has no weight bounds"
    figure.legend(handles=keys, loc="outside lower center", title=title, ncols=4)
    letter([*axes[0, :2], *axes[1, :2]])
    return figure
