"""Coding by a trained, an untrained and a frozen-covariance network, in the paper's theory."""

import contextlib
import warnings

import numpy as np
import xarray as xr

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.errors import TheoryError, TheoryWarning
from stdp_assemblies.figures.common import selections
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.model.density import connection_statistics
from stdp_assemblies.results.labels import labelled
from stdp_assemblies.results.parts import bundle
from stdp_assemblies.theory.coding import Readout
from stdp_assemblies.theory.covariances import REST, spectra
from stdp_assemblies.theory.mean_field import integrate
from stdp_assemblies.theory.operating_point import RateModel
from stdp_assemblies.theory.phase_planes import Flow

_PRINTED = "fisher_information_as_printed"
_DRAWN = (
    "count_variance",
    "gain",
    "fisher_information",
    "p_aa",
    "in_bounds",
    "homeostatic",
    _PRINTED,
)
_SAMPLES = 300


def _extended(model: Experiment, phases: int, minutes: float) -> Experiment:
    """The first phases, then a long rest."""
    protocol = [*model.phases[:phases], Phase(minutes=minutes)]
    interval = round(sum(phase.minutes for phase in protocol) / _SAMPLES, 6)
    values = {"protocol": protocol, "recording.interval_minutes": max(interval, 1e-6)}
    return with_values(model, values)


def _with_printed_variance(rates: RateModel, run: xr.Dataset) -> xr.Dataset:
    """The paper's formula gives the reverse synapse the weight q_AA + p0 p_AA."""
    readout, variance = Readout(rates), np.full(run.sizes["time"], np.nan)
    p0, _ = connection_statistics(rates.model.network)
    backward = (run["q_aa"] + p0 * run["p_aa"]).values
    w_aa, w_ab = run["w_aa"].values, np.nan_to_num(run["w_ab"].values)
    for k in np.flatnonzero(np.isfinite(w_aa)):
        point = rates.settled([w_aa[k], w_ab[k]])
        variance[k] = readout.count_variance(
            point, spectra(rates, point, REST, "paper"), backward[k]
        )
    information = run["fisher_information"].copy(data=run["gain"].values ** 2 / variance)
    return run.assign(
        {_PRINTED: information.assign_attrs(long_name="with the variance as printed")}
    )


def _frozen_covariance(
    rates: RateModel, trained: xr.Dataset, start: float, end: float
) -> xr.Dataset:
    """From minute `end` on, the covariances are those of minute `start`, and so is the drift."""
    motifs, flow, readout = (
        trained[["p_aa", "p_ab", "q_aa", "q_ab"]].to_array(),
        Flow(rates),
        Readout(rates),
    )
    drift = flow.four_variables(np.nan_to_num(motifs.sel(time=start).values), REST)[:2]
    control = trained.sel(time=slice(end, None)).copy(deep=True)
    p = np.nan_to_num(motifs.sel(time=end).values[:2]) + np.outer(control["time"] - end, drift)
    gain, w_ei = np.full((2, len(p)), np.nan)
    for k, weights in enumerate(p / flow.p0):
        with contextlib.suppress(TheoryError):
            point = rates.require_stable(rates.settled(weights))
            gain[k], w_ei[k] = readout.gain(point), point.w_ei[0]
    variance = float(trained["count_variance"].sel(time=start))
    in_bounds = ((p >= 0) & (p <= flow.p0 * rates.model.excitatory_stdp.w_max)).all(axis=1)
    homeostatic = (rates.model.inhibitory_stdp.w_max < w_ei) & (w_ei < 0)
    printed = gain**2 * float((trained[_PRINTED] / trained["gain"] ** 2).sel(time=start))
    values = (variance, gain, gain**2 / variance, p[:, 0], in_bounds, homeostatic, printed)
    for name, course in zip(_DRAWN, values, strict=True):
        control[name].values[:] = course
    return control


def compute(sources: Sources) -> xr.Dataset:
    original = sources.experiment("symmetric_trained")
    phases, results = int(selections.protocol(original)["landmark"][1]) + 1, {}
    model = _extended(original, phases, sources.studies.coding_rest_minutes)
    protocol = selections.protocol(model)
    start, end = float(protocol["start"][phases - 1]), float(protocol["end"][phases - 1])
    control = _extended(sources.experiment("symmetric_untrained"), 0, float(protocol["end"][-1]))
    for label, experiment in (("trained", model), ("untrained", control)):
        transfer = sources.get("transfer", f"symmetric_{label}")
        # The figure marks what the warnings would say.
        with warnings.catch_warnings(action="ignore", category=TheoryWarning):
            run = integrate(experiment, transfer, "paper")
        results[label] = _with_printed_variance(RateModel(experiment, transfer), run)
    rates = RateModel(model, sources.get("transfer", "symmetric_trained"))
    results["frozen"] = _frozen_covariance(rates, results["trained"], start, end)
    return bundle(
        protocol=protocol, **{k: selections.courses(v, *_DRAWN) for k, v in results.items()}
    ).assign(assemblies=labelled((), model.network.assemblies, "1", "number of assemblies"))


evidence = compute
