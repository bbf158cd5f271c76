"""Every theory's error against simulation, as a Markdown page."""

from collections.abc import Iterator, Mapping

import numpy as np

from stdp_assemblies.analysis.sweeps import training_effect
from stdp_assemblies.config.schema import THEORIES
from stdp_assemblies.figures.common.sources import Sources

_HEADER = """\
# Errors of the theories

The target `validation` writes this page. Simulated values are means over seeds, with the standard
error where there are several. Each theory's column is its relative error. Weights are in
ε µA/cm²; Δ is the change over training.

| experiment | quantity | simulation | paper | all_paths | full |
| --- | --- | --- | --- | --- | --- |
"""


def _measured(value: float, error: float) -> str:
    return f"{value:.4g}" + (f" ± {error:.2g}" if np.isfinite(error) else "")


def _row(name: str, quantity: str, value: float, error: float, theory: Mapping[str, float]) -> str:
    relative = [theory.get(source, np.nan) / (value or np.nan) - 1 for source in THEORIES]
    cells = [f"{100 * each:+.1f}%" if np.isfinite(each) else "" for each in relative]
    return f"| `{name}` | {quantity} | {_measured(value, error)} | {' | '.join(cells)} |\n"


def _training_rows(sources: Sources, name: str) -> Iterator[str]:
    effect = training_effect(sources.get("sweep", name))
    for variable in ("w_aa", "w_ab"):
        for k in range(effect.sizes["point"]):
            point = effect.isel(point=k)
            where = ", ".join(
                f"{key.split('.')[-1]} = {float(point[key]):g}"
                for key in effect.attrs["keys"].split()
            )
            values = {str(s): float(point[variable].sel(source=s)) for s in point["source"].values}
            error = float(point[f"{variable}_sem"].sel(source="simulation"))
            yield _row(name, f"Δ{variable} at {where}", values["simulation"], error, values)


def _final_rows(sources: Sources, name: str) -> Iterator[str]:
    measured = sources.get("average", name).isel(time=-1)
    predicted = {str(theory): sources.get(theory, name).isel(time=-1) for theory in THEORIES}
    for variable in ("w_aa", "w_ab", "w_std_aa", "w_std_ab"):
        values = {theory: float(end[variable]) for theory, end in predicted.items()}
        quantity = f"{variable} at minute {float(measured['time']):g}"
        yield _row(
            name, quantity, float(measured[variable]), float(measured[f"{variable}_sem"]), values
        )
    if name == "into_the_bounds":
        simulated = sources.get("average", name)["w_aa"]
        gaps = {
            theory: abs(sources.get(theory, name)["w_aa"] / simulated - 1) for theory in THEORIES
        }
        cells = " | ".join(f"{100 * float(gap.max()):.1f}%" for gap in gaps.values())
        yield f"| `{name}` | w_aa, largest error at any time | | {cells} |\n"


def _coding_rows(sources: Sources) -> Iterator[str]:
    check = sources.get("gain_check")
    for variable in ("gain", "count_variance"):
        for k in range(check.sizes["case"]):
            case = check.isel(case=k)
            values = {str(s): float(case[variable].sel(source=s)) for s in case["source"].values}
            quantity = f"{variable} at w = {float(case['w_aa']):g} / {float(case['w_ab']):g}"
            error = float(case[f"{variable}_sem"])
            yield _row("symmetric_trained", quantity, values["simulation"], error, values)


def compute(sources: Sources) -> str:
    rows = [row for name in sources.names("sweep") for row in _training_rows(sources, name)]
    rows += [row for name in sources.names("average") for row in _final_rows(sources, name)]
    return _HEADER + "".join([*rows, *_coding_rows(sources)])
