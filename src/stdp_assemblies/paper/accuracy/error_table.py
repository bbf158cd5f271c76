"""Every theory's error against simulation, as a Markdown page."""

import itertools
import json
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from stdp_assemblies.model.model import BLOCK_THEORIES
from stdp_assemblies.paper.census.outcome import summary
from stdp_assemblies.paper.figures.common.sources import Sources
from stdp_assemblies.paper.figures.common.training import training_effect
from stdp_assemblies.paper.figures.fig7.methods import at_measured_weights
from stdp_assemblies.results.labels import SIMULATION

_HEADER = """\
# Errors of the theories

This page compares the [theories](theory.md) with spikes. The target `validation` writes it.

## Does the estimated error hold?

The target `census` draws random experiments. About 40% have [another network](networks.md), as many
have [further mechanisms](loads.md), and some end with [a rhythm or an
intervention](interventions.md). It simulates each once for a few minutes. After every phase, it
compares the change of every plastic mean weight between two groups, inhibitory ones too, with
`full`.

An experiment's error is the largest difference between theory and spikes, less three standard
errors, as a share of the largest simulated change. Within 10%, it is *accurate*.
An intervention's jump counts as a change, which makes the measure more
lenient. The standard errors take each weight as a random walk, which overstates those of
homeostatic weights.

![Each experiment's error against its estimate, and whether the theory warned](census.png)

A [note](theory.md#range-of-validity) says that a network cannot reach its target rate, and a
warning that the prediction may be wrong.

{census}

This census has `studies.census_seed: {seed}`. We drew seed 7 after the theory and its estimate were
final. Earlier seeds are [no independent test](departures.md#chosen-after-a-result-was-known).

## Errors in the paper's network

Simulated values are means over seeds, with the standard error where there are several. Each
theory's column is its relative error, so one below -100% has the wrong sign. Weights are in
[ε](glossary.md#network-and-weights) µA/cm², and Δ is the change over training.
`w_aa` and `w_ab` are the mean weights within and between assemblies, and `w_std` is the standard
deviation of single weights. `gain` and `count_variance` are [the measures of Figure 7](results.md),
which `paper` computes with [the corrected formulas](departures.md#the-printed-formulas).

The experiments are those of `config/builtin.yaml`. In their names, `asymmetric` and `symmetric`
mean that the network has as many reciprocal connections as by chance, or more. `held_out` and
`held_out_correlation` give the paper's network other values: four assemblies, stronger E→I
weights and a target rate of 10 Hz. Names with `strong` train with more shared noise than the
default, and `into_the_bounds` rests until many weights have reached a bound.

| experiment | quantity | simulation | paper | all_paths | full |
| --- | --- | --- | --- | --- | --- |
"""


def _row(name: str, quantity: str, values: Mapping[str, float], error: xr.DataArray) -> str:
    """`values` are by source, and `error` is that of the simulated one."""
    value = values[SIMULATION]
    measured = f"{value:.4g}" + (f" ± {float(error):.2g}" if np.isfinite(error) else "")
    relative = [values.get(source, np.nan) / (value or np.nan) - 1 for source in BLOCK_THEORIES]
    cells = [f"{100 * each:+.1f}%" if np.isfinite(each) else "" for each in relative]
    return f"| `{name}` | {quantity} | {measured} | {' | '.join(cells)} |\n"


def _training_rows(sources: Sources, name: str) -> Iterator[str]:
    effect = training_effect(sources.get("sweep", name))
    keys = effect.attrs["keys"].split()
    for variable, k in itertools.product(("w_aa", "w_ab"), range(effect.sizes["point"])):
        point = effect.isel(point=k)
        where = ", ".join(f"{key.split('.')[-1]} = {float(point[key]):g}" for key in keys)
        error = point[f"{variable}_sem"].sel(source=SIMULATION)
        yield _row(name, f"Δ{variable} at {where}", point[variable].to_series(), error)


def _final_rows(sources: Sources, name: str) -> Iterator[str]:
    runs = {str(theory): sources.get(theory, name) for theory in BLOCK_THEORIES}
    runs[SIMULATION] = measured = sources.get("average", name)
    for variable in ("w_aa", "w_ab", "w_std_aa", "w_std_ab"):
        values = {source: float(run[variable][-1]) for source, run in runs.items()}
        quantity = f"{variable} at minute {float(measured['time'][-1]):g}"
        yield _row(name, quantity, values, measured[f"{variable}_sem"][-1])
    if name == "into_the_bounds":
        gaps = (abs(runs[theory]["w_aa"] / measured["w_aa"] - 1) for theory in BLOCK_THEORIES)
        cells = " | ".join(f"{100 * float(gap.max()):.1f}%" for gap in gaps)
        yield f"| `{name}` | w_aa, largest error at any time | | {cells} |\n"


def _coding_rows(sources: Sources) -> Iterator[str]:
    check, predicted = sources.get("gain_check"), at_measured_weights(sources)
    for variable, name in itertools.product(("gain", "count_variance"), check["case"].values):
        case, methods = check.sel(case=name), predicted[variable].sel(case=name).to_series()
        values = {"paper": methods["corrected"], "all_paths": methods["consistent"]}
        values[SIMULATION] = float(case[variable])
        experiment = "symmetric_untrained" if name == "untrained" else "symmetric_trained"
        where = f"{variable} at minute {float(case['minute']):g}"
        yield _row(experiment, where, values, case[f"{variable}_sem"])


def compute(sources: Sources) -> str:
    rows = [row for name in sources.names("sweep") for row in _training_rows(sources, name)]
    rows += [row for name in sources.names("average") for row in _final_rows(sources, name)]
    rows += _coding_rows(sources)
    census = sources.get("census")
    seed = json.loads(census.attrs["config"])["census_seed"]
    return _HEADER.format(census=summary(census), seed=seed) + "".join(rows)
