"""Simulate and predict the census's experiments, and measure how far the prediction is off."""

import contextlib
import warnings

import numpy as np
import xarray as xr

from stdp_assemblies.analysis import agreement
from stdp_assemblies.config.resolve import resolve
from stdp_assemblies.errors import SimulationError, TheoryError
from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.network import generate_network
from stdp_assemblies.model.parameters import WEIGHT
from stdp_assemblies.paper.census.sampling import random_experiment
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.runs.spikes import simulated
from stdp_assemblies.runs.theories import predicted_or_explained
from stdp_assemblies.studies.points import Remember
from stdp_assemblies.theory.network.homeostasis import with_solved_weights

_TRIALS_PER_SEED = 1000
_COLUMNS = {
    "largest_change": (WEIGHT, "largest simulated change of a mean weight"),
    "error": ("1", "largest error of `full` beyond sampling error, over the largest change"),
    "sampling_error": ("1", "three standard errors of the largest change, as a share of it"),
    "estimate": ("1", "largest estimated error, over the largest change"),
    "changes": ("1", "number of changes of plastic weights that were compared"),
    "covered": ("1", "those within the estimated error plus two standard errors"),
    "missed": (
        "1",
        "those that are off by the tolerance, with an estimate of under half the error",
    ),
    "warnings": ("1", "warnings of `full`, one to a line"),
    "notes": ("1", "its notes on the network, one to a line"),
    "settings": ("1", "what differs from the defaults"),
}


def scores(trial: xr.Dataset, full: xr.Dataset, circuit: Circuit) -> list[float]:
    """All but the last three of `_COLUMNS`. Weights that cannot learn do not count."""
    learns = [circuit.projection(each.projection).learns for each in circuit.pairs]
    measured, margins, predicted = (
        each._replace(weight=each.weight[:, np.flatnonzero(learns)])
        for each in (
            agreement.totals(trial, circuit, whole=True),
            agreement.sampling_margins(trial, circuit, whole=True),
            agreement.totals(full, circuit, whole=True),
        )
    )
    miss = agreement.weight_miss(measured, margins, predicted)
    largest = max(miss.largest_change, 1e-300)
    margin = margins.weight.flat[np.nan_to_num(abs(measured.weight)).argmax()]
    estimate = full["w_pair_error"].sel(time=full["boundary"], method="nearest").values[1:, learns]
    error, three = abs(predicted.weight - measured.weight)[1:], margins.weight[1:]
    is_off = error - three > agreement.TOLERANCE * largest
    return [
        *(miss.largest_change, miss.share, margin / largest, np.nanmax(estimate) / largest),
        np.isfinite(error).sum(),
        (error <= estimate + 2 / 3 * three).sum(),
        (is_off & (estimate < error / 2)).sum(),
    ]


def _scores(model: Model, full: xr.Dataset, seed: int) -> list[float]:
    """They are NaN where there is no prediction, or no trial."""
    with contextlib.suppress(SimulationError, TheoryError):
        if full["w_aa"].sel(time=full["boundary"][1:], method="nearest").notnull().any():
            circuit = (model := with_solved_weights(model.for_spikes())).circuit
            trial = simulated(model, generate_network(circuit.wiring, seed), seed)
            return scores(trial, full, circuit)
    return [np.nan] * (len(_COLUMNS) - 3)


def _compared(seed: int, number: int) -> xr.Dataset:
    model = resolve(experiment := random_experiment(seed, number))
    with warnings.catch_warnings(action="ignore"):  # the result keeps them
        full = predicted_or_explained(model.for_theory(), "full")
        errors = _scores(model, full, _TRIALS_PER_SEED * seed + number)
    said = full.attrs["warnings"], full.attrs["notes"]
    row = *errors, *said, experiment.model_dump_json(exclude_defaults=True)
    return dataset({k: labelled((), x, *_COLUMNS[k]) for k, x in zip(_COLUMNS, row, strict=True)})


def point(remember: Remember, seed: int, number: int) -> xr.Dataset:
    """The experiment with this number, with a network and noise of its own."""
    return remember([seed, number], lambda: _compared(seed, number))
