"""One point of a sweep: a prediction or a trial, at the start and at the end of each phase."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from stdp_assemblies.model.model import Model, TheoryName
from stdp_assemblies.model.quantities import Floats, boundary_minutes
from stdp_assemblies.results.labels import COMPLETE, labelled
from stdp_assemblies.runs.theories import predicted_or_explained
from stdp_assemblies.studies.points import Remember

_OF_GROUPS = {
    "group": ["group"],
    "pair": ["pair_post", "pair_pre"],
    "post": ["post"],
    "pre": ["pre"],
}


def courses(run: xr.Dataset, groups: Collection[str]) -> xr.Dataset:
    """Its time courses, for these groups. Points with more assemblies have others too."""
    along = {"time", "projection", *_OF_GROUPS}
    kept = run[[name for name, each in run.items() if {"time"} <= {*each.dims} <= along]]
    return kept.isel(
        {
            dimension: np.all([np.isin(kept[name].values, [*groups]) for name in labels], axis=0)
            for dimension, labels in _OF_GROUPS.items()
            if dimension in kept.dims
        }
    )


def stages(run: xr.Dataset, minutes: Floats) -> xr.Dataset:
    """The row of a run's `courses`. It has no labels, because the sweep gives all rows the same."""
    at = np.searchsorted(run["time"].values, minutes)
    return xr.Dataset(
        {k: (("stage", *x.dims[1:]), x.values[at].astype(float), x.attrs) for k, x in run.items()}
    )


def with_status(row: xr.Dataset, status: str = COMPLETE, warnings: str = "") -> xr.Dataset:
    return row.assign(
        status=labelled((), status, "1", "why a point has no answer"),
        warning=labelled((), warnings, "1", "where a theory is out of its range"),
    )


def _phase_rates(run: xr.Dataset, minutes: Floats) -> xr.Variable:
    """From these, a comparison with spikes gets the number of spikes up to each stage."""
    time, rates = run["time"].values, run.get("interval_rate_group", run["rate_group"]).values
    spikes = np.cumsum(rates * np.diff(time, prepend=time[0])[:, None], axis=0)
    means = np.diff(spikes[np.searchsorted(time, minutes)], axis=0) / np.diff(minutes)[:, None]
    return labelled(("stage", "group"), [rates[0], *means], "Hz", "mean rate over the phase")


def point(
    remember: Remember, model: Model, theory: TheoryName, seed: int, groups: Collection[str]
) -> xr.Dataset:
    """`seed` picks the network of the theory `synapses`."""

    def without_single_weights() -> xr.Dataset:
        run = predicted_or_explained(model, theory, seed)
        return run.drop_dims([each for each in run.dims if str(each).startswith("synapse_")])

    whole = remember(model, without_single_weights)
    run, minutes = courses(whole, groups), boundary_minutes(model)
    row = stages(run, minutes).assign(phase_rate_group=_phase_rates(run, minutes))
    said = filter(None, (whole.attrs["warnings"], whole.attrs.get("notes")))
    return with_status(row, whole.attrs["status"], "\n".join(said))
