"""Reciprocal connectivity is promoted within assemblies."""

import xarray as xr
from matplotlib.figure import Figure

from stdp_assemblies.figures.common import panels
from stdp_assemblies.figures.common.style import (
    BETWEEN,
    BLACK,
    BLUE,
    GREEN,
    THEORY,
    UNIT,
    WITHIN,
    key,
    letter,
    new_figure,
    rows,
    source_keys,
)
from stdp_assemblies.results.parts import part

_LABELS = ("$p_Δ$", "$q_Δ$")


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(8.0)
    top, upper, lower, bottom = rows(figure, 0.8, 0.95, 1.3, 1)
    rasters, courses = top.subplots(1, 3, sharey=True), upper.subplots(1, 2)
    planes, covariances = lower.subplots(1, 3), bottom.subplots(1, 3, sharey=True)
    protocol, simulation = part(data, "protocol"), part(data, "simulation")
    panels.raster(rasters, part(data, "raster"))
    for ax, name, label in zip(courses, ("p_delta", "q_delta"), _LABELS, strict=True):
        panels.shade_training(ax, protocol)
        panels.compared(ax, simulation, part(data, "theory"), name, BLACK)
        ax.set(xlabel=panels.TIME_LABEL, ylabel=f"{label} ({UNIT})")
    courses[0].legend(handles=source_keys(), loc="lower right")
    courses[1].plot(simulation["time"], simulation["q_delta_if_equal"], ":", color=BLACK)
    courses[1].legend(
        handles=[key("if all synapses gained alike", linestyle=":")], loc="lower right"
    )
    for stage, title in enumerate(panels.stage_titles(protocol)):
        rasters[stage].set_title(title)
        panels.phase_plane(planes[stage], part(data, "planes").isel(phase=stage), _LABELS)
        path = panels.phase_of(simulation, protocol, stage)
        panels.trajectory(planes[stage], path["p_delta"], path["q_delta"])
        planes[stage].set_title(panels.stage_names(protocol)[stage])
        runs = [part(data, each).isel(phase=stage) for each in ("measured", "predicted", "learned")]
        for name, colour in (("covariance_ab", BETWEEN), ("covariance_aa", WITHIN)):
            trained = panels.has_input(protocol, stage)
            panels.learned_covariance(covariances[stage], runs, name, colour, trained)
        covariances[stage].set(title=title, xlabel=panels.LAG_LABEL, ylabel=panels.COVARIANCE_LABEL)
    keys = [
        key("$dp_Δ/dt=0$", BLUE, **THEORY),
        key("$dq_Δ/dt=0$", GREEN, **THEORY),
        key("simulation"),
    ]
    lower.legend(handles=keys, loc="outside lower center", ncols=3)
    training, rest = (part(data, "planes").isel(phase=stage) for stage in (1, 2))
    if not panels.has_input(protocol, 2):
        panels.moved_nullclines(planes[1], training, rest, _LABELS)
    covariances[0].legend(
        handles=[key("within", WITHIN), key("between", BETWEEN)], loc="upper left", handlelength=1.2
    )
    letter([rasters[0], courses[0], planes[0], covariances[0]])
    return figure
