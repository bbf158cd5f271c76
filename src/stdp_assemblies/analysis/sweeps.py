"""The points of a sweep, gathered into one labelled array."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from stdp_assemblies.analysis.averages import mean_and_error, time_courses
from stdp_assemblies.config.reference import unit_of
from stdp_assemblies.labels import COMPLETE, SIMULATION, dataset, labelled

_VARIABLES = (
    *("p_aa", "p_ab", "q_aa", "q_ab", "p_ei", "w_aa", "w_ab", "w_ei", "w_std_aa", "w_std_ab"),
    *("rate_exc", "rate_inh", "gain", "count_variance", "fisher_information"),
    *("homeostatic", "in_bounds"),
)


def _at_boundaries(result: xr.Dataset) -> xr.Dataset:
    courses = time_courses(result).sel(time=result["boundary"].values).drop_vars("time")
    return courses[[name for name in _VARIABLES if name in courses]].rename_dims(time="stage")


def collect(
    vary: Mapping[str, Sequence[float]], points: Mapping[str, Sequence[Sequence[xr.Dataset]]]
) -> xr.Dataset:
    """`points[source][point]` holds one prediction, or one trial per seed, in the grid's order."""
    keys = sorted(vary)
    stages = next(iter(points.values()))[0][0].sizes["boundary"]
    shape = (len(points), *(len(vary[key]) for key in keys))
    dimensions = ("source", *keys)
    variables: dict[str, xr.Variable] = {}
    status, minute = np.full(shape, COMPLETE, object), np.zeros((*shape[1:], stages))
    for index, (source, results) in enumerate(points.items()):
        for where, runs in zip(np.ndindex(shape[1:]), results, strict=True):
            minute[where] = runs[0]["boundary"].values
            faults = [run.status for run in runs if run.attrs.get("status", COMPLETE) != COMPLETE]
            if faults:
                status[index, *where] = faults[0]
                if source == SIMULATION:
                    continue
            ends = [_at_boundaries(run) for run in runs]
            for name, values in (mean_and_error(ends) if source == SIMULATION else ends[0]).items():
                if name not in variables:
                    empty = np.full((*shape, stages), np.nan)
                    variables[str(name)] = xr.Variable((*dimensions, "stage"), empty, values.attrs)
                variables[str(name)][index, *where] = values.values
    return dataset(
        {
            **variables,
            "stable": labelled(dimensions, status == COMPLETE, "1", "has an answer to the end"),
            "status": labelled(dimensions, status.astype(str), "1", "why a point has no answer"),
            "minute": labelled((*keys, "stage"), minute, "minutes", "time of the stage"),
        },
        source=labelled("source", list(points), "1", "theory, or simulation"),
        stage=labelled("stage", np.arange(stages), "1", "phases completed"),
        **{key: labelled(key, sorted(vary[key]), unit_of(key), key) for key in keys},
    ).assign_attrs(keys=" ".join(keys))


def as_points(sweep: xr.Dataset) -> xr.Dataset:
    """With the grid flattened into the dimension `point`."""
    keys = sweep.attrs["keys"].split()
    return sweep.stack(point=keys, create_index=False)


def training_effect(sweep: xr.Dataset) -> xr.Dataset:
    """The change of w_AA and w_AB over the last phase, by source and point."""
    points = as_points(sweep).drop_vars(["status", "stable", "minute"])
    before, after = points.isel(stage=-2, drop=True), points.isel(stage=-1, drop=True)
    result = xr.Dataset(attrs={"keys": sweep.attrs["keys"]})
    for name in ("w_aa", "w_ab"):
        change = (after[name] - before[name]).transpose("source", "point")
        result[name] = change.assign_attrs(after[name].attrs, long_name=f"change of {name}")
        if f"{name}_sem" in points:
            error = (after[f"{name}_sem"] ** 2 + before[f"{name}_sem"] ** 2) ** 0.5
            result[f"{name}_sem"] = error.assign_attrs(after[f"{name}_sem"].attrs)
    return result
