"""Follow a prediction step by step, and say where it leaves the theory's range.

There are two kinds of limit. A state can be out of range by itself. Or the neglected terms, summed
over the protocol, can reach a tenth of the predicted change of the weights, as happens soon where
potentiation and depression nearly cancel.

The form of each estimate follows from the theory. Its factor, and the limits, were chosen after
seeing the censuses with seeds 1 to 3. They decide only the warnings, and change no prediction.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.drift import Rules
from stdp_assemblies.theory.integrator import Slope
from stdp_assemblies.theory.neglected import Fluctuations, change_at_a_jump, fluctuations
from stdp_assemblies.theory.operating_point import OperatingPoint
from stdp_assemblies.theory.transfer import SILENT_HZ

_MOST_RECURRENT_VARIANCE = 0.5
_MOST_SHARED_VARIANCE, _MOST_EXCITATORY_ECHO = 1.5, 0.1
_MOST_AMPLIFICATION = 5
_FEWEST_MEMBRANE_TIMES, _RATE_JUMP = 3, 0.1

_TOLERANCE = 0.1  # of the largest change
_NEGLIGIBLE = 0.001  # of the largest weight
# The relative error of a covariance, for each unit of these.
_PER_RECURRENT_VARIANCE, _PER_SHARED_VARIANCE_SQUARED, _PER_EXCITATORY_ECHO = 0.1, 0.2, 0.5
# Simulated rates differ from predicted ones by about this share, mostly through the time step.
_RATE_ERROR, _RATE_ERROR_WITH_HOMEOSTASIS = 0.02, 0.005
_STEPS_PER_LOOK = 5  # the fluctuations change slowly, and cost as much as a step


class RangeMonitor:
    """Call it with the middle of each step of the integration, and the step's length in minutes."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.rates, self.classes = rules, rules.rates, rules.classes
        blocks = slice(self.classes.blocks)
        self.ends = self.classes.target[blocks], self.classes.source[blocks]
        self.exists = self.classes.pairs[blocks] > 0
        self.steps, self.latest = Counter[Phase](), dict[Phase, Fluctuations]()
        none = np.zeros(self.classes.count + 1)
        self.worst = Fluctuations(none, none, none, 1)
        self.lowest_rate = np.full(self.classes.count + 1, np.inf)
        self.shortest_ms = np.inf  # of the phases that begin with a jump of a rate
        self.previous: tuple[Phase, Floats] | None = None
        self.first_weights: Floats | None = None
        self.largest_change = self.largest_weight = 0.0
        self.uncorrected = 1.0  # the share of the rates' error that homeostasis has yet to remove
        # The estimated errors of the weights, by block.
        self.of_variance, self.of_echo, self.of_rates, self.of_jumps = np.zeros((4, blocks.stop))

    def __call__(self, slope: Slope, phase: Phase, dt: float) -> None:
        if self.steps[phase] % _STEPS_PER_LOOK == 0:
            now = self.latest[phase] = fluctuations(self.rates, slope.point, phase)
            self.worst = self.worst.or_larger(now)
        self.steps[phase] += 1
        self.lowest_rate = np.minimum(self.lowest_rate, slope.point.rate)
        if self.previous and self.previous[0] != phase:
            self._add_jump(self.previous[1], slope.point.rate, phase)
        self.previous = phase, slope.point.rate
        rate_error = self._rate_error(slope.point, phase, dt)
        if "excitatory" not in phase.frozen:
            self._add_step(slope, phase, dt, rate_error)

    def _rate_error(self, point: OperatingPoint, phase: Phase, dt: float) -> float:
        """The relative error of the rates in this step. It also advances `uncorrected`.

        While inhibition learns and no w_EI is at a bound, the error decays exponentially to a
        floor, at the pace of the slowest class. The last class is the inhibitory one.
        """
        error = _RATE_ERROR * self.latest[phase].amplification
        bound = self.rates.model.inhibitory_stdp.w_max
        learns = self.rates.has_homeostasis and "inhibitory" not in phase.frozen
        if not (learns and ((bound < point.w_ei) & (point.w_ei < 0)).all()):
            return error
        response = self.rules.rate_per_inhibition(point).diagonal()
        decay = dt * abs(self.rules.area_inh * point.rate[-1] * response).min()
        remaining = self.uncorrected * exprel(-decay)  # its mean over the step
        self.uncorrected *= np.exp(-decay)
        return max(_RATE_ERROR_WITH_HOMEOSTASIS, error * remaining)

    def _add_jump(self, before: Floats, after: Floats, phase: Phase) -> None:
        if (abs(after - before) > _RATE_JUMP * np.maximum(after, before)).any():
            self.shortest_ms = min(self.shortest_ms, 60_000 * phase.minutes)
        if "excitatory" not in phase.frozen:
            rule = self.rates.model.excitatory_stdp
            self.of_jumps += change_at_a_jump(rule, before, after)[self.ends]

    def _add_step(self, slope: Slope, phase: Phase, dt: float, rate_error: float) -> None:
        """Add this step to the estimated errors of docs/theory.md, "Range of validity"."""
        point, now = slope.point, self.latest[phase]
        half_step = dt / 2 * slope.motifs[0] / self.rates.density.forward
        if self.first_weights is None:
            self.first_weights = point.w - half_step
        change = abs(point.w + half_step - self.first_weights)[self.exists]
        self.largest_change = max(self.largest_change, change.max(initial=0))
        self.largest_weight = max(self.largest_weight, point.w.max())

        by_covariance = dt * self.rules.gross_covariance(point, slope.spectra)
        self.of_variance += by_covariance * _PER_RECURRENT_VARIANCE * now.recurrent.max()
        # `full` has the shared input to second order, so this is the order of the next term.
        next_term = _PER_SHARED_VARIANCE_SQUARED * now.shared.max() ** 2
        next_term += _PER_EXCITATORY_ECHO * now.echo[:-1].max()
        self.of_echo += by_covariance * next_term * now.amplification
        raised = point._replace(rate=(1 + rate_error) * point.rate)
        self.of_rates += dt * abs(self.rules.by_rates(raised) - self.rules.by_rates(point))

    def _largest(self, variances: Floats) -> str:
        most = int(np.argmax(variances * (self.classes.size > 0)))
        return f"{variances[most]:.2g} σ² in {self.classes.name(most)}"

    def _of_states(self) -> Iterator[str]:
        worst, neuron = self.worst, self.rates.model.neuron
        if worst.recurrent.max() > _MOST_RECURRENT_VARIANCE:
            yield (
                "single synapses are too strong for the theory: it neglects the variance of"
                f" recurrent input, which reaches {self._largest(worst.recurrent)}"
            )
        if worst.shared.max() > _MOST_SHARED_VARIANCE:
            yield (
                "the network's echo of the shared input is too strong for the theory: the two"
                f" have a variance of {self._largest(worst.shared)}"
            )
        elif worst.echo[:-1].max() > _MOST_EXCITATORY_ECHO:
            yield (
                "the excitatory echo of the shared input is too strong for the theory: it adds a"
                f" variance of {self._largest(np.append(worst.echo[:-1], 0))}"
            )
        if worst.amplification > _MOST_AMPLIFICATION:
            yield (
                "the network is too close to an instability for the theory: it amplifies"
                f" fluctuations {worst.amplification:.0f} times, and its spikes may burst"
            )
        if self.shortest_ms < _FEWEST_MEMBRANE_TIMES * neuron.capacitance / neuron.g_leak:
            yield (
                f"phases of {self.shortest_ms:.3g} ms are too short for the theory, which takes"
                " the rates as stationary"
            )
        is_silent = (self.lowest_rate < self.rates.table.rates[0]) & (self.classes.size > 0)
        for silent in np.flatnonzero(is_silent)[:3]:
            yield (
                f"the theory takes {self.classes.name(int(silent))} as silent, because its rate"
                f" falls below {min(self.rates.table.rates[0], SILENT_HZ):.2g} Hz"
            )

    def _of_weights(self) -> Iterator[str]:
        causes = {
            "the theory neglects the variance of recurrent input, which reaches"
            f" {self._largest(self.worst.recurrent)}": self.of_variance,
            "the shared input and its echo through the network are strong, with a variance of"
            f" {self._largest(self.worst.shared)}": self.of_echo,
            "the drift is sensitive to the rates, which the theory has only to a few percent"
            " until homeostasis corrects them": self.of_rates,
            "the phases are too short for stationary rates, and spike pairs across their"
            " boundaries are neglected": abs(self.of_jumps),
        }
        total = sum(causes.values(), np.zeros(self.exists.size)) * self.exists
        block = int(total.argmax())
        if total[block] > _TOLERANCE * self.largest_change + _NEGLIGIBLE * self.largest_weight:
            cause = max(causes, key=lambda each: causes[each][block])
            yield (
                f"the predicted weights change by up to {self.largest_change:.2g}, and may be off"
                f" by about {total[block]:.1g}, mainly because {cause}"
            )

    def remarks(self) -> list[str]:
        return [*self._of_states(), *self._of_weights()]
