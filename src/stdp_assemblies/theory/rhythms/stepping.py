"""Step the voltage densities of all classes through time, coupled by their rates.

Each class obeys the Fokker–Planck equation of `voltage_grid`, with a mean input that varies:

    µ(t) = drive(t) + Σ coupling · (synaptic filter ∗ rate)(t)

The steps are implicit and of second order (BDF2). Time runs round a cycle, so the array of rates is
both the result and the history that delays and refractory times read.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from stdp_assemblies.model.quantities import Floats, Indices

_SAME_AS_LAST_CYCLE, _STEADY = 1e-4, 1e-7  # relative differences of a rate
_FLOOR_HZ = 0.1  # the differences of a lower rate are taken relative to this one
_RUNAWAY_HZ = 1e6


class NeuronCoefficients(NamedTuple):
    """The constants of each class's Fokker–Planck step. A class of Poisson neurons has no nodes."""

    nodes: Indices
    reset: Indices  # the node at the reset voltage
    peclet: Floats  # [class, node], at a mean input of 0
    exp_peclet: Floats
    peclet_per_mu: Floats
    diffusion: Floats  # the diffusion constant over the squared spacing, per second
    refractory_steps: Floats
    poisson_hz: Floats
    poisson_gain: Floats


class SynapticCoupling(NamedTuple):
    """How each projection turns the rates of its sources into the mean input of its targets."""

    coupling: Floats  # [projection, target, source]: mean input in µA/cm² for each Hz
    tau_steps: Floats
    delay_steps: Floats


class Activity(NamedTuple):
    mass: Floats  # [now and one step earlier, class, node]: the share of the neurons there
    filtered: Floats  # [projection, class]: the rate as that projection's synapses pass it on
    rate: Floats  # [class, step of the cycle], in Hz
    position: Indices  # the latest step


@njit(inline="always")
def _earlier(rate: Floats, step: int, lag: float) -> float:
    """The rate `lag` steps before `step`. Negative indices run round the cycle."""
    whole = int(lag)
    return (1 - (lag - whole)) * rate[step - whole] + (lag - whole) * rate[step - whole - 1]


@njit(error_model="numpy", fastmath=True)
def _fokker_planck_step(
    neurons: NeuronCoefficients,
    k: int,
    mass: Floats,
    mu: float,
    returning: float,
    dt: float,
    work: Floats,
) -> float:
    """Advance the density of class `k` by `dt` seconds, and return its rate in Hz.

    `mass` is that of `Activity`, and `mu` is the mean input in µA/cm². The neurons return from
    refractoriness at `returning` Hz.
    """
    size, now, before = neurons.nodes[k], mass[0, k], mass[1, k]
    up, down, ratio, solution = work[0], work[1], work[2], work[3]
    shift, scale = mu * neurons.peclet_per_mu[k], 2 / 3 * dt * neurons.diffusion[k]
    growth = math.exp(min(max(shift, -300), 300))
    for node in range(size):
        # Scharfetter–Gummel fluxes, from the Bernoulli function of the drift over the diffusion.
        x = neurons.peclet[k, node] + shift
        bernoulli = x / (neurons.exp_peclet[k, node] * growth - 1) if abs(x) > 1e-5 else 1 - x / 2
        up[node], down[node] = scale * (bernoulli + x), scale * bernoulli
        solution[node] = (4 * now[node] - before[node]) / 3
        before[node] = now[node]
    solution[neurons.reset[k]] += 2 / 3 * dt * returning
    # The system is tridiagonal: eliminate upwards, and substitute downwards.
    kept, inflow = 1.0, 0.0
    for node in range(size):
        inverse = 1 / (kept + up[node])
        solution[node] = (solution[node] + inflow) * inverse
        ratio[node] = down[node] * inverse
        kept, inflow = 1 + kept * ratio[node], up[node] * solution[node]
    above = 0.0
    for node in range(size - 1, -1, -1):
        now[node] = above = solution[node] + ratio[node] * above
    return up[size - 1] * now[size - 1] / (2 / 3 * dt)


