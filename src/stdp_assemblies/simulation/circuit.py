"""From parameters and an adjacency to the arrays that the kernel works on."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.groups import starting_weights
from stdp_assemblies.model.network import block
from stdp_assemblies.model.quantities import Floats, epsilon
from stdp_assemblies.model.start import last_magnitudes
from stdp_assemblies.simulation.currents import make_current
from stdp_assemblies.simulation.inputs import noise_amplitude
from stdp_assemblies.simulation.kernel import Circuit, Log
from stdp_assemblies.simulation.memory import aligned_zeros
from stdp_assemblies.simulation.neurons import Membrane, Neurons
from stdp_assemblies.simulation.noise import noise_key, whole_pairs
from stdp_assemblies.simulation.plasticity import PairRule, make_plastic
from stdp_assemblies.simulation.reach import whole
from stdp_assemblies.simulation.synapses import changing, make_excitatory
from stdp_assemblies.simulation.vectors import LANES

_VOLTAGE_STREAM = 2


def _padded(size: int) -> NDArray[f32]:
    """Zeros that fill whole pairs of vectors, as the noise comes in pairs."""
    return aligned_zeros(whole_pairs(size), f32)


def voltage_origin(model: Model) -> float:
    """Voltages are kept relative to this.

    Without noise to dither them, the tiny steps near V_T would be rounded away in single precision.
    Counted from V_T, they are not.
    """
    threshold = model.neuron.v_soft_threshold
    return threshold if noise_amplitude(model) < 100 * np.spacing(f32(abs(threshold))) else 0.0


def _membrane(model: Model) -> Membrane:
    neuron, dt = model.neuron, model.simulation.dt_ms
    leak = dt * neuron.g_leak / neuron.capacitance
    spike_gain, origin = math.log2(math.e) / neuron.slope, voltage_origin(model)

    return Membrane(
        leak=f32(leak),
        drive=f32(leak * (neuron.v_leak - origin) + dt * model.drive.mu / neuron.capacitance),
        spike_gain=f32(spike_gain),
        spike_offset=f32(
            math.log2(leak * neuron.slope) - spike_gain * (neuron.v_soft_threshold - origin)
        ),
        noise=f32(noise_amplitude(model)),
        v_spike=f32(neuron.v_spike - origin),
        v_reset=f32(neuron.v_reset - origin),
        refractory_steps=f32(round(neuron.refractory_ms / dt)),
        # The rough exponential moves V_T by up to Δ/1000, and 1 − leak rounds a tiny leak.
        careful=model.drive.sigma < neuron.slope or leak < 2e-3,
    )


def _inhibitory_rule(model: Model) -> PairRule:
    rule = model.inhibitory_stdp
    depression = 2 * rule.f * rule.target_rate_hz * rule.tau_ms / 1000
    decay = model.simulation.dt_ms / rule.tau_ms
    return PairRule(-rule.f, decay, -rule.f, decay, depression, -rule.w_max)


def _excitatory_weights(model: Model, adjacency: xr.Dataset, start: xr.Dataset | None) -> Floats:
    if start is not None:
        return last_magnitudes(start, model, "ee")
    rows = block(adjacency, "ee")
    given = adjacency["weight"].values if "weight" in adjacency else None
    return starting_weights(model, rows.sources(), rows.targets, given)


def _inhibitory_magnitudes(model: Model, adjacency: xr.Dataset, start: xr.Dataset | None) -> Floats:
    if start is not None:
        return last_magnitudes(start, model, "ei")
    return np.broadcast_to(-float(model.synapses.w_ei), adjacency.sizes["synapse_ei"])


def build_circuit(
    model: Model, adjacency: xr.Dataset, seed: int, start: xr.Dataset | None = None
) -> Circuit:
    """With the last weights of `start`, or else the model's, whose w_ei must be a number."""
    network, synapses = model.network, model.synapses
    n, dt = network.n_exc + network.n_inh, model.simulation.dt_ms
    unit = epsilon(network) * dt / model.neuron.capacitance
    neurons = Neurons(
        v=_padded(n),
        exc=make_current(whole_pairs(n), synapses.tau_exc_ms / dt, unit),
        inh=make_current(whole_pairs(n), synapses.tau_inh_ms / dt, -unit),
        refractory=_padded(n),
        spike_count=np.zeros(n, np.int64),
    )
    low, high = model.neuron.v_reset, min(model.neuron.v_soft_threshold, model.neuron.v_spike)
    fraction = np.random.default_rng([_VOLTAGE_STREAM, seed]).random(neurons.v.size)
    neurons.v[:] = low + (high - low) * fraction - voltage_origin(model)
    # One after the other, so that only one list of weights is in memory.
    weights = _excitatory_weights(model, adjacency, start)
    ee = make_excitatory(block(adjacency, "ee"), model.excitatory_stdp, weights, dt)
    weights = _inhibitory_magnitudes(model, adjacency, start)
    ei = make_plastic(block(adjacency, "ei"), _inhibitory_rule(model), weights, network.n_exc)
    delays = round(synapses.delay_exc_ms / dt), round(synapses.delay_inh_ms / dt)
    return Circuit(
        n_exc=network.n_exc,
        n_inh=network.n_inh,
        membrane=_membrane(model),
        neurons=neurons,
        ee=ee,
        ei=ei,
        ie=whole(block(adjacency, "ie")),
        ii=whole(block(adjacency, "ii")),
        w_ie=f32(synapses.w_ie),
        w_ii=f32(-synapses.w_ii),
        delay_exc=delays[0],
        delay_inh=delays[1],
        in_flight=np.zeros((max(delays) + 1, neurons.v.size // LANES), np.uint64),
        noise_key=noise_key(seed),
    )


def state_arrays(circuit: Circuit) -> dict[str, NDArray[Any]]:
    """All that changes as the circuit runs."""
    neurons = circuit.neurons
    currents = {"exc": neurons.exc.stored, "inh": neurons.inh.stored}
    parts = {
        "neurons": neurons._asdict() | currents | {"in_flight": circuit.in_flight},
        "ee": changing(circuit.ee),
        "ei": changing(circuit.ei),
    }
    return {f"{part}_{name}": array for part, own in parts.items() for name, array in own.items()}


def during(circuit: Circuit, phase: Phase) -> Circuit:
    """The same arrays, with the rules that this phase freezes switched off."""
    return circuit._replace(
        ee=circuit.ee._replace(learning=float("excitatory" not in phase.frozen)),
        ei=circuit.ei._replace(learning=float("inhibitory" not in phase.frozen)),
    )


def no_log() -> Log:
    nothing = np.zeros(0, np.int64)
    return Log(
        nothing, np.zeros(0, np.int32), np.zeros(1, np.int64), nothing, np.zeros((0, 0), f32)
    )
