"""The single weights through time, in two kinds of step.

The rates and the direct covariances follow the weights in short steps of the Rosenbrock method ROS2
(Verwer et al. 1999). It is implicit in the feedback through a neuron's rate, so fast homeostasis
does not shorten the steps. The indirect covariances are kept until the network has changed by a set
share. Then they are renewed, and the weights get what they have missed meanwhile.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.interventions import changed_magnitudes
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.network.operating_point import OperatingPoint, Weights
from stdp_assemblies.theory.synapses.covariances import IndirectCovariance, private_spectra
from stdp_assemblies.theory.synapses.limits import RangeMonitor
from stdp_assemblies.theory.synapses.modes import Modes
from stdp_assemblies.theory.synapses.network import Network
from stdp_assemblies.theory.synapses.plasticity import Motion, PlasticWeights

_GAMMA = 1 + 0.5**0.5  # makes ROS2 damp the stiffest modes at once
_MOST_GROWTH = 4  # of the length from one step to the next
# In the units of `_distance`: the most that one step covers, and from where on the indirect
# covariances are renewed within a phase, at its end, and at the end of one that will not recur.
_FARTHEST_STEP, _STALE, _STALE_AT_END, _STALE_AT_LAST_END = 0.6, 0.8, 0.1, 0.02
_BURSTS = 50  # an amplification from which on the steps would shrink without end
_MOST_STEPS, _MOST_FAILED_STEPS, _MOST_KEPT = 10_000, 6, 16
# Weights that give a neuron less gain than this, or lie below this share of w_max, count as small.
_SMALL_GAIN = _SMALL_SHARE = 0.05


class Precision(NamedTuple):
    """Relative tolerances. Each gives a much smaller error than itself."""

    renewal: float  # the change of a neuron's weights or rate that renews the indirect covariances
    step: float  # the difference between a step of first and one of second order
    quadrature: float  # the error of the indirect drift from its few frequencies

    @classmethod
    def of(cls, neurons: int, coarseness: float) -> "Precision":
        """A small network is cheap, and so is solved more exactly."""
        share = min(float(np.clip(neurons / 1500, 0.04, 1)) ** 0.5 * coarseness, 2)
        return cls(0.25 * share, 0.2 * share, 0.01 * share**2)


@dataclass
class _Kept:
    """What the indirect covariances gave for one kind of phase, by learning projection."""

    w: Weights
    size: Floats  # see `_sizes`
    drift: dict[str, Floats]  # [part, synapse], over the sizes of the two neurons
    diffusion: dict[str, Floats]  # [part, part, synapse], likewise
    amplification: float
    minutes: float = 0  # for which it has been used
    summed_distance: float = 0  # over those minutes, of the network from what it was here


class _Slope(NamedTuple):
    point: OperatingPoint
    motions: dict[str, Motion]


def _sizes(point: OperatingPoint) -> Floats:
    """By neuron. A covariance grows roughly as the product of these, until it is renewed."""
    return point.rate + point.rate.mean() / 4 + 1e-12


def _rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / values.size))


@functools.lru_cache(maxsize=1024)
def conditions(phase: Phase) -> Phase:
    """Phases that differ only in their length, or in what they do at their start, are alike."""
    return phase.model_copy(update={"minutes": 1.0, "weights": ()})


class Integrator:
    def __init__(self, network: Network, w: Weights, coarseness: float, phases: int) -> None:
        self.network, self.w, self._start = network, w, w
        self.precision = Precision.of(network.size, coarseness)
        self.plastic = {
            name: PlasticWeights(network, each, w[name])
            for name, each in network.connected.items()
            if each.projection.rule
        }
        # What spike noise would add to the weights, which themselves follow the drift alone.
        self.variance = {name: np.zeros(w[name].size) for name in self.plastic}
        self.monitor = RangeMonitor(network, self.plastic)
        self._kept: dict[Phase, _Kept] = {}
        self._steps_left, self._failures_left = _MOST_STEPS + 10 * phases, 0
        self._next_step: dict[Phase, float] = {}

    def _learning(self, phase: Phase) -> dict[str, PlasticWeights]:
        return {name: each for name, each in self.plastic.items() if each.learns_in(phase)}

    def _pair_sizes(self, name: str, size: Floats) -> Floats:
        synapses = self.network.synapses[name]
        return size[synapses.post] * size[synapses.pre]

    def _computed(self, point: OperatingPoint, phase: Phase) -> _Kept:
        network, modes, learning = self.network, Modes(self.network, point), self._learning(phase)
        kept, error = _Kept(point.w, _sizes(point), {}, {}, modes.amplification()), 0.0
        if learning:
            windows = [part.pairs for each in learning.values() for part in each.rule.parts]
            nodes, error = modes.nodes(np.array(windows), self.precision.quadrature)
            wanted = [each.synapses for each in learning.values()]
            indirect = IndirectCovariance(network, point, phase, nodes, wanted)
            private = private_spectra(network, point, phase)
            for name, each in learning.items():
                sizes = self._pair_sizes(name, kept.size)
                drift = [indirect.integral(each.synapses, part.pairs) for part in each.rule.parts]
                kept.drift[name] = np.array(drift) / sizes
                kept.diffusion[name] = each.diffusion(point, private, indirect) / sizes
        self.monitor.add_state(point, phase, kept.amplification, error)
        return kept

    def _distance(self, kept: _Kept, point: OperatingPoint) -> float:
        """The largest relative change of one neuron's rate or weights, over what renews `kept`."""
        largest = abs(np.log(_sizes(point) / kept.size)).max() / 2
        gain = point.susceptibility[:, 0].real
        for name, each in self.plastic.items():
            if (now := point.w[name]) is (before := kept.w[name]):
                continue
            summed, per_weight = each.synapses.summed, abs(each.synapses.charge) * gain
            count = np.maximum(summed(np.ones(now.size)), 1)
            small = np.minimum(
                _SMALL_SHARE * each.w_max, _SMALL_GAIN / np.maximum(count * per_weight, 1e-100)
            )
            scale = summed(now**2 + before**2) / 2 + count * small**2
            largest = max(largest, np.sqrt((summed((now - before) ** 2) / scale).max()))
        # Near an instability, the covariances depend on the weights more steeply.
        return float(largest * np.clip(kept.amplification / 3, 1, 3) / self.precision.renewal)

    def _slope(self, point: OperatingPoint, phase: Phase) -> _Slope:
        private, size = private_spectra(self.network, point, phase), _sizes(point)
        motions = {
            name: self.plastic[name].motion(point, private, drift * self._pair_sizes(name, size))
            for name, drift in self._kept[phase].drift.items()
        }
        return _Slope(point, motions)

    def _implicit(self, slope: _Slope, minutes: float) -> Callable[[Weights], Weights]:
        """The map (1 − minutes · J)⁻¹, where J holds the terms of the Jacobian that restore.

        A weight feels the others only through its target's rate, so this is a system over neurons.
        """
        network, (point, motions) = self.network, slope
        gain = point.susceptibility[:, 0].real
        damping = {k: 1 / (1 - minutes * np.minimum(m.per_weight, 0)) for k, m in motions.items()}
        per_rate = {k: minutes * damping[k] * m.per_rate for k, m in motions.items()}

        def input_from(changes: Weights) -> Floats:
            total = np.zeros(network.size)
            for name, change in changes.items():
                own = network.synapses[name]
                total += own.charge * own.summed(change * motions[name].free * point.rate[own.pre])
            return total

        jacobian = network.coupling(point.w)
        jacobian *= -gain
        jacobian.flat[:: network.size + 1] += 1 - gain * input_from(per_rate)

        def solved(changes: Weights) -> Weights:
            damped = {name: damping[name] * change for name, change in changes.items()}
            rate = gain * network.curves.solved(jacobian, input_from(damped))
            return {k: v + per_rate[k] * rate[network.synapses[k].post] for k, v in damped.items()}

        return solved

    def _moved(self, changes: Weights, factor: float = 1) -> Weights:
        return self.w | {
            name: self.plastic[name].constrained(self.w[name] + factor * change)
            for name, change in changes.items()
        }

    def _renewed(self, point: OperatingPoint, phase: Phase) -> OperatingPoint:
        """The drift that was missed is taken to have grown in proportion to the distance."""
        old, new = self._kept[phase], self._computed(point, phase)
        if new.amplification > max(_BURSTS, old.amplification):
            raise TheoryError("learning takes the network to an instability")
        self._kept[phase] = new
        if not (old.drift and old.minutes):
            return point
        minutes = min(old.summed_distance / max(self._distance(old, point), 1e-12), old.minutes)
        slope, missed = self._slope(point, phase), {}
        for name, drift in new.drift.items():
            each, w = self.plastic[name], self.w[name]
            change = (each.rule.dependence(w) * (drift - old.drift[name])).sum(axis=0)
            change *= minutes * self._pair_sizes(name, new.size) * slope.motions[name].free
            missed[name] = each.constrained(w + change) - w
        self.w = self._moved(self._implicit(slope, minutes)(missed))
        return self.network.follow(point, self.w, phase)

    def _tried(self, start: _Slope, phase: Phase, dt: float) -> tuple[OperatingPoint, float]:
        """The end of a step, and its error over the tolerance."""
        solved = self._implicit(start, _GAMMA * dt)
        first = solved({name: each.velocity for name, each in start.motions.items()})
        rough = self.network.follow(start.point, self._moved(first, dt), phase)
        there = self._slope(rough, phase).motions
        second = solved({name: there[name].velocity - 2 * first[name] for name in first})
        w = self._moved({name: 1.5 * first[name] + 0.5 * second[name] for name in first}, dt)
        error = max(
            _rms(w[name] - rough.w[name])
            / (
                _rms(w[name] - self.w[name])
                + 0.1 * _rms(self.w[name] - self._start[name])
                + 1e-7 * _rms(w[name])
                + 1e-100
            )
            for name in first
        )
        return self.network.follow(rough, w, phase), error / self.precision.step

    def _step(self, start: _Slope, phase: Phase, left: float) -> tuple[OperatingPoint, float]:
        """The longest step that is exact enough: its end, and its length in minutes."""
        kept = self._kept[phase]
        before = self._distance(kept, start.point)
        while True:
            self._steps_left -= 1
            if self._steps_left < 0:
                keys = (
                    each.projection.keys["amplitude"] for each in self._learning(phase).values()
                )
                raise TheoryError(f"weights change too fast to follow; weaken {' or '.join(keys)}")
            longest = self._next_step[phase]
            dt = left / max(np.ceil(left / longest), 1)
            try:
                end, error = self._tried(start, phase, dt)
            except TheoryError:  # either the step was too long, or the rates have no solution left
                self._failures_left -= 1
                if self._failures_left < 0:
                    raise
                self._next_step[phase] = dt / 8
                continue
            after = self._distance(kept, end)
            excess = max(error, (after - before) / _FARTHEST_STEP, 1e-3)
            growth = float(np.clip(0.8 / excess, 0.1, _MOST_GROWTH))
            # A step that only the end of the phase cut short is no reason for a shorter next one.
            self._next_step[phase] = max(dt * growth, longest * (growth == _MOST_GROWTH))
            if excess <= 1:
                kept.minutes += dt
                kept.summed_distance += dt * (before + after) / 2
                return end, dt

    def _first_step(self, start: _Slope) -> float:
        """In which the weights would change by a small part of what renews the covariances."""
        speeds = [
            _rms(each.velocity * each.free) / (_rms(self.w[name]) + 1e-3 * self.plastic[name].w_max)
            for name, each in start.motions.items()
        ]
        return 0.05 * self.precision.renewal / max(*speeds, 1e-12)

    def _add_noise(self, start: _Slope, end: OperatingPoint, phase: Phase, dt: float) -> None:
        size = (_sizes(start.point) + _sizes(end)) / 2
        for name, motion in start.motions.items():
            each, w = self.plastic[name], (start.point.w[name] + end.w[name]) / 2
            factors, by_part = each.rule.dependence(w), self._kept[phase].diffusion[name]
            added = np.maximum((factors * factors[:, None] * by_part).sum(axis=(0, 1)), 0)
            added *= self._pair_sizes(name, size)
            growth = np.minimum(2 * dt * motion.per_weight, 50)
            variance = self.variance[name] * np.exp(growth) + added * dt * exprel(growth)
            # Against a bound, a weight has an exponential distribution of this width.
            pressed = added / np.maximum(2 * abs(motion.velocity), 1e-100)
            most = np.where(
                motion.free, each.w_max**2 / 4, np.minimum(pressed, each.w_max / 2) ** 2
            )
            self.variance[name] = np.minimum(variance, most)

    def _settle(self, phases: Iterable[Phase]) -> None:
        """Give the weights what they have missed in these kinds of phase, and forget those."""
        for phase in list(phases):
            if self._kept[phase].summed_distance > _STALE_AT_LAST_END * self._kept[phase].minutes:
                self._renewed(self.network.solve(self.w, phase), phase)
            del self._kept[phase]

    def _changed(self, name: str, phase: Phase) -> Floats:
        """The weights after the phase's changes. Their noise is scaled or removed with them."""
        own, w, nudge = self.network.synapses[name], self.w[name], 1e-3
        both = np.array([w, w - nudge * np.sqrt(self.variance[name])])
        w, nudged = changed_magnitudes(
            self.network.circuit, phase, own.projection, own.source, own.target, both
        )
        self.variance[name] = ((w - nudged) / nudge) ** 2
        return np.asarray(w)

    def start(self, phase: Phase) -> None:
        """Make the phase's changes of weights. Normalisation answers them at once."""
        if phase.weights:
            self._settle(self._kept)
            self._next_step.clear()
            self.w = self.w | {name: self._changed(name, phase) for name in self.plastic}
        self.w = self.w | {
            name: each.constrained(self.w[name])
            for name, each in self.plastic.items()
            if each.projection.normalisation and not each.projection.is_frozen(phase)
        }

    def advance(
        self, phase: Phase, minutes: float, recurs: bool
    ) -> Iterator[tuple[float, OperatingPoint]]:
        """The state at the start and after each step, with the minutes that are left.

        `recurs` says whether these conditions come again before any change of weights.
        """
        phase, self._failures_left = conditions(phase), _MOST_FAILED_STEPS
        if phase not in self._kept:
            self._settle([*self._kept][: len(self._kept) >= _MOST_KEPT])
        point, left = self.network.solve(self.w, phase), minutes
        if phase not in self._kept:
            self._kept[phase] = self._computed(point, phase)
        elif self._distance(self._kept[phase], point) > _STALE:
            point = self._renewed(point, phase)
        self.monitor.add_phase(point, phase, minutes)
        yield left, point
        if not self._learning(phase):
            yield 0, point
            return
        at_first = self._distance(self._kept[phase], point)
        while left > 0:
            start = self._slope(point, phase)
            self._next_step.setdefault(phase, self._first_step(start))
            point, dt = self._step(start, phase, left)
            self._add_noise(start, point, phase, dt)
            self.monitor.add_step(start.point, start.motions, dt)
            self.w, left = point.w, left - dt
            distance = self._distance(self._kept[phase], point)
            # At the end of a phase, the weights are about to be stored or to go another way.
            at_end = at_first + _STALE_AT_END if recurs else _STALE_AT_LAST_END
            if distance > (_STALE if left > 0 else min(at_end, _STALE)):
                point, at_first = self._renewed(point, phase), 0
            yield left, point
