"""Means and standard errors over seeds."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.spikes import LAG_MS, assembly_covariances, window
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.model.circuit import EE, Circuit
from stdp_assemblies.model.translation import circuit_of
from stdp_assemblies.results.labels import dataset

_WEIGHT_BINS = 30
_COURSES = (("time",), ("time", "group"), ("time", "projection"), ("time", "post", "pre"))


def time_courses(result: xr.Dataset) -> xr.Dataset:
    return result[[name for name, values in result.items() if values.dims in _COURSES]]


def mean_and_error(samples: Iterable[xr.Dataset]) -> xr.Dataset:
    """Each variable's mean, and its standard error as `<name>_sem` (NaN for a single sample)."""
    stacked = xr.concat(list(samples), "seed", join="exact", combine_attrs="override")
    count, result = stacked.sizes["seed"], stacked.mean("seed", skipna=False, keep_attrs=True)
    for name, values in stacked.items():
        variance = ((values - result[name]) ** 2).mean("seed", skipna=False)
        error = (variance / (count - 1 or np.nan)) ** 0.5
        long_name = f"standard error of: {values.attrs['long_name']}"
        result[f"{name}_sem"] = error.assign_attrs(units=values.attrs["units"], long_name=long_name)
    result.attrs = {"seeds": count}
    return result


def weight_histograms(trial: xr.Dataset, circuit: Circuit) -> xr.Dataset:
    """The density of E→E weights within and between assemblies, at each boundary."""
    rule = circuit.projection(EE).rule
    assert rule
    pre, post = (circuit.assembly_of(trial[end].values) for end in ("pre_ee", "post_ee"))
    edges = np.linspace(0, rule.w_max, _WEIGHT_BINS + 1)
    variables = {}
    for name, chosen in {"aa": pre == post, "ab": pre != post}.items():
        weights = (np.minimum(w.values[chosen], edges[-1]) for w in trial["weights_ee"])
        counts = np.array([np.histogram(w, edges)[0] for w in weights])
        density = counts / ((chosen.sum() or np.nan) * edges[1])
        variables[f"histogram_{name}"] = (("boundary", "weight"), density)
    centres = (edges[1:] + edges[:-1]) / 2
    return dataset(variables, boundary=trial["boundary"].values, weight=centres)


def _summary(trial: xr.Dataset, experiment: Experiment) -> xr.Dataset:
    phases, circuit = trial["phase"].values, circuit_of(experiment)
    covariances = np.array(
        [assembly_covariances(window(trial, index), circuit) for index in range(phases.size)]
    )
    variables = {
        f"covariance_{name}": (("phase", "lag"), covariances[:, kind])
        for kind, name in enumerate(("aa", "ab"))
    }
    measured = weight_histograms(trial, circuit).merge(dataset(variables, phase=phases, lag=LAG_MS))
    return time_courses(trial).load().merge(measured)


def average(trials: Iterable[xr.Dataset], experiment: Experiment) -> xr.Dataset:
    return mean_and_error(_summary(trial, experiment) for trial in trials)
