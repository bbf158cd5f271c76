"""The ways to compute the gain and the count variance of Figure 7, and its three networks."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.model import Model, TheoryName
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.coding import Readout
from stdp_assemblies.paper.figures.common import predicted, selections
from stdp_assemblies.paper.figures.common.network import rule
from stdp_assemblies.paper.figures.common.sources import Sources
from stdp_assemblies.paper.theory.network import PaperNetwork
from stdp_assemblies.paper.theory.phase_planes import MeanWeightFlow
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.results.parts import bundle
from stdp_assemblies.theory.network.covariances import REST

EXPERIMENT = "symmetric_trained"
# The long rest is cut into phases, so that the times which the claims read are always sampled.
_REST_STEP_MINUTES = 100
_ONLY_PHASE_ENDS = 1e6  # a recording interval, in minutes
_MOTIFS = ["p_aa", "p_ab", "q_aa", "q_ab"]


class Method(NamedTuple):
    """The gain includes paths of every length in all of them."""

    weights: TheoryName  # only `full` has bounds
    variance: TheoryName  # `paper` has only the paths of length one
    has_misprints: bool


METHODS = {
    "printed": Method("paper", "paper", has_misprints=True),
    "corrected": Method("paper", "paper", has_misprints=False),
    "consistent": Method("full", "all_paths", has_misprints=False),
}


def with_readouts(network: PaperNetwork, run: xr.Dataset, method: Method) -> xr.Dataset:
    """Gain and variance at the weights of `run`, with inhibition settled and no training input.

    They are NaN where the network has no stable state.
    """
    readout, weights = Readout(network), np.c_[run["w_aa"], np.nan_to_num(run["w_ab"])]
    printed_backward = run["q_aa"].values + network.p0 * run["p_aa"].values
    gain, variance = np.full((2, len(weights)), np.nan)
    for k in np.flatnonzero(np.isfinite(weights[:, 0])):
        with contextlib.suppress(TheoryError):
            point = network.require_stable(network.settled(weights[k]))
            strengths, backward = None, None
            if method.has_misprints:
                strengths, backward = network.printed_strengths(point), printed_backward[k]
            spectra = network.pair_spectra(point, REST, method.variance)
            gain[k] = readout.gain(point, strengths)
            variance[k] = readout.count_variance(point, spectra, backward)
    along = str(run["w_aa"].dims[0])
    return run.assign(dataset({"gain": (along, gain), "count_variance": (along, variance)}))


def _drift_before_training(
    network: PaperNetwork, untrained: xr.Dataset, span: Sequence[float], method: Method
) -> Floats:
    """Of [p_AA, p_AB], per minute. `full` has no formula for it, so its mean over `span` serves."""
    first, last = np.nan_to_num(untrained[_MOTIFS].sel(time=list(span)).to_array().values.T)
    if method.weights == "paper":
        return MeanWeightFlow(network).four_variables(first, REST)[:2]
    return (last - first)[:2] / (span[1] - span[0])


def _frozen_covariance(
    network: PaperNetwork, trained: xr.Dataset, drift: Floats, span: Sequence[float], method: Method
) -> xr.Dataset:
    """After the training in `span`, the covariances and so the drift are those from before it."""
    (start, end), w_max = span, rule(network.model).w_max
    control = trained.sel(time=slice(end, None)).copy(deep=True)
    w = np.nan_to_num([control["w_aa"][0], control["w_ab"][0]])
    w = w + np.outer(control["time"].values - end, drift / network.p0)
    if method.weights == "full":
        w = w.clip(0, w_max)
    control["p_aa"].values[:] = network.p0 * w[:, 0]
    control["w_aa"].values[:], control["w_ab"].values[:] = w.T
    control["in_bounds"].values[:] = ((w >= 0) & (w <= w_max)).all(axis=1)
    control = with_readouts(network, control, method)
    control["count_variance"].values[:] = float(trained["count_variance"].sel(time=start))
    return control.drop_vars(["p_ab", "q_aa", "q_ab"])


def _with_long_rest(sources: Sources) -> Model:
    model, rest = sources.model(EXPERIMENT), Phase(minutes=sources.studies.coding_rest_minutes)
    return replace(model, protocol=(*predicted.until_trained(model), rest))


def protocol(sources: Sources) -> xr.Dataset:
    return selections.protocol(_with_long_rest(sources))


def networks(sources: Sources, name: str, samples: int = 0) -> xr.Dataset:
    """The parts NAME_trained, NAME_untrained and NAME_frozen, by the method of this name.

    Without `samples`, only the times that the claims read are computed.
    """
    model, method, times = _with_long_rest(sources), METHODS[name], protocol(sources)
    *training, rest = model.phases
    cuts = np.append(np.arange(0, rest.minutes, _REST_STEP_MINUTES), rest.minutes)
    phases = [*training, *(Phase(minutes=float(length)) for length in np.diff(cuts))]
    interval = max(round(model.minutes / samples, 6), 1e-6) if samples else _ONLY_PHASE_ENDS
    network = predicted.paper_network(sources, EXPERIMENT)
    transfer = sources.get("transfer", EXPERIMENT)

    def followed(phases: list[Phase]) -> xr.Dataset:
        run = predicted.under(phases, model, transfer, method.weights, interval)
        return with_readouts(network, run[["w_aa", "w_ab", *_MOTIFS, "in_bounds"]], method)

    trained, untrained = followed(phases), followed([Phase(minutes=p.minutes) for p in phases])
    span = [float(times[edge][len(training) - 1]) for edge in ("start", "end")]
    drift = _drift_before_training(network, untrained, span, method)
    frozen = _frozen_covariance(network, trained, drift, span, method)
    parts = {"trained": trained, "untrained": untrained, "frozen": frozen}
    return bundle(**{f"{name}_{label}": each for label, each in parts.items()})


def at_measured_weights(sources: Sources) -> xr.Dataset:
    """Gain and count variance by each of METHODS, at the mean weights of the check with spikes."""
    network, check = predicted.paper_network(sources, EXPERIMENT), sources.get("gain_check")
    found = [with_readouts(network, check, x)[["gain", "count_variance"]] for x in METHODS.values()]
    return xr.concat(found, "formulas").assign_coords(
        formulas=labelled("formulas", list(METHODS), "1", "way to compute them")
    )
