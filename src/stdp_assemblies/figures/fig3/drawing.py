"""Homeostatic inhibitory plasticity stabilises the rates."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stdp_assemblies.figures.common import panels
from stdp_assemblies.figures.common.style import (
    BLACK,
    BLUE,
    GREY,
    RED,
    THEORY,
    UNIT,
    key,
    letter,
    new_figure,
    source_keys,
)
from stdp_assemblies.results.parts import part


def _rule(ax: Axes, windows: xr.Dataset) -> None:
    ax.plot(windows["lag"], -windows["inhibitory"], color=BLUE, label="per spike pair")
    ax.axhline(
        -float(windows["per_spike"]), color=GREY, linestyle=":", label="per inhibitory spike"
    )
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.set(xlabel=panels.LAG_LABEL, ylabel=f"Change of $|w_{{EI}}|$ ({UNIT})")
    ax.set_ymargin(0.45)
    ax.legend(loc="upper left")


def _rates(ax: Axes, data: xr.Dataset) -> None:
    frozen, points = part(data, "frozen"), part(data, "frozen_points")
    for each, colour in ((frozen, RED), (part(data, "plastic"), BLUE)):
        ax.plot(each["p"], each["rate_exc"].where(each["stable"]), color=colour, **THEORY)
        ax.plot(
            each["trial_p"],
            each["trial_rate"],
            "o",
            color=colour,
            markerfacecolor="white",
            markersize=6,
        )
    ax.plot(points["p_aa"], points["rate_exc"], "o", color=RED, markersize=3)
    if np.isfinite(critical := float(frozen["p_critical"])):
        ax.axvspan(critical, float(frozen["p"][-1]), color="0.9", linewidth=0, zorder=0)
    if np.isfinite(lost := float(points["p_lost"])):
        ax.plot(lost, 1.03, "v", color=RED, transform=ax.get_xaxis_transform(), clip_on=False)
    ax.set(
        xlabel=f"$p$ ({UNIT})",
        ylabel="$r_E$ (Hz)",
        xlim=(0, float(frozen["p"][-1])),
        yscale="log",
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    keys = [key("frozen, theory", RED, **THEORY), key("plastic, theory", BLUE, **THEORY)]
    ax.legend(
        handles=[*keys, key("simulation", marker="o", linestyle="", markersize=3)], loc="upper left"
    )


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(6.2)
    axes = figure.subplot_mosaic("AABBbb;rrCCDD;EEEeee")
    _rule(axes["A"], part(data, "windows"))
    labels = {"p": f"$p$ ({UNIT})", "p_ei": f"$p_{{EI}}$ ({UNIT})", "rate_exc": "$r_E$ (Hz)"}
    for direction, colour in (("rising", BLACK), ("falling", BLUE)):
        both = part(data, f"{direction}_simulation"), part(data, f"{direction}_theory")
        for place, (name, label) in zip("Bbr", labels.items(), strict=True):
            panels.compared(axes[place], *both, name, colour)
            axes[place].set(xlabel=panels.TIME_LABEL, ylabel=label)
        axes["r"].plot(both[0]["time"], both[0]["rate_if_frozen"], ":", color=colour)
    axes["b"].set_ymargin(0.25)
    axes["b"].legend(handles=source_keys(), loc="upper center", ncols=2, columnspacing=0.8)
    axes["r"].legend(handles=[key("if frozen, theory", linestyle=":")], loc="upper left")
    axes["r"].set_title("Rates during B")
    frozen, plastic = part(data, "frozen"), part(data, "plastic")
    axes["C"].plot(plastic["p"], plastic["p_ei"], color=BLUE, label="$p_{EI}^*$, theory", **THEORY)
    for each, colour, place, label in (
        (frozen, RED, "E", "frozen"),
        (plastic, BLUE, "e", "plastic"),
    ):
        point = each["trial_p"], each["trial_p_ei"]
        axes["C"].plot(
            *point, "o", color=colour, markerfacecolor="white", markersize=6, label=f"{label}, in E"
        )
        panels.raster([axes[place]], part(data, f"{label}_raster"))
        axes[place].set_title(f"{label.capitalize()} inhibition", color=colour)
    axes["C"].set(xlabel=f"$p$ ({UNIT})", ylabel=f"$p_{{EI}}$ ({UNIT})")
    axes["C"].legend(loc="lower left")
    _rates(axes["D"], data)
    letter(axes[name] for name in "ABCDE")
    return figure