@njit
def _hold_at_reset(mass: Floats, k: int, reset: int, returning: float, dt: float) -> None:
    now = before = 0.0
    for node in range(mass.shape[2]):
        now, before = now + mass[0, k, node], before + mass[1, k, node]
        mass[0, k, node] = mass[1, k, node] = 0
    mass[0, k, reset], mass[1, k, reset] = (4 * now - before + 2 * dt * returning) / 3, now


@njit(inline="always")
def _transmit(synapses: SynapticCoupling, activity: Activity, step: int) -> None:
    """Advance the synaptic filters, exactly for rates that are linear between two steps."""
    rate, filtered = activity.rate, activity.filtered
    # Until this step's rate is known, it is extrapolated for the shortest delays.
    for k in range(rate.shape[0]):
        rate[k, step] = 2 * rate[k, step - 1] - rate[k, step - 2]
    for p in range(filtered.shape[0]):
        decay, lag = math.exp(-1 / synapses.tau_steps[p]), synapses.delay_steps[p]
        of_new = 1 - synapses.tau_steps[p] * (1 - decay)
        for k in range(rate.shape[0]):
            new, old = _earlier(rate[k], step, lag), _earlier(rate[k], step - 1, lag)
            filtered[p, k] = decay * filtered[p, k] + of_new * new + (1 - decay - of_new) * old


@njit(inline="always")
def _respond(
    neurons: NeuronCoefficients,
    synapses: SynapticCoupling,
    activity: Activity,
    drive: Floats,
    silent: NDArray[np.bool_],
    step: int,
    dt: float,
    work: Floats,
) -> None:
    """Give each class its rate at this step."""
    mass, filtered, rate, _ = activity
    for k in range(rate.shape[0]):
        mu = drive[k, step]
        for p in range(filtered.shape[0]):
            for source in range(rate.shape[0]):
                mu += synapses.coupling[p, k, source] * filtered[p, source]
        returning = _earlier(rate[k], step, neurons.refractory_steps[k])
        if silent[k, step]:
            _hold_at_reset(mass, k, neurons.reset[k], returning, dt)
            rate[k, step] = 0
        elif neurons.nodes[k]:
            rate[k, step] = _fokker_planck_step(neurons, k, mass, mu, returning, dt, work)
        else:
            rate[k, step] = max(neurons.poisson_hz[k] + neurons.poisson_gain[k] * mu, 0)


@njit(error_model="numpy")
def settle(
    neurons: NeuronCoefficients,
    synapses: SynapticCoupling,
    activity: Activity,
    drive: Floats,
    silent: NDArray[np.bool_],
    is_edge: NDArray[np.bool_],
    dt: float,
    memory: int,
    most_steps: int,
) -> bool:
    """Go on until a whole cycle is renewed and the last `memory` steps equal the previous cycle's.

    `drive` and `silent` are [class, step], and `is_edge` marks the steps at which either changes.
    The result is whether that happened within `most_steps`.
    """
    rate, position = activity.rate, activity.position
    classes, steps = rate.shape
    work, last_cycle = np.empty((4, activity.mass.shape[2])), np.empty(classes)
    # For how many steps the rates have equalled those of the last cycle, and of the last step.
    like_last_cycle = like_last_step = 0
    for done in range(1, most_steps):
        position[0] = step = (position[0] + 1) % steps
        if is_edge[step]:
            like_last_step = 0
        for k in range(classes):
            last_cycle[k], rate[k, step] = rate[k, step], rate[k, step - 1]
        # Once the rates are steady, nothing changes until the next edge.
        if like_last_step < memory:
            _transmit(synapses, activity, step)
            _respond(neurons, synapses, activity, drive, silent, step, dt, work)
        like_last_cycle, like_last_step = like_last_cycle + 1, like_last_step + 1
        for k in range(classes):
            size = abs(rate[k, step]) + _FLOOR_HZ
            if not size < _RUNAWAY_HZ:
                return False
            if abs(rate[k, step] - last_cycle[k]) > _SAME_AS_LAST_CYCLE * size:
                like_last_cycle = 0
            if abs(rate[k, step] - rate[k, step - 1]) > _STEADY * size:
                like_last_step = 0
        if done >= steps and like_last_cycle >= min(memory, steps):
            return True
    return False
