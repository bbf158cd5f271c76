"""From parameters and an adjacency to the arrays that the kernel works on."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.config.schema import Model, Phase
from stdp_assemblies.model.network import block
from stdp_assemblies.model.quantities import epsilon, f_minus, initial_weights
from stdp_assemblies.simulation.kernel import Circuit, Input, Membrane, Neurons, SpikeLog
from stdp_assemblies.simulation.memory import QUEUE_LENGTH, aligned_zeros
from stdp_assemblies.simulation.noise import PAIR, noise_key
from stdp_assemblies.simulation.plasticity import PairRule, make_plastic
from stdp_assemblies.simulation.vectors import LANES

_VOLTAGE_STREAM = 2


def _padded(size: int) -> NDArray[f32]:
    """Zeros that fill whole pairs of vectors, as the noise comes in pairs."""
    return aligned_zeros(-(-size // PAIR) * PAIR, f32)


def _membrane(model: Model) -> Membrane:
    neuron, synapses, dt = model.neuron, model.synapses, model.simulation.dt_ms
    leak = dt * neuron.g_leak / neuron.capacitance
    spike_gain = math.log2(math.e) / neuron.slope

    def gain(tau: float) -> float:
        # The current's exact integral over the step, so that a spike's charge is W τ.
        return epsilon(model.network) * tau * -math.expm1(-dt / tau) / neuron.capacitance

    return Membrane(
        leak=f32(leak),
        drive=f32(leak * neuron.v_leak + dt * model.drive.mu / neuron.capacitance),
        spike_gain=f32(spike_gain),
        spike_offset=f32(math.log2(leak * neuron.slope) - spike_gain * neuron.v_soft_threshold),
        noise=f32(model.drive.sigma * math.sqrt(2 * leak)),
        exc_gain=f32(gain(synapses.tau_exc_ms)),
        inh_gain=f32(-gain(synapses.tau_inh_ms)),
        exc_decay=f32(math.exp(-dt / synapses.tau_exc_ms)),
        inh_decay=f32(math.exp(-dt / synapses.tau_inh_ms)),
        v_spike=f32(neuron.v_spike),
        v_reset=f32(neuron.v_reset),
        refractory_steps=f32(round(neuron.refractory_ms / dt)),
    )


def _rules(model: Model) -> tuple[PairRule, PairRule]:
    exc, inh, dt = model.excitatory_stdp, model.inhibitory_stdp, model.simulation.dt_ms
    depression = 2 * inh.f * inh.target_rate_hz * inh.tau_ms / 1000
    return (
        PairRule(
            exc.f_plus, dt / exc.tau_plus_ms, -f_minus(exc), dt / exc.tau_minus_ms, 0.0, exc.w_max
        ),
        PairRule(-inh.f, dt / inh.tau_ms, -inh.f, dt / inh.tau_ms, depression, -inh.w_max),
    )


def build_circuit(model: Model, adjacency: xr.Dataset, seed: int) -> Circuit:
    """The state at time 0. `model.synapses.w_ei` must be a number."""
    network, synapses = model.network, model.synapses
    n = network.n_exc + network.n_inh
    neurons = Neurons(
        v=_padded(n),
        exc=_padded(n),
        inh=_padded(n),
        refractory=_padded(n),
        spike_count=np.zeros(n, np.int64),
    )
    low, high = model.neuron.v_reset, min(model.neuron.v_soft_threshold, model.neuron.v_spike)
    fraction = np.random.default_rng([_VOLTAGE_STREAM, seed]).random(neurons.v.size)
    neurons.v[:] = low + (high - low) * fraction
    rule_ee, rule_ei = _rules(model)
    w_ee = np.where(adjacency["within"].values, *initial_weights(synapses))
    w_ei = np.full(adjacency.sizes["synapse_ei"], -float(synapses.w_ei))
    return Circuit(
        n_exc=network.n_exc,
        n_inh=network.n_inh,
        assemblies=network.assemblies,
        membrane=_membrane(model),
        neurons=neurons,
        ee=make_plastic(block(adjacency, "ee"), rule_ee, w_ee, network.n_exc),
        ei=make_plastic(block(adjacency, "ei"), rule_ei, w_ei, network.n_exc),
        ie=block(adjacency, "ie"),
        ii=block(adjacency, "ii"),
        w_ie=f32(synapses.w_ie),
        w_ii=f32(-synapses.w_ii),
        noise_key=noise_key(seed),
        noise=_padded(n + 1 + network.assemblies),
        above=np.zeros(neurons.v.size // LANES, np.uint64),
        fired=np.zeros(n, np.int64),
        queue=np.zeros(QUEUE_LENGTH, np.uint64),
    )


def state_arrays(circuit: Circuit) -> dict[str, NDArray[Any]]:
    """All that changes as the circuit runs."""
    arrays = circuit.neurons._asdict()
    for name, synapses in (("ee", circuit.ee), ("ei", circuit.ei)):
        arrays |= {f"{name}_{part}": getattr(synapses, part) for part in ("stored", "pre", "post")}
    return arrays


def phase_input(model: Model, phase: Phase, stimulus: float = 0.0) -> Input:
    """`stimulus` is an extra mean input to the first assembly, in µA/cm²."""
    shift = stimulus * model.simulation.dt_ms / model.neuron.capacitance
    return Input(
        private=f32(math.sqrt(1 - phase.c_within)),
        assembly=f32(math.sqrt(phase.c_within - phase.c_between)),
        everyone=f32(math.sqrt(phase.c_between)),
        stimulus=f32(shift / _membrane(model).noise),
    )


def spike_log(capacity: int) -> SpikeLog:
    return SpikeLog(
        np.zeros(capacity, np.int64), np.zeros(capacity, np.int32), np.zeros(1, np.int64)
    )
