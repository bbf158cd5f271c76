"""Homeostatic inhibition, against frozen inhibition."""

import contextlib

import numpy as np
import xarray as xr

from stdp_assemblies.analysis import spikes
from stdp_assemblies.config.schema import WEIGHT
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.figures.common import predicted, selections
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.results.parts import bundle
from stdp_assemblies.theory.stability import stability_boundary


def _rates_against_weight(sources: Sources, name: str) -> xr.Dataset:
    rates, trial = predicted.rate_model(sources, name), sources.get("first_trial", name)
    model, network = rates.model, rates.model.network
    weights = np.linspace(0, model.excitatory_stdp.w_max, 151)
    rate, p_ei, stable = np.full((3, weights.size), np.nan)
    for k, w in enumerate(weights):
        with contextlib.suppress(TheoryError):
            point = rates.settled(w, w)
            rate[k], p_ei[k] = point.exc.rate, network.p_ei * point.w_ei
            stable[k] = rates.instability(point) is None
    boundary, frequency = stability_boundary(rates, weights)
    window = spikes.window(trial, trial.sizes["phase"] - 1)
    return dataset(
        {
            "rate_exc": ("p", rate),
            "p_ei": ("p", p_ei),
            "stable": labelled("p", stable == 1, "1", "the asynchronous state is stable"),
            "p_critical": labelled(
                (), network.p_ee * boundary, WEIGHT, "p where stability is lost"
            ),
            "frequency": labelled((), frequency, "Hz", "frequency of the instability"),
            "trial_p": labelled((), network.p_ee * model.synapses.w_ee, WEIGHT, "p of the trial"),
            "trial_p_ei": labelled((), float(trial["p_ei"][-1]), WEIGHT, "p_EI of the trial"),
            "trial_rate": labelled((), float(trial["rate_exc"][-1]), "Hz", "rate of the trial"),
            "synchrony": labelled((), spikes.synchrony(window, network.n_exc), "1", "Fano factor"),
        },
        p=labelled("p", network.p_ee * weights, WEIGHT, "mean E→E weight over all pairs"),
    )


def compute(sources: Sources) -> xr.Dataset:
    model, parts = sources.experiment("potentiating"), {}
    for label, kind in (("simulation", "average"), ("theory", "paper")):
        result = selections.with_combinations(
            sources.get(kind, "potentiating"), model.network.assemblies
        )
        parts[label] = selections.courses(result, "p", "p_ei", "rate_exc", "rate_inh")
    for label in ("frozen", "plastic"):
        name = f"{label}_inhibition"
        parts[label] = _rates_against_weight(sources, name)
        trial, network = sources.get("first_trial", name), sources.experiment(name).network
        parts[f"{label}_raster"] = selections.raster(trial, network, [-1], seconds=0.4)
    ends = sources.get("sweep", "frozen_rates").sel(source="simulation").isel(stage=-1)
    points = {name: ("point", ends[name].values.ravel()) for name in ("p_aa", "rate_exc")}
    target = labelled((), model.inhibitory_stdp.target_rate_hz, "Hz", "target rate")
    windows = predicted.stdp_windows(model).assign(target=target)
    return bundle(windows=windows, frozen_points=dataset(points), **parts)
