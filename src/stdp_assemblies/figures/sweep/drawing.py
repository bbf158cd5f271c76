"""The state at the end of the protocol, at each point of any sweep."""

import itertools
import textwrap
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stdp_assemblies.figures.common.names import SOURCE_NAMES, in_words, parameter_name
from stdp_assemblies.figures.common.style import (
    BLACK,
    RED,
    SOURCES,
    UNIT,
    banner,
    key,
    letter,
    new_figure,
)

_MOST_LINES = 4
_MARKS = {
    "no stable state": "x",
    "impossible values": "s",
    "homeostasis out of reach": "o",
    "theory warns": "^",
    "spikes and full theory disagree": "D",
}


def _with_shown(end: xr.Dataset) -> tuple[xr.Dataset, dict[str, str]]:
    """Three variables, with their labels: of the first two named groups, or of the assemblies."""
    named = end.attrs.get("named_groups", "").splitlines()
    if not (named and "w_group" in end):
        labels = f"Final $w_{{AA}}$ ({UNIT})", f"Final $w_{{AB}}$ ({UNIT})", "Final $r_E$ (Hz)"
        return end, dict(zip(("w_aa", "w_ab", "interval_rate_exc"), labels, strict=True))
    first, second = [*named, "exc"][:2]
    shown = {
        "within": ("w_group", {"post": first, "pre": first}, f"Final $w$ ({UNIT})\nwithin {first}"),
        "across": ("w_group", {"post": second, "pre": first}, f"Final $w$\n{first} → {second}"),
        "rate": ("interval_rate_group", {"group": first}, f"Final rate of {first} (Hz)"),
    }
    for name, (variable, where, _) in shown.items():
        for suffix in ("", "_sem") if f"{variable}_sem" in end else ("",):
            end = end.assign({name + suffix: end[variable + suffix].sel(where, drop=True)})
    return end, {name: label for name, (*_, label) in shown.items()}


def _label(axis: xr.DataArray) -> str:
    names = [parameter_name(str(axis.name)) + ("" if axis.units == "1" else f" ({axis.units})")]
    names += [
        f"with {parameter_name(str(name))}"
        for name in axis.coords
        if axis[name].ndim and name != axis.name
    ]
    label = "\n".join(textwrap.fill(name, 32, break_long_words=False) for name in names)
    return label[0].upper() + label[1:]


def _marked(end: xr.Dataset) -> dict[str, xr.DataArray]:
    impossible = ~end["possible"].broadcast_like(end["stable"])
    warns = (end["warning"] != "") & end["stable"] & ~end["out_of_reach"]
    apart = (end["source"] == "full") & (end["disagreement"] != "")
    where = ~end["stable"] & ~impossible, impossible, end["out_of_reach"], warns, apart
    return dict(zip(_MARKS, where, strict=True))


def _mark(label: str) -> dict[str, Any]:
    return {"marker": _MARKS[label], "linestyle": "", "markerfacecolor": "none", "markersize": 6}


def _mark_keys(end: xr.Dataset) -> list[Line2D]:
    return [key(label, RED, **_mark(label)) for label, where in _marked(end).items() if where.any()]


def _values(end: xr.Dataset, name: str) -> xr.DataArray:
    return end[name] if name in end else xr.full_like(end["stable"], np.nan, float)


def _maps(end: xr.Dataset, shown: dict[str, str], x: str, y: str) -> Figure:
    figure = new_figure(0.3 + 2.1 * end.sizes["source"])
    axes = figure.subplots(end.sizes["source"], len(shown), squeeze=False)
    for column, (name, label) in zip(axes.T, shown.items(), strict=True):
        values = _values(end, name).transpose("source", y, x)
        limits = (float(values.min()), float(values.max())) if values.count() else (0, 1)
        for ax, source in zip(column, end["source"].values, strict=True):
            mesh = ax.pcolormesh(
                end[x], end[y], values.sel(source=source), vmin=limits[0], vmax=limits[1]
            )
            for mark, where in _marked(end.sel(source=source)).items():
                rows, columns = np.nonzero(where.transpose(y, x).values)
                ax.plot(end[x][columns], end[y][rows], color=RED, **_mark(mark))
            ax.set(xlabel=_label(end[x]), ylabel=_label(end[y]), title=SOURCE_NAMES[source])
        figure.colorbar(mesh, ax=column, location="top", label=label)
    if keys := _mark_keys(end):
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    letter(axes.flat)
    return figure


def _line(ax: Axes, line: xr.Dataset, name: str, x: str, colour: str | None) -> None:
    source = line["source"].item()
    style: dict[str, Any] = SOURCES[source] | ({"color": colour} if colour else {})
    if source == "simulation":
        errors = _values(line, f"{name}_sem").fillna(0)
        ax.errorbar(
            line[x], _values(line, name), errors, fmt="o", color=style["color"], markersize=3.5
        )
    else:
        ax.plot(line[x], _values(line, name), marker=".", **style)
    for mark, where in _marked(line).items():
        at, values = line[x].values[where.values], _values(line, name).values[where.values]
        ax.plot(at, values, color=RED, **_mark(mark))
        # A point without a value is marked just above the axis.
        floor = np.where(np.isnan(values), 0.03, np.nan)
        ax.plot(at, floor, color=RED, transform=ax.get_xaxis_transform(), **_mark(mark))
        ax.update_datalim(np.c_[at, at], updatey=False)


def _lines(end: xr.Dataset, shown: dict[str, str], x: str, others: list[str]) -> Figure:
    combinations = [
        dict(zip(others, v, strict=True))
        for v in itertools.product(*(end[k].values for k in others))
    ]
    named = combinations[:: -(-len(combinations) // 12)]
    figure = new_figure(2.7 + 0.1 * len(named))
    axes, keys = figure.subplots(1, len(shown)), []
    for index, fixed in enumerate(combinations):
        shade = matplotlib.colormaps["viridis"](0.85 * index / max(len(combinations) - 1, 1))
        colour = matplotlib.colors.to_hex(shade) if others else None
        if colour and fixed in named:
            keys.append(
                key(
                    ", ".join(
                        f"{parameter_name(name, with_unit=True)} = {value:g}"
                        for name, value in fixed.items()
                    ),
                    colour,
                )
            )
        for (ax, name), source in itertools.product(
            zip(axes, shown, strict=True), end["source"].values
        ):
            _line(ax, end.sel(fixed).sel(source=source), name, x, colour)
            ax.set(xlabel=_label(end[x]), ylabel=shown[name])
    for source in end["source"].values:
        style = {"marker": "o", "linestyle": ""} if source == "simulation" else SOURCES[source]
        keys.append(key(SOURCE_NAMES[source], **style | ({"color": BLACK} if others else {})))
    keys += _mark_keys(end)
    figure.legend(handles=keys, loc="outside lower center", ncols=(4, 3, 1)[min(len(others), 2)])
    letter(axes)
    return figure


def draw(data: xr.Dataset) -> Figure:
    x, *others = sorted(map(str, data["stable"].dims[1:]), key=lambda name: -data.sizes[name])
    end, shown = _with_shown(data.isel(stage=-1))
    is_map = len(others) == 1 and data.sizes[others[0]] > _MOST_LINES
    figure = _maps(end, shown, x, others[0]) if is_map else _lines(end, shown, x, others)
    banner(figure, in_words(data.attrs["warnings"]).splitlines())
    return figure
