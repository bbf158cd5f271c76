"""Mean recurrent input, and the I→E weight that gives the target rate."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from stdp_assemblies.config.edges import read_edges
from stdp_assemblies.config.groups import assemblies, members, partition
from stdp_assemblies.config.schema import Experiment, Model, Neuron
from stdp_assemblies.config.slices import with_values
from stdp_assemblies.errors import TheoryWarning
from stdp_assemblies.model.groups import lowest, starting_weights
from stdp_assemblies.model.quantities import epsilon, initial_weights
from stdp_assemblies.theory.voltage_grid import input_for_rate, stationary_rate

OUT_OF_REACH = "homeostasis is out of reach"


class Couplings(NamedTuple):
    """Mean input, in µA/cm², per Hz of the source population."""

    ee: float  # from one assembly, per unit of weight
    ei: float  # per unit of weight
    ie: float
    ii: float


def couplings(model: Model) -> Couplings:
    network, synapses = model.network, model.synapses
    exc = epsilon(network) * network.n_exc * synapses.tau_exc_ms / 1000
    inh = epsilon(network) * network.n_inh * synapses.tau_inh_ms / 1000
    return Couplings(
        ee=exc * network.p_ee / network.assemblies,
        ei=inh * network.p_ei,
        ie=exc * network.p_ie * synapses.w_ie * (network.n_inh > 0),
        ii=inh * network.p_ii * synapses.w_ii,
    )


@functools.lru_cache(maxsize=1024)
def _balance(
    neuron: Neuron, sigma: float, target: float, drive_inh: float, ii: float
) -> tuple[float, float]:
    """The excitatory neurons' input and the inhibitory rate, at the target rate."""

    def excess(mu: float) -> float:
        return drive_inh + ii * stationary_rate(neuron, sigma, mu) - mu

    step = neuron.g_leak * sigma
    while excess(drive_inh - step) < 0:
        step *= 2
    mu_inh = brentq(excess, drive_inh - step, drive_inh, xtol=1e-12)
    return input_for_rate(neuron, sigma, target), stationary_rate(neuron, sigma, mu_inh)


def homeostatic_weight(model: Model, excitation: float) -> float:
    """w_EI*, whatever its bounds, for the summed weight w_AA + (M − 1) w_AB."""
    coupling, drive, target = couplings(model), model.drive, model.inhibitory_stdp.target_rate_hz
    drive_inh = drive.mu + coupling.ie * target
    mu_exc, rate_inh = _balance(model.neuron, drive.sigma, target, drive_inh, coupling.ii)
    missing = mu_exc - drive.mu - coupling.ee * excitation * target
    return missing / max(coupling.ei * rate_inh, 1e-300)


def within_bounds(model: Model, w_ei: float) -> float:
    return min(max(w_ei, model.inhibitory_stdp.w_max), 0.0)


def out_of_reach(model: Model, w_ei: float) -> str:
    """Why the weight is held at the bound `w_ei`."""
    target = f"inhibitory_stdp.target_rate_hz = {model.inhibitory_stdp.target_rate_hz:g}"
    if w_ei == 0:
        cause = "the rate is lower even without inhibition (raise drive.mu or lower the target)"
    else:
        cause = "the strongest inhibition is too weak (see inhibitory_stdp.w_max, network.p_ei)"
    return f"{OUT_OF_REACH} for {target}: {cause}; the I→E weight stays at {w_ei:g}"


def initial_excitation(model: Model) -> float:
    """The mean neuron's summed weight, as `homeostatic_weight` takes it."""
    network, (within, between) = model.network, initial_weights(model.synapses)
    if network.file:
        edges = read_edges(network)
        pre, post, given = edges.pre, edges.post, edges.weight
        total = starting_weights(model, pre, post, given).sum() / network.p_ee
    elif model.synapses.initial:
        names = {name for block in model.synapses.initial for name in (block.pre, block.post)}
        parts = partition(assemblies(network), [members(network)[name] for name in sorted(names)])
        sizes, ends = [part.bit_count() for part in parts], [lowest(part) for part in parts]
        total = sizes @ starting_weights(model, *np.meshgrid(ends, ends)) @ sizes
    else:
        return within + (network.assemblies - 1) * between
    return float(total) * network.assemblies / network.n_exc**2


def initial_inhibition(model: Model) -> float:
    """synapses.w_ei as a number. It is rounded, so that every machine gets the same one."""
    if model.synapses.w_ei != "homeostatic":
        return model.synapses.w_ei
    if not model.network.n_inh:
        return 0.0
    needed = homeostatic_weight(model, initial_excitation(model))
    w_ei = within_bounds(model, needed)
    if w_ei != needed:
        warnings.warn(out_of_reach(model, w_ei), TheoryWarning, stacklevel=2)
    return within_bounds(model, float(f"{w_ei:.5g}"))


def with_numeric_inhibition(experiment: Experiment) -> Experiment:
    """The simulator knows no theory: a homeostatic initial weight reaches it as a number."""
    if experiment.earlier:  # the trial that it continues has the weights
        continued = with_values(experiment, {"synapses.w_ei": 0})
        return continued.model_copy(update={"earlier": with_numeric_inhibition(experiment.earlier)})
    return with_values(experiment, {"synapses.w_ei": initial_inhibition(experiment)})
