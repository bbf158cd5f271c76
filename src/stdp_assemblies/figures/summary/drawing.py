"""The summary of any experiment."""

import textwrap

import xarray as xr
from matplotlib.figure import Figure

from stdp_assemblies.figures.common import panels
from stdp_assemblies.figures.common.style import (
    BETWEEN,
    SOURCES,
    THEORY,
    UNIT,
    WITHIN,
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
    "rate_inh": "$r_I$ (Hz)",
}


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(6.2)
    top, bottom = rows(figure, 2.4, 1)
    raster, runs = part(data, "raster"), {source: part(data, source) for source in SOURCES}
    axes, rasters = top.subplots(2, 3), bottom.subplots(1, raster.sizes["panels"], squeeze=False)[0]
    for ax, (name, label) in zip(axes.flat, _COURSES.items(), strict=False):
        panels.shade_training(ax, part(data, "protocol"))
        panels.all_sources(ax, runs, name)
        ax.set_ylabel(label)
        if runs["simulation"][name].isnull().all():
            ax.text(0.5, 0.5, "No such synapses", ha="center", transform=ax.transAxes)
    panels.histograms(axes[1, 2], runs["simulation"], runs["full"], -1)
    axes[1, 2].legend(
        handles=[key("within", WITHIN), key("between", BETWEEN), key("full", **THEORY)]
    )
    panels.raster(rasters, raster)
    for ax, minute in zip(rasters, raster["minute"].values, strict=True):
        ax.set_title(f"Minute {minute:.4g}")
    keys = [key(name, **style) for name, style in SOURCES.items()]
    top.legend(handles=keys, loc="outside upper center", ncols=4, title=data.attrs["experiment"])
    notes = [
        f"{name}: {run.status}"
        for name, run in runs.items()
        if run.attrs.get("status", COMPLETE) != COMPLETE
    ]
    if notes:
        bottom.supxlabel("\n".join(textwrap.fill(note, 130) for note in notes), size="small")
    letter([*axes.flat, rasters[0]])
    return figure
