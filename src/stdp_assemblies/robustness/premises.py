"""The paper's experiments at one sample of the omitted parameters, if it meets their premises."""

import warnings
from collections.abc import Mapping

import xarray as xr

from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.errors import TheoryError, TheoryWarning
from stdp_assemblies.figures.common.selections import protocol
from stdp_assemblies.theory.covariances import REST
from stdp_assemblies.theory.mean_field import integrate
from stdp_assemblies.theory.operating_point import RateModel
from stdp_assemblies.theory.phase_planes import Flow

NETWORKS = ("asymmetric", "symmetric")
TILTED = ("rising_excitation", "falling_excitation")
EXPERIMENTS = (*(f"{k}_{label}" for k in NETWORKS for label in ("trained", "untrained")), *TILTED)
BIAS = "excitatory_stdp.depression_bias"
UNSTABLE, OUT_OF_REACH, NO_THRESHOLD = REASONS = (
    "no stable asynchronous state",
    "homeostasis out of reach",
    "no threshold between the initial and the trained weight",
)
_SAMPLES_PER_RUN = 65


class Inadmissible(Exception):
    """Its message is one of REASONS."""


def _sampled(model: Experiment, values: Mapping[str, float]) -> Experiment:
    """τ− keeps its ratio to τ+, and a phase without training input stays without."""
    rule, changes = model.excitatory_stdp, dict(values)
    tau_plus = changes.get("excitatory_stdp.tau_plus_ms", rule.tau_plus_ms)
    changes.setdefault(
        "excitatory_stdp.tau_minus_ms", tau_plus * rule.tau_minus_ms / rule.tau_plus_ms
    )
    for key in values:
        if key.startswith("protocol."):
            index = int(key.split(".")[1])
            if index >= len(model.protocol) or not getattr(model.protocol[index], "c_within", 0):
                del changes[key]
    minutes = model.minutes
    changes["recording.interval_minutes"] = round(minutes / _SAMPLES_PER_RUN, 6)
    return with_values(model, changes)


def _require_homeostasis(model: Experiment, transfer: xr.Dataset, w_aa: float, w_ab: float) -> None:
    rates = RateModel(model, transfer)
    if (
        not model.inhibitory_stdp.w_max
        < rates.require_stable(rates.settled([w_aa, w_ab])).w_ei[0]
        < 0
    ):
        raise Inadmissible(OUT_OF_REACH)


def _bias_for(model: Experiment, transfer: xr.Dataset, threshold: float) -> float:
    """The drift at a given weight is linear in the bias, so two values give its zero."""
    flows = (Flow(RateModel(with_values(model, {BIAS: bias}), transfer)) for bias in (0, 1))
    without, with_one = (flow.growth(threshold, REST) for flow in flows)
    if not 0 < without < without - with_one:
        raise Inadmissible(NO_THRESHOLD)
    return without / (without - with_one)


def _solved_bias(model: Experiment, transfer: xr.Dataset) -> float:
    """It puts the threshold midway between the initial weight and the paper's trained one."""
    phases = model.phases[: int(protocol(model)["landmark"][1]) + 1]
    model = with_values(model, {"protocol": phases, "recording.interval_minutes": 1e9})
    initial = threshold = model.synapses.w_ee
    _require_homeostasis(model, transfer, initial, initial)
    for _ in range(3):
        model = with_values(model, {BIAS: _bias_for(model, transfer, threshold)})
        end = integrate(model, transfer, "paper").isel(time=-1)
        if end["w_aa"].isnull():
            raise Inadmissible(UNSTABLE)
        if not initial < end["w_aa"] < model.excitatory_stdp.w_max:
            raise Inadmissible(NO_THRESHOLD)
        threshold = (initial + float(end["w_aa"])) / 2
    _require_homeostasis(model, transfer, float(end["w_aa"]), float(end["w_ab"].fillna(0)))
    if not initial < Flow(RateModel(model, transfer)).threshold() < end["w_aa"]:
        raise Inadmissible(NO_THRESHOLD)
    return model.excitatory_stdp.depression_bias


def _tilt(model: Experiment) -> float:
    """In proportion to the speed at which the bias moves the weights."""
    rule = model.excitatory_stdp
    return rule.f_plus * rule.tau_plus_ms * model.inhibitory_stdp.target_rate_hz**2


def solve_biases(
    base: Mapping[str, Experiment], values: Mapping[str, float], transfer: xr.Dataset
) -> list[float]:
    """For each of NETWORKS. Raises Inadmissible."""
    try:
        with warnings.catch_warnings(action="ignore", category=TheoryWarning):
            return [
                _solved_bias(_sampled(base[f"{k}_trained"], values), transfer) for k in NETWORKS
            ]
    except TheoryError:
        raise Inadmissible(UNSTABLE) from None


def experiments_at(
    base: Mapping[str, Experiment], values: Mapping[str, float], biases: list[float]
) -> dict[str, Experiment]:
    models = {
        f"{kind}_{label}": _sampled(base[f"{kind}_{label}"], {**values, BIAS: bias})
        for kind, bias in zip(NETWORKS, biases, strict=True)
        for label in ("trained", "untrained")
    }
    # Figure 3's weights keep their start, and move about as far as with the configured values.
    for name in TILTED:
        model = _sampled(base[name], {**values, "synapses.w_ee": base[name].synapses.w_ee})
        bias = model.excitatory_stdp.depression_bias * _tilt(base[name]) / _tilt(model)
        models[name] = with_values(model, {BIAS: max(bias, -1)})
    return models
