"""Coding by a trained assembly, by the paper's method."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from stdp_assemblies.paper.figures.fig7 import courses
from stdp_assemblies.plotting.style import ASSEMBLY_COLOURS, BLACK, GREY, letter, new_figure

_ARROWS = ("stimulus θ", -1, 1.3, "-|>"), ("count $n_A$\nin 100 ms", 1, 1.25, "<|-")
_MOST_NAMES = 12
_PANELS = [["schematic", "count_variance", "p_aa"], ["legend", "gain", "fisher_information"]]


def _schematic(ax: Axes, assemblies: int) -> None:
    angle = 2 * np.pi * np.arange(assemblies) / assemblies
    centres, radius = 0.6 * np.c_[np.sin(angle), np.cos(angle)], min(0.33, 1.5 / assemblies)
    for index, centre in enumerate(centres):
        colour = ASSEMBLY_COLOURS[index % len(ASSEMBLY_COLOURS)]
        ax.add_patch(Circle(centre, radius, color=colour, zorder=2))
        if assemblies <= _MOST_NAMES:
            ax.text(centre[0], centre[1], chr(ord("A") + index), ha="center", va="center")
    ax.fill(*centres.T, fill=False, edgecolor=GREY)
    for text, side, height, head in _ARROWS:
        rim, arrow = (0.8 * side * radius, 0.6 + 0.6 * radius), {"arrowstyle": head, "color": BLACK}
        ax.annotate(text, rim, (0.95 * side, height), ha="center", arrowprops=arrow)
    ax.set(xlim=(-1.5, 1.5), ylim=(-1, 1.7), aspect="equal")
    ax.set_axis_off()


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(4.2)
    axes = figure.subplot_mosaic(_PANELS, width_ratios=[0.7, 1, 1])  # type: ignore[arg-type]
    _schematic(axes["schematic"], int(data["assemblies"]))
    for name in courses.LABELS:
        courses.draw(axes[name], data, "printed", name)
    axes["legend"].legend(handles=courses.keys(), loc="center", title="The paper's theory")
    axes["legend"].set_axis_off()
    letter(axes[name] for name in (*_PANELS[0], "fisher_information"))
    return figure
