"""Homeostatic inhibitory plasticity stabilises the rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stdp_assemblies.paper.figures.common import panels
from stdp_assemblies.plotting.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    PINK,
    RED,
    THEORY,
    UNIT,
    key,
    letter,
    new_figure,
    rows,
    source_keys,
)
from stdp_assemblies.results.parts import part

_DIRECTIONS = {"rising": GREEN, "falling": PINK}
_INHIBITION = {"frozen": RED, "plastic": BLUE}
_TRIAL: Any = {"marker": "o", "linestyle": "", "markerfacecolor": "white", "markersize": 6}


def _rule(ax: Axes, windows: xr.Dataset) -> None:
    ax.plot(windows["lag"], -windows["inhibitory"], color=BLACK, label="each pair")
    ax.axhline(-float(windows["per_spike"]), color=GREY, linestyle=":", label="each I spike")
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.set(xlabel=panels.LAG_LABEL, ylabel=f"Change of $|w_{{EI}}|$ ({UNIT})")
    ax.set_ymargin(0.45)
    ax.legend(loc="upper left", handlelength=1.2, borderaxespad=0)


def _rates(ax: Axes, data: xr.Dataset) -> None:
    frozen, points = part(data, "frozen"), part(data, "frozen_points")
    for each, colour in ((frozen, RED), (part(data, "plastic"), BLUE)):
        ax.plot(each["p"], each["rate_exc"].where(each["stable"]), color=colour, **THEORY)
        ax.plot(each["trial_p"], each["trial_rate"], color=colour, **_TRIAL)
    ax.plot(points["p_aa"], points["rate_exc"], "o", color=RED, markersize=3, clip_on=False)
    if np.isfinite(critical := float(frozen["p_critical"])):
        ax.axvspan(critical, float(frozen["p"][-1]), color="0.9", linewidth=0, zorder=0)
    if np.isfinite(lost := float(points["p_lost"])):
        ax.plot(lost, 1.03, "v", color=RED, transform=ax.get_xaxis_transform(), clip_on=False)
    ax.set(xlabel=f"$p$ ({UNIT})", xlim=(0, float(frozen["p"][-1])))
    ax.set(ylabel="$r_E$ (Hz)", yscale="log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    keys = [key("frozen, theory", RED, **THEORY), key("plastic, theory", BLUE, **THEORY)]
    keys.append(key("simulation", marker="o", linestyle="", markersize=3))
    ax.legend(handles=keys, loc="upper left")


def _courses(axes: Sequence[Axes], data: xr.Dataset) -> None:
    labels = {"p": f"$p$ ({UNIT})", "p_ei": f"$p_{{EI}}$ ({UNIT})", "rate_exc": "$r_E$ (Hz)"}
    for direction, colour in _DIRECTIONS.items():
        both = part(data, f"{direction}_simulation"), part(data, f"{direction}_theory")
        for ax, (name, label) in zip(axes, labels.items(), strict=True):
            panels.compared(ax, *both, name, colour)
            ax.set(xlabel=panels.TIME_LABEL, ylabel=label)
        axes[-1].plot(both[0]["time"], both[0]["rate_if_frozen"], ":", color=colour)


def draw(data: xr.Dataset) -> Figure:
    figure = new_figure(6.4)
    top, middle, bottom = rows(figure, 1, 1.05, 1)
    rule, *courses = top.subplots(1, 4, width_ratios=[1.2, 1, 1, 1])
    (weights, rates), rasters = middle.subplots(1, 2), bottom.subplots(1, 2)
    _rule(rule, part(data, "windows"))
    _courses(courses, data)
    keys = [key(f"{name} excitation", colour) for name, colour in _DIRECTIONS.items()]
    keys += [*source_keys(), key("if inhibition were frozen", linestyle=":")]
    top.legend(handles=keys, loc="outside lower right", ncols=5, columnspacing=1)
    plastic = part(data, "plastic")
    weights.plot(plastic["p"], plastic["p_ei"], color=BLUE, label="$p_{EI}^*$, theory", **THEORY)
    for ax, (label, colour) in zip(rasters, _INHIBITION.items(), strict=True):
        point = part(data, label)["trial_p"], part(data, label)["trial_p_ei"]
        weights.plot(*point, color=colour, label=f"{label}, in E", **_TRIAL)
        panels.raster([ax], part(data, f"{label}_raster"), by_assembly=False)
        ax.set_title(f"{label.capitalize()} inhibition", color=colour)
    weights.set(xlabel=f"$p$ ({UNIT})", ylabel=f"$p_{{EI}}$ ({UNIT})")
    weights.legend(loc="lower left")
    _rates(rates, data)
    letter([rule, *courses, weights, rates, rasters[0]], ["A", "B1", "B2", "B3", "C", "D", "E"])
    return figure
