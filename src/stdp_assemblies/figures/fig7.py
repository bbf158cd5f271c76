"""Coding by a trained assembly."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from stdp_assemblies.bundles import part
from stdp_assemblies.figures import panels
from stdp_assemblies.figures.style import (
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

_NETWORKS = {"trained": BLACK, "untrained": RED, "frozen": BLUE}
_QUANTITIES = {
    "count_variance": "Count variance",
    "gain": "Gain (spikes per µA/cm²)",
    "p_aa": f"$p_{{AA}}$ ({UNIT})",
    "fisher_information": "Fisher information ((µA/cm²)$^{-2}$)",
}


def _schematic(ax: Axes) -> None:
    centres = {"A": (0, 0.55), "B": (-0.55, -0.35), "C": (0.55, -0.35)}
    for (name, centre), colour in zip(centres.items(), ASSEMBLY_COLOURS, strict=False):
        ax.add_patch(Circle(centre, 0.33, color=colour, zorder=2))
        ax.text(*centre, name, ha="center", va="center")
    ax.fill(*zip(*centres.values(), strict=True), fill=False, edgecolor=GREY)
    ax.annotate(
        "stimulus θ",
        (-0.3, 0.72),
        (-0.95, 1.3),
        ha="center",
        arrowprops={"arrowstyle": "-|>", "color": BLACK},
    )
    ax.annotate(
        "count $n_A$\nin 100 ms",
        (0.3, 0.72),
        (0.95, 1.25),
        ha="center",
        arrowprops={"arrowstyle": "<|-", "color": BLACK},
    )
    ax.set(xlim=(-1.5, 1.5), ylim=(-0.9, 1.7), aspect="equal")
    ax.set_axis_off()


def _course(ax: Axes, run: xr.Dataset, name: str, colour: str) -> None:
    inside = run["in_bounds"].cumprod() == 1
    ax.plot(run["time"], run[name].where(inside), color=colour, **THEORY)
    outside = run[name].where(~inside, drop=True)
    if outside.count():
        ax.plot(outside["time"], outside, color=colour, linestyle=":", alpha=0.6)
        ax.plot(outside["time"][0], outside[0], "x", color=colour, markersize=5)


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(4.4)
    axes = figure.subplots(2, 3)
    _schematic(axes[0, 0])
    for ax, (name, label) in zip([*axes[0, 1:], *axes[1, :2]], _QUANTITIES.items(), strict=True):
        panels.shade_training(ax, part(data, "protocol"))
        for network, colour in _NETWORKS.items():
            _course(ax, part(data, network), name, colour)
        ax.set(xlabel=panels.TIME_LABEL, ylabel=label)
        ax.margins(x=0)
    labels = ("trained", "untrained", "trained, covariances frozen")
    keys = [
        key(label, colour, **THEORY)
        for label, colour in zip(labels, _NETWORKS.values(), strict=True)
    ]
    keys.append(key("a mean weight has left its bounds", GREY, linestyle=":", marker="x"))
    axes[1, 2].legend(handles=keys, loc="center", title="All curves are theory", labelspacing=0.8)
    axes[1, 2].set_axis_off()
    letter([*axes[0, :2], *axes[1, :2]])
    return figure
