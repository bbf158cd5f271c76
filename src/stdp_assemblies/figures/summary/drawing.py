"""The summary of any experiment."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from stdp_assemblies.figures.common import panels
from stdp_assemblies.figures.common.names import SOURCE_NAMES, in_words
from stdp_assemblies.figures.common.style import (
    BETWEEN,
    BLACK,
    GREY,
    GROUP_COLOURS,
    SOURCES,
    THEORY,
    UNIT,
    WITHIN,
    banner,
    key,
    letter,
    new_figure,
    rows,
)
from stdp_assemblies.results.labels import COMPLETE
from stdp_assemblies.results.parts import part

_COURSES = {
    "w_aa": f"$w_{{AA}}$ ({UNIT})",
    "w_ab": f"$w_{{AB}}$ ({UNIT})",
    "w_ei": f"$w_{{EI}}$ ({UNIT})",
    "rate_exc": "$r_E$ (Hz)",
}
_MOST_PANELS, _MOST_WARNINGS = 4, 5


def _schedule(
    ax: Axes, schedule: xr.Dataset, protocol: xr.Dataset, colours: dict[str, str]
) -> None:
    start, end = protocol["start"].values, protocol["end"].values
    for row, target in enumerate(schedule["target"].values):
        text = schedule["text"].values[row]
        spans = np.c_[start, end - start][text != ""]
        ax.broken_barh(
            spans.tolist(),
            (row - 0.4, 0.8),
            color=colours.get(target, GREY),
            alpha=0.45,
            linewidth=0,
        )
        said = textwrap.shorten("; ".join(dict.fromkeys(filter(None, text))), 45, placeholder=" …")
        ax.text(1.01, row, said, va="center", transform=ax.get_yaxis_transform(), parse_math=False)
    ax.set_yticks(range(schedule.sizes["target"]), schedule["target"].values)
    ax.set(
        xlim=(start[0], end[-1]),
        ylim=(schedule.sizes["target"] - 0.5, -0.5),
        xlabel=panels.TIME_LABEL,
    )


def _matrix(ax: Axes, matrix: xr.Dataset, colours: dict[str, str]) -> None:
    size = matrix.sizes["row"]
    mesh = ax.pcolormesh(matrix["w"].values, cmap="magma")
    ax.figure.colorbar(mesh, ax=ax, label=f"Last weight ({UNIT})")
    for index, (name, colour) in enumerate(colours.items()):
        inside = np.where(matrix["member"].sel(group=name) > 0.5, np.arange(size), np.nan)
        edges, offset = (
            np.c_[inside, inside + 1].ravel(),
            np.full(2 * size, -(0.6 + index) * size / 30),
        )
        for line in ((edges, offset), (offset, edges)):
            ax.plot(*line, color=colour, linewidth=2, solid_capstyle="butt")
    ax.set(xticks=[], yticks=[], xlabel="From", ylabel="Onto", frame_on=False)
    ax.invert_yaxis()


def _further_courses(row: SubFigure, runs: dict[str, xr.Dataset], data: xr.Dataset) -> Axes:
    """The first further plastic projections and the other populations. Returns the first panel."""
    projections = (line.split(" ", 1) for line in data.attrs["projections"].splitlines())
    shown = [
        ("w_projection", {"projection": name}, f"$w$ of {label} ({UNIT})")
        for name, label in projections
    ][: _MOST_PANELS - 1]
    shown += [
        ("rate_group", {"group": name}, "$r_I$ (Hz)" if name == "inh" else f"Rate of {name} (Hz)")
        for name in data.attrs["populations"].splitlines()
    ]
    axes = row.subplots(1, _MOST_PANELS)
    for ax, (variable, where, label) in zip(axes, shown, strict=False):
        panels.all_sources(ax, {name: run.sel(where) for name, run in runs.items()}, variable)
        ax.set_ylabel(label)
    for unused in axes[len(shown) :]:
        unused.set_axis_off()
    return axes[0]


def draw(data: xr.Dataset) -> Figure:
    schedule, protocol, matrix, raster = (
        part(data, name) for name in ("schedule", "protocol", "matrix", "raster")
    )
    runs, height = (
        {name: part(data, name) for name in ("simulation", *data.attrs["theories"].split())},
        0.8 + 0.14 * min(schedule.sizes["target"], 12),
    )
    colours = dict(zip(matrix["group"].values, GROUP_COLOURS, strict=False))
    extra = [1.7] * bool(data.attrs["projections"] or data.attrs["populations"])
    figure = new_figure(7.6 + height + sum(extra))
    top, upper, middle, lower, *further, bottom = rows(figure, height, 2.1, 2, 2, *extra, 1.5)
    plan = top.subplots()
    _schedule(plan, schedule, protocol, colours)
    plan.set_title(data.attrs["experiment"].replace("_", " "), weight="bold")

    onto = list(colours)[:_MOST_PANELS]
    weights = upper.subplots(1, len(onto), sharey=True, squeeze=False)[0]
    rates, picture, spread = middle.subplots(1, 3, width_ratios=[1.2, 1, 1])
    spikes, full = runs["simulation"], runs["full"]
    for name, colour in colours.items():
        panels.compared(rates, spikes.sel(group=name), full.sel(group=name), "rate_group", colour)
        for ax, post in zip(weights, onto, strict=True):
            where = {"post": post, "pre": name}
            panels.compared(ax, spikes.sel(where), full.sel(where), "w_group", colour)
            ax.set(title=f"Onto {post}", xlabel=panels.TIME_LABEL)
    weights[0].set_ylabel(f"$w$ ({UNIT})")
    rates.set(xlabel=panels.TIME_LABEL, ylabel="Rate of each group (Hz)")
    keys = [key(f"from {name}", colour) for name, colour in colours.items()]
    keys += [key("simulation"), key(SOURCE_NAMES["full"], BLACK, **THEORY)]
    upper.legend(handles=keys, loc="outside upper center", ncols=6)
    _matrix(picture, matrix, colours)
    panels.histograms(spread, spikes, full, -1)
    spread.set_ylim(top=1.3 * spread.get_ylim()[1])  # room for the legend
    kinds = [key("within", WITHIN), key("between", BETWEEN)]
    spread.legend(handles=kinds, handlelength=1, loc="upper right")

    courses = lower.subplots(1, len(_COURSES))
    for ax, (name, label) in zip(courses, _COURSES.items(), strict=True):
        panels.all_sources(ax, runs, name)
        ax.set_ylabel(label)
        if runs["simulation"][name].isnull().all():
            ax.text(0.5, 0.5, "No such synapses", ha="center", transform=ax.transAxes)
            ax.set(xticks=[], yticks=[], xlabel="")
    keys = [key(SOURCE_NAMES[name], **SOURCES[name]) for name in runs]
    lower.legend(handles=keys, loc="outside upper center", ncols=4)

    firsts = [_further_courses(row, runs, data) for row in further]

    rasters = bottom.subplots(1, raster.sizes["panels"], squeeze=False)[0]
    panels.raster(rasters, raster)
    for ax, minute in zip(rasters, raster["minute"].values, strict=True):
        ax.set_title(f"Minute {minute:.4g}")
    faults = {name: run.attrs.get("status", COMPLETE) for name, run in runs.items()}
    if notes := [
        in_words(status if status.startswith("theory") else f"{SOURCE_NAMES[name]}: {status}")
        for name, status in faults.items()
        if status != COMPLETE
    ]:
        text = "\n".join(textwrap.fill(note, 150) for note in notes)
        bottom.supxlabel(text, size="small", parse_math=False)
    said = [*data.attrs["warnings"].splitlines(), *data.attrs["theory_warnings"].splitlines()]
    if left := said[_MOST_WARNINGS:]:
        said[_MOST_WARNINGS:] = [f"{len(left)} more are stored with the prediction"]
    banner(figure, [*map(in_words, said)])
    letter([plan, weights[0], rates, picture, spread, courses[0], *firsts, rasters[0]])
    return figure
