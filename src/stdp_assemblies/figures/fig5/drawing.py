"""Covariances reflect the learned structure."""

import xarray as xr
from matplotlib.figure import Figure

from stdp_assemblies.figures.common import panels
from stdp_assemblies.figures.common.style import (
    BETWEEN,
    GREY,
    WITHIN,
    key,
    letter,
    new_figure,
    source_keys,
)
from stdp_assemblies.results.parts import part


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(4.2)
    axes, protocol = figure.subplots(2, 3, sharey=True), part(data, "protocol")
    titles = panels.stage_titles(protocol)
    for row, (name, colour, pairs) in enumerate(
        (("covariance_aa", WITHIN, "within"), ("covariance_ab", BETWEEN, "between"))
    ):
        for stage, ax in enumerate(axes[row]):
            for label, shade in (("untrained", GREY), ("trained", colour)):
                sources = ("simulation", "theory", "learned")
                runs = [part(data, f"{label}_{source}").isel(phase=stage) for source in sources]
                panels.learned_covariance(ax, runs, name, shade, panels.has_input(protocol, stage))
            ax.set(title=titles[stage], xlabel=panels.LAG_LABEL, ylabel=f"Covariance {pairs} (Hz²)")
    keys = [
        key("trained, within", WITHIN),
        key("trained, between", BETWEEN),
        key("untrained", GREY),
    ]
    figure.legend(handles=[*keys, *source_keys()], loc="outside lower center", ncols=5)
    letter(axes[:, 0])
    return figure
