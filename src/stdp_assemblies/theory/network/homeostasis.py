"""The initial weights `homeostatic`: those with which inhibition gives the target rate.

Each population is taken as one neuron with the mean input. The rates are computed exactly, not
from a table, so that the simulator needs none.
"""

import functools
import warnings
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from stdp_assemblies.errors import ConfigWarning, TheoryError
from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.groups import starting_magnitudes
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.neuron_sets import lowest, partition
from stdp_assemblies.model.neurons import Drive, IntegrateAndFire, Neuron, PoissonNeuron
from stdp_assemblies.model.population import Population
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.limits.scope import require_noise
from stdp_assemblies.theory.mechanisms.extensions import extensions
from stdp_assemblies.theory.mechanisms.reference import ReferenceState, reference_state
from stdp_assemblies.theory.network.drawn_weights import at_its_mean
from stdp_assemblies.theory.network.self_consistency import NoSolution, RateCurves
from stdp_assemblies.theory.single_neuron.poisson import PoissonResponse
from stdp_assemblies.theory.single_neuron.voltage_grid import input_for_rate, stationary_rate

_SPREAD_NODES, _LOAD_PASSES = 7, 2
_CLASSES_AT_ONCE = 1024  # overlapping groups make too many for one matrix


class _MeanRate:
    """A population's exact rate over its mean input, averaged over the spread of its drive."""

    lowest_input = silent_input = -np.inf
    highest_input = np.inf

    def __init__(self, neuron: IntegrateAndFire, drive: Drive) -> None:
        self.neuron, self.sigma = neuron, drive.sigma
        self.longest_step = neuron.g_leak * drive.sigma * 2
        nodes, weights = np.polynomial.hermite_e.hermegauss(_SPREAD_NODES if drive.mu_spread else 1)
        self.offsets, self.shares = drive.mu_spread * nodes, weights / weights.sum()
        self.input_for_rate = functools.cache(self._input_for_rate)

    def _rate(self, mu: float) -> float:
        rates = [stationary_rate(self.neuron, self.sigma, mu + each) for each in self.offsets]
        return float(self.shares @ rates)

    def rate_and_slope(self, mu: Floats) -> tuple[Floats, Floats]:
        step = 1e-5 * self.longest_step
        rate, above = np.array([[self._rate(each + h) for each in mu] for h in (0, step)])
        return rate, (above - rate) / step

    def _input_for_rate(self, rate: float) -> float:
        alone, width = input_for_rate(self.neuron, self.sigma, rate), self.offsets.max()
        if not width:
            return alone
        return float(brentq(lambda mu: self._rate(mu) - rate, alone - width, alone + width))


@functools.lru_cache(maxsize=256)
def _curve(neuron: Neuron, drive: Drive) -> _MeanRate | PoissonResponse:
    """Given spikes are left out, as the inputs of a phase are."""
    if isinstance(neuron, IntegrateAndFire):
        return _MeanRate(neuron, drive)
    return PoissonResponse(neuron if isinstance(neuron, PoissonNeuron) else PoissonNeuron())


def input_per_weight(circuit: Circuit, projection: Projection) -> float:
    """A target's mean input in µA/cm², for each Hz of the sources and each unit of weight."""
    synapses = projection.p * projection.pre.size * (projection.post.size > 0)
    return circuit.epsilon * synapses * projection.synapse.area_s


def mean_initial_weight(circuit: Circuit, projection: Projection) -> float:
    """Over its synapses, with its sign."""
    projection = at_its_mean(projection)
    if projection.listed:
        rows = projection.listed.edges.rows
        magnitudes = starting_magnitudes(circuit, projection, rows.sources(), rows.targets)
        return projection.sign * float(magnitudes.mean())
    if projection.starts_uniform:
        return projection.w or 0.0
    named = [circuit.groups[name] for each in projection.initial for name in (each.pre, each.post)]
    sizes, examples = [], []
    for end in (projection.pre, projection.post):
        parts = [each for each in partition(circuit.parts, named) if each & end.neurons]
        sizes.append(np.array([each.bit_count() for each in parts]) / end.size)
        examples.append([lowest(each) - end.first for each in parts])
    total, step = 0.0, len(circuit.parts) + _CLASSES_AT_ONCE
    for some in (slice(k, k + step) for k in range(0, sizes[0].size, step)):
        ends = np.meshgrid(examples[0][some], examples[1], sparse=True)
        total += sizes[1] @ starting_magnitudes(circuit, projection, *ends) @ sizes[0][some]
    return projection.sign * float(total)


def target_rate(projection: Projection) -> float:
    return projection.start_rate_hz or (projection.rule and projection.rule.target_rate_hz) or 0.0


def _needed_with_load(circuit: Circuit, adjusted: list[Projection]) -> dict[Population, float]:
    """`_needed_weights` for a circuit that has more than noisy neurons and currents."""
    w = {
        x.name: 0.0 if x in adjusted else mean_initial_weight(circuit, x)
        for x in circuit.projections
    }
    targets = {each.post: target_rate(each) for each in reversed(adjusted)}
    state = ReferenceState(circuit, w, {x.name: targets.get(x, 0.0) for x in circuit.populations})
    for _ in range(_LOAD_PASSES):
        state.solve([each for each in circuit.populations if each.size and each not in targets])
        needed = {
            post: state.weight_for_rate([x.name for x in adjusted if x.post == post], post, hz)
            for post, hz in targets.items()
        }
    return needed


