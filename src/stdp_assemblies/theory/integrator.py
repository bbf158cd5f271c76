"""The weights through time, with every coefficient at the moving operating point."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.config.schema import TheoryName
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.rules import largest_step
from stdp_assemblies.theory.covariances import REST, Spectra, spectra
from stdp_assemblies.theory.distribution import WeightDistribution, require_resolvable
from stdp_assemblies.theory.drift import Drift, Rules
from stdp_assemblies.theory.nonlinear import Echo
from stdp_assemblies.theory.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.wiring import Masses

# The largest change in one step: as a share of w_max, of a rate, and of a weight's own growth time.
_WEIGHT_STEP, _RATE_STEP, _GROWTH_STEP = 0.005, 0.03, 0.04
_MAX_STEPS = 10_000
# A microsecond. Near an instability the rates' sensitivity diverges, and the steps shrink to zero.
_SHORTEST_STEP_MINUTES = 1e-6 / 60


class State(NamedTuple):
    masses: Masses
    w_ei: Floats


class Slope(NamedTuple):
    """The state of the network at one moment, and how fast its weights change per minute."""

    point: OperatingPoint
    spectra: Spectra
    drift: Drift
    motifs: Floats
    w_ei: Floats


def _relaxed(jacobian: Floats, push: Floats, dt: float) -> Floats:
    """x(dt) for dx/dt = push + jacobian x, from x = 0."""
    system = np.zeros((push.size + 1,) * 2)
    system[:-1, :-1], system[:-1, -1] = jacobian * dt, push * dt
    return expm(system)[:-1, -1] if push.any() else push


class Integrator:
    """The explicit midpoint rule, with the fast relaxation of w_EI taken exactly."""

    def __init__(
        self, rates: RateModel, theory: TheoryName, start: State, spare_steps: int
    ) -> None:
        self.rates, self.theory, self.rules = rates, theory, Rules(rates)
        self.model, self.steps_left = rates.model, _MAX_STEPS + spare_steps
        self.masses, self.motifs = start.masses, start.masses.motifs(rates.density)
        self.w_ei = self._bounded(start.w_ei)
        self.longest_step = np.inf
        self.rate_integral = np.zeros(rates.classes.count + 1)  # by class, in Hz min
        self.on_step: Callable[[Slope, Phase, float], None] = lambda *_: None
        self.distribution: WeightDistribution | None = None

    def follow_single_weights(self, phases: tuple[Phase, ...], whole_range: bool) -> None:
        rule, minutes = self.model.excitatory_stdp, dict[Phase, float]()
        for phase in phases:
            if largest_step(rule) and "excitatory" not in phase.frozen:
                minutes[phase] = minutes.get(phase, 0) + phase.minutes
        if not minutes:
            return
        point = self.rates.solve(self.motifs[0] / self.rates.density.forward, self.w_ei)
        variance, _ = self.rules.diffusion(point, spectra(self.rates, point, REST, self.theory))
        spread = float(np.sqrt(abs(variance[..., 0]).sum() * sum(minutes.values())))
        reach = rule.w_max if whole_range else 7 * spread
        for phase, duration in minutes.items():
            if reach < rule.w_max / 4:
                speed = (
                    self._slope(self.motifs, self.w_ei, phase).motifs[0]
                    / self.rates.density.forward
                )
                reach += 2 * duration * abs(speed).max()
        reverse = self.rates.classes.reverse[: self.rates.classes.blocks]
        self.distribution = WeightDistribution(
            self.masses, reverse, rule.w_max, spread, reach, self.model.transfer.coarseness
        )
        require_resolvable(rule, max(point.w.max(), spread), self.distribution.span)

    def state(self) -> State:
        if self.theory == "full":
            return State(self.masses, self.w_ei)
        # Two weights for each block are enough to hold the means of its two kinds of synapse.
        forward, both = self.rates.density
        kinds = self.motifs[0] - self.motifs[1], self.motifs[1]
        means = np.transpose(np.array(kinds) / np.maximum([forward - both, both], 1e-300))
        single, paired = np.zeros_like(means), np.zeros((*means.shape, 2))
        single[:, 0] = paired[:, 1, 1] = 1
        return State(Masses(means, single, paired), self.w_ei)

    def _bounded(self, w_ei: Floats) -> Floats:
        return np.clip(w_ei, self.model.inhibitory_stdp.w_max, 0)

    def is_homeostatic(self, phase: Phase) -> bool:
        return self.rates.has_homeostasis and "inhibitory" not in phase.frozen

    def point(
        self, motifs: Floats, w_ei: Floats, phase: Phase, check: bool = True
    ) -> OperatingPoint:
        rates, stimulus = self.rates, self.rates.classes.stimulus(phase)
        w, settles = (
            motifs[0] / rates.density.forward,
            self.theory == "paper" and self.is_homeostatic(phase),
        )
        point = rates.settled(w) if settles else rates.solve(w, w_ei, stimulus.mu)
        if check:
            rates.require_stable(point)
        if self.theory == "full" and stimulus.lags.size:
            return Echo(rates, point, stimulus).shifted_point()
        return point

    def _slope(self, motifs: Floats, w_ei: Floats, phase: Phase, check: bool = True) -> Slope:
        point = self.point(motifs, w_ei, phase, check)
        covariances = spectra(self.rates, point, phase, self.theory)
        drift = Drift(
            *np.array(self.rules.excitatory(point, covariances))
            * ("excitatory" not in phase.frozen)
        )
        follows = self.theory != "paper" and self.is_homeostatic(phase)
        inhibitory = self.rules.inhibitory(point, covariances) * follows
        held = point.w_ei == np.where(inhibitory > 0, 0, self.model.inhibitory_stdp.w_max)
        return Slope(
            point, covariances, drift, self.rules.motifs(drift, motifs), inhibitory * ~held
        )

    def _longest_step(self, start: Slope, rate_per_inhibition: Floats) -> float:
        rule, point = self.model.excitatory_stdp, start.point
        scale = max(rule.w_max, abs(point.w).max())
        speed = abs(start.motifs[0] / self.rates.density.forward).max() / scale / _WEIGHT_STEP
        speed += (abs(start.drift.forward) + abs(start.drift.backward)).max() / _GROWTH_STEP
        speed += abs(rate_per_inhibition @ start.w_ei / point.rate[:-1]).max() / _RATE_STEP
        return self.model.transfer.coarseness / max(speed, 1e-300)

    def advance(self, minutes: float, phase: Phase) -> None:
        while minutes > 0:
            self.steps_left -= 1
            if self.steps_left < 0:
                raise TheoryError(
                    "weights change too fast to follow; lower excitatory_stdp.f_plus or"
                    " inhibitory_stdp.f"
                )
            start = self._slope(self.motifs, self.w_ei, phase)
            moving = start.w_ei != 0
            response = (
                self.rules.rate_per_inhibition(start.point)[:-1]
                if moving.any()
                else np.diag(0.0 * moving)
            )
            self.longest_step = self._longest_step(start, response)
            if self.longest_step < _SHORTEST_STEP_MINUTES:
                raise TheoryError(
                    "the network changes too fast to follow, as it does near an instability; see"
                    " synapses.w_ee, excitatory_stdp.f_plus and inhibitory_stdp.f"
                )
            dt = minutes / max(np.ceil(minutes / self.longest_step), 1)
            jacobian = self.rules.area_inh * start.point.rate[-1] * response * moving[:, None]
            self.w_ei = start.point.w_ei
            half = self._bounded(self.w_ei + _relaxed(jacobian, start.w_ei, dt / 2))
            middle = self._slope(self.motifs + dt / 2 * start.motifs, half, phase, check=False)
            # A weight that has just reached its bound stays there.
            push = np.where(
                middle.w_ei == 0, start.w_ei, middle.w_ei - jacobian @ (half - self.w_ei)
            )
            self.w_ei = self._bounded(self.w_ei + _relaxed(jacobian, push, dt))
            if self.distribution and "excitatory" not in phase.frozen:
                parts = self.rules.by_part(middle.point, middle.spectra)
                diffusion = self.rules.diffusion(middle.point, middle.spectra)
                self.distribution.advance(
                    parts, *diffusion, self.rules.dependence(self.distribution.weights), dt
                )
                self.masses = self.distribution.masses()
                self.motifs = self.masses.motifs(self.rates.density)
            else:
                self.motifs = self.motifs + dt * middle.motifs
            self.rate_integral += dt * middle.point.rate
            self.on_step(middle, phase, dt)
            minutes -= dt
