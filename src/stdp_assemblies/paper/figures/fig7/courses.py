"""The time courses of the three networks, as Figure 7 and its test draw them."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from stdp_assemblies.paper.figures.common import panels
from stdp_assemblies.plotting.style import BLACK, BLUE, RED, THEORY, UNIT, key
from stdp_assemblies.results.parts import part

NETWORKS = {
    "trained": ("trained", BLACK),
    "untrained": ("untrained", RED),
    "frozen": ("frozen covariances", BLUE),
}
LABELS = {
    "count_variance": "Count variance",
    "gain": "Gain (per µA/cm²)",
    "p_aa": f"$p_{{AA}}$ ({UNIT})",
    "fisher_information": "Fisher information\n(per (µA/cm²)²)",
}


def values(run: xr.Dataset, name: str) -> xr.DataArray:
    return run["gain"] ** 2 / run["count_variance"] if name == "fisher_information" else run[name]


def draw(ax: Axes, data: xr.Dataset, method: str, name: str) -> None:
    """A curve ends in a cross where a mean weight leaves its bounds."""
    protocol = part(data, "protocol")
    for network, (_, colour) in NETWORKS.items():
        run = part(data, f"{method}_{network}")
        inside = run["in_bounds"].values.cumprod() == 1
        shown = values(run, name)[inside]
        ax.plot(shown["time"], shown, color=colour, **THEORY)
        if not inside.all():
            ax.plot(shown["time"][-1:], shown[-1:], "x", color=colour)
    panels.shade_training(ax, protocol)
    ax.set(xlim=(0, float(protocol["end"][-1])), xlabel=panels.TIME_LABEL, ylabel=LABELS[name])


def keys() -> list[Line2D]:
    return [key(label, colour, **THEORY) for label, colour in NETWORKS.values()]