def _needed_weights(circuit: Circuit, adjusted: list[Projection]) -> dict[Population, float]:
    """By target population, the signed weight that gives it the target rate, whatever the bounds.

    This solves µ = drive + coupling · rate (Eqs. 42 and 43) for the weight, with the rates of the
    targets given. It leaves out the spike covariances of Eq. 22. Several projections onto one
    population share one weight.
    """
    who = f"{adjusted[0].keys['w']} = homeostatic comes from the theory, which"
    require_noise(circuit, who)
    if next(extensions(circuit), None):
        return _needed_with_load(circuit, adjusted)
    populations = [each for each in circuit.populations if each.size]
    fixed, per_weight = np.zeros((2, len(populations), len(populations)))
    for each in circuit.projections:
        if each.pre.size and each.post.size:
            place = populations.index(each.post), populations.index(each.pre)
            if each in adjusted:
                per_weight[place] += input_per_weight(circuit, each)
            else:
                fixed[place] += input_per_weight(circuit, each) * mean_initial_weight(circuit, each)
    targets = {each.post: target_rate(each) for each in reversed(adjusted)}
    rate = np.array([targets.get(each, 0.0) for each in populations])
    drive = np.array([each.drive.mu for each in populations])
    curves = [_curve(each.neuron, each.drive) for each in populations]
    if free := [k for k, each in enumerate(populations) if each not in targets]:
        others, given = RateCurves([curves[k] for k in free]), (drive + fixed @ rate)[free]
        try:
            mu = others.relaxed(given, fixed[np.ix_(free, free)], given)
        except NoSolution as failure:
            raise TheoryError(
                f"{adjusted[0].keys['w']} = homeostatic has no value, because the rate of"
                f" {populations[free[failure.index]].name} does not settle; give a number"
            ) from None
        rate[free] = others.rate_and_slope(mu)[0]
    return {
        each: (curves[k].input_for_rate(targets[each]) - drive[k] - fixed[k] @ rate).item()
        / max((per_weight[k] @ rate).item(), 1e-100)
        for k, each in enumerate(populations)
        if each in targets
    }


def out_of_reach(projection: Projection, magnitude: float) -> str:
    """Why the weight of a homeostatic projection is held at this one of its bounds."""
    keys, post = projection.keys, projection.post
    target = f"{keys['target_rate_hz']} = {target_rate(projection):g}"
    if not keys["target_rate_hz"].endswith("_hz"):
        target = f"the {target_rate(projection):g} Hz that {keys['rule']} aims at"
    if magnitude == projection.bounds[0]:
        least = "at the weakest" if magnitude else "without"
        drive = post.keys["drive.mu" if post.membrane else "neuron.rate_hz"]
        cause = f"the rate is lower even {least} inhibition (raise {drive} or lower the target)"
    else:
        cause = f"the strongest inhibition is too weak (see {keys['w_max']}, {keys['connection']})"
    stays = f"the {projection.label} weight stays at {0 - magnitude:g}"
    return f"homeostasis is out of reach for {target}: {cause}; {stays}"


@functools.lru_cache(maxsize=1024)
def _solved(circuit: Circuit) -> dict[str, float]:
    wanted = [each for each in circuit.projections if each.start_rate_hz]
    adjusted = [each for each in wanted if each.pre.size and each.post.size]
    needed = _needed_weights(circuit, adjusted) if adjusted else {}
    return {each.name: needed[each.post] if each in adjusted else 0.0 for each in wanted}


def homeostatic_weights(circuit: Circuit) -> dict[str, float]:
    """By projection, the number for `w: homeostatic`. Rounding makes it alike everywhere."""
    weights = {}
    for name, needed in _solved(circuit).items():
        projection = circuit.projection(name)
        low, high = projection.bounds
        if min(-needed, high) > 1e50:
            raise TheoryError(
                f"{projection.keys['w']} = homeostatic has no value, because this inhibition does"
                " not change the rate of its targets; give a number"
            )
        if (magnitude := min(max(low, -needed), high)) != -needed:
            warnings.warn(out_of_reach(projection, magnitude), ConfigWarning, stacklevel=2)
        weights[name] = 0.0 - min(max(low, float(f"{magnitude:.5g}")), high)
    return weights


@functools.lru_cache(maxsize=64)
def at_rest(circuit: Circuit) -> ReferenceState:
    """With the initial weights. Where a plain circuit has none, its own equations will say why."""
    solved = homeostatic_weights(circuit) if any(x.w is None for x in circuit.projections) else {}
    whole = circuit.with_projections(
        {x.name: {"w": solved[x.name]} for x in circuit.projections if x.w is None}
    )
    try:
        return reference_state(
            whole, {x.name: mean_initial_weight(whole, x) for x in whole.projections}
        )
    except TheoryError:
        if next(extensions(circuit), None):
            raise
        return ReferenceState(circuit)


def with_solved_weights(model: Model) -> Model:
    """Each homeostatic initial weight as a number, which is how it reaches any engine."""
    circuit, earlier = model.circuit, model.earlier and with_solved_weights(model.earlier)
    wanted = [x.name for x in circuit.projections if x.w is None and not model.inherits(x.name)]
    weights = homeostatic_weights(circuit) if wanted else {}
    solved = circuit.with_projections({name: {"w": weights[name]} for name in wanted})
    return replace(model, circuit=solved, earlier=earlier)
