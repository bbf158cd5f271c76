"""The benchmark's networks in NEST's built-in models. This is no general export.

NEST draws its own synapses, by the same law. Its shortest delay is one step.
"""

import math
import os
import time

from stdp_assemblies.model.neurons import LeakyNeuron, PoissonNeuron
from stdp_assemblies.model.synapses import Conductance, VoltageJump
from stdp_assemblies.theory.network.homeostasis import with_solved_weights

os.environ["PYNEST_QUIET"] = "1"
try:
    import nest
except ImportError:
    raise SystemExit("NEST is missing; see SIMULATORS in the Makefile") from None


def _poisson_neurons(population):
    neurons = nest.Create("parrot_neuron", population.size)
    nest.Connect(nest.Create("poisson_generator", {"rate": population.neuron.rate_hz}), neurons)
    return neurons


def _neurons(population, received, dt):
    neuron, drive = population.neuron, population.drive
    if isinstance(neuron, PoissonNeuron):
        return _poisson_neurons(population)
    keys = {"C_m": neuron.capacitance, "E_L": neuron.v_leak, "V_reset": neuron.v_reset}
    keys |= {"t_ref": neuron.refractory_ms, "I_e": drive.mu, "V_th": neuron.threshold}
    for each in received:
        side = "in" if each.inhibits else "ex"
        if not isinstance(each.synapse, VoltageJump):
            keys[f"tau_syn_{side}"] = each.synapse.tau_ms
        if isinstance(each.synapse, Conductance):
            keys[f"E_{side}"] = each.synapse.reversal
        if each.rule:
            keys["tau_minus"] = each.rule.acausal[0].tau_ms
    if not isinstance(neuron, LeakyNeuron):
        model = "aeif_psc_exp"
        keys |= {"g_L": neuron.g_leak, "Delta_T": neuron.slope, "V_peak": neuron.v_spike}
        keys |= {"a": 0.0, "b": 0.0}
    elif isinstance(received[0].synapse, Conductance):
        model, keys["g_L"] = "iaf_cond_exp", neuron.g_leak
    else:
        model, keys["tau_m"] = "iaf_psc_delta", neuron.capacitance / neuron.g_leak
    keys = {key: float(value) for key, value in keys.items()}
    neurons = nest.Create(model, population.size, keys)
    neurons.V_m = nest.random.uniform(neuron.v_reset, neuron.threshold)
    if drive.sigma:
        current = drive.sigma * math.sqrt(2 * neuron.g_leak * neuron.capacitance / dt)
        nest.Connect(
            nest.Create("noise_generator", {"std": current, "dt": dt}), neurons, None, {"delay": dt}
        )
    if poisson := population.poisson_drive:
        trains = nest.Create("poisson_generator", {"rate": poisson.rate_hz})
        nest.Connect(trains, neurons, syn_spec={"weight": poisson.w, "delay": dt})
    return neurons


def _synapse(projection, epsilon, dt):
    """In NEST, an inhibitory weight is negative, also that of a conductance."""
    unit = -epsilon if projection.inhibits else epsilon
    weight = unit * max(abs(projection.w), 1e-12)
    if drawn := projection.drawn:
        weight = unit * nest.random.uniform(drawn.low, drawn.high)
    keys = {"weight": weight, "delay": max(projection.delay_ms, dt)}
    if not projection.rule:
        return keys
    rule = projection.rule.of_magnitude()
    (causal,), (acausal,), w_max = rule.causal, rule.acausal, projection.bounds[1]
    keys["Wmax"] = unit * w_max
    if rule.per_pre_spike:
        keys |= {"synapse_model": "vogels_sprekeler_synapse", "tau": causal.tau_ms}
        ratio = -rule.per_pre_spike / causal.amplitude
        return keys | {"eta": epsilon * causal.amplitude, "alpha": ratio}
    keys |= {"synapse_model": "stdp_synapse", "tau_plus": causal.tau_ms}
    keys |= {"lambda": causal.amplitude / w_max, "alpha": -acausal.amplitude / causal.amplitude}
    return keys | {"mu_plus": 0.0, "mu_minus": 0.0}


def run_in_nest(model):
    """The CPU seconds of the simulation alone, and the mean rate of the first population in Hz."""
    circuit, dt = with_solved_weights(model).circuit, model.dt_ms
    nest.ResetKernel()
    nest.set(resolution=dt, verbosity=nest.VerbosityLevel.ERROR)
    neurons = {
        each.name: _neurons(each, [x for x in circuit.projections if x.post == each], dt)
        for each in circuit.populations
    }
    for each in circuit.projections:
        law = {"rule": "pairwise_bernoulli", "p": each.p}
        if in_degree := getattr(each.connection, "in_degree", None):
            law = {"rule": "fixed_indegree", "indegree": in_degree, "allow_multapses": False}
        ends = neurons[each.pre.name], neurons[each.post.name]
        nest.Connect(*ends, law | {"allow_autapses": False}, _synapse(each, circuit.epsilon, dt))
    first, spikes = circuit.populations[0], nest.Create("spike_recorder")
    nest.Connect(neurons[first.name], spikes, syn_spec={"delay": dt})
    with nest.RunManager():
        start = time.process_time()
        nest.Run(round(60_000 * model.minutes))
        seconds = time.process_time() - start
    return seconds, spikes.n_events / first.size / (60 * model.minutes)
