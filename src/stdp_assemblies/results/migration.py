"""Results of earlier formats, brought up to the present one."""

import json
import string

import numpy as np
import xarray as xr

from stdp_assemblies.results.labels import dataset

_INDICES = ("pre_ee", "post_ee", "pre_ei", "post_ei", "post_ie", "post_ii")


def _groups_of_format_1(trial: xr.Dataset) -> xr.Dataset:
    """What follows from the stored numbers. The rest was never recorded, and is NaN."""
    network = json.loads(trial.attrs["config"])["network"]
    count, size = network["assemblies"], network["n_exc"] // network["assemblies"]
    names = [*string.ascii_uppercase[:count], "exc"]
    pre, post = (trial[name].values.astype(int) // size for name in ("pre_ee", "post_ee"))
    weights = np.full((trial.sizes["time"], len(names), len(names)), np.nan)
    at = np.searchsorted(trial["time"].values, trial["boundary"].values)
    with np.errstate(invalid="ignore"):
        synapses = np.bincount(post * count + pre, minlength=count**2)
        for sample, single in zip(at, trial["weights_ee"].values, strict=True):
            means = np.bincount(post * count + pre, single, count**2) / synapses
            weights[sample, :-1, :-1] = means.reshape(count, count)[:26, :26]
    within = np.mean(pre == post) if pre.size else np.nan
    weights[:, -1, -1] = within * trial["w_aa"] + (1 - within) * trial["w_ab"].fillna(0)
    rates = np.full((trial.sizes["time"], len(names) + 1), np.nan)
    rates[:, -2], rates[:, -1] = trial["rate_exc"], trial["rate_inh"]
    variables = {
        "w_group": (("time", "post", "pre"), weights),
        "rate_group": (("time", "group"), rates),
    }
    return dataset(variables, post=names, pre=names, group=[*names, "inh"])


def from_format_1(result: xr.Dataset) -> xr.Dataset:
    for variable in result.variables.values():
        if variable.attrs.get("units") == "minutes":
            variable.attrs["units"] = "min"
    if "weights_ee" in result:
        signed = {name: result[name].astype(np.int32) for name in _INDICES if name in result}
        result = result.assign(signed).merge(_groups_of_format_1(result))
    return result
