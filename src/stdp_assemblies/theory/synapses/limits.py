"""What the theory `synapses` refuses, and where a prediction leaves its range.

The limits decide only the warnings, and change no prediction. docs/synapses.md lists them.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import ndtr

from stdp_assemblies.config.protocol import Phase, written
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.model.translation import circuit_of
from stdp_assemblies.theory.limits.neglected import change_at_a_jump
from stdp_assemblies.theory.network.operating_point import OperatingPoint, Weights
from stdp_assemblies.theory.synapses.network import Network
from stdp_assemblies.theory.synapses.plasticity import Motion, PlasticWeights

MOST_NEURONS = 4000
_MOST_RECURRENT_VARIANCE, _MOST_CLIPPING = 0.3, 0.2
_MOST_SHARED, _MOST_AMPLIFICATION, _MOST_QUADRATURE_ERROR = 0.05, 5, 0.03
_FEWEST_MEMBRANE_TIMES, _RATE_JUMP, _LONGEST_NORMALISATION_MS = 3, 0.1, 1000
_LAG_MATTERS_UP_TO_HZ = 200
_RATE_ERROR = 0.02  # simulated rates differ by about this share, mostly through the time step
_TOLERANCE, _NEGLIGIBLE = 0.1, 0.001  # of the change of the weights, and of the weights


def require_covered(experiment: Experiment, from_scratch: bool = True) -> None:
    """From scratch, the experiments that this one continues must be covered too."""
    circuit, blocks = circuit_of(experiment), "use 'all_paths' or 'full'"
    if circuit.size > MOST_NEURONS:
        raise TheoryError(
            f"theory 'synapses' takes up to {MOST_NEURONS:,} neurons, because its time grows with"
            f" the cube of their number, and this network has {circuit.size:,}; {blocks}, which"
            " average over blocks of synapses"
        )
    for projection in circuit.plastic:
        if projection.rule and projection.rule.has_triplets:
            key = projection.keys["rule"]
            raise TheoryError(f"theory 'synapses' does not cover {key}.triplet; {blocks}")
    for key, phase in written(experiment.protocol).items():
        for index, each in enumerate(phase.inputs):
            if each.wave:
                raise TheoryError(
                    f"theory 'synapses' does not cover {key}.inputs.{index}.wave; {blocks}"
                )
    if from_scratch and experiment.earlier:
        try:
            require_covered(experiment.earlier)
        except TheoryError as error:
            raise TheoryError(f"in start_from: {error}") from None


def _norm(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


class RangeMonitor:
    def __init__(self, network: Network, plastic: Mapping[str, PlasticWeights]) -> None:
        self.network, self.plastic = network, plastic
        self.populations = [each for each in network.circuit.populations if each.size]
        self.variance = dict.fromkeys(self.populations, 0.0)
        self.amplification, self.quadrature_error, self.share, self.lag_ms = 1.0, 0.0, 0.0, 0.0
        self.shortest_ms = np.inf  # of the phases that begin with a jump of a rate
        self.rate: Floats | None = None
        self.change, self.from_jumps, self.from_rates = (
            {name: np.zeros(each.synapses.size) for name, each in plastic.items()} for _ in range(3)
        )

    def _input_variance(self, point: OperatingPoint) -> Floats:
        """By neuron, what independent presynaptic spike trains would cause.

        It is the variance of a passive membrane's voltage over σ², or for a Poisson neuron that
        inhibition can silence, the variance of its rate over its squared mean.
        """
        network, total = self.network, np.zeros(self.network.size)
        inhibited = {s.projection.post for s in network.connected.values() if s.charge < 0}
        for name, each in network.connected.items():
            post, neuron = each.projection.post, each.projection.post.neuron
            passed = abs(each.filter) ** 2 * network.quadrature
            scale: Floats | float = 0.0
            if not post.is_poisson:
                tau = neuron.capacitance / neuron.g_leak / 1000
                passed = passed * 2 * tau / (1 + (network.omega * tau) ** 2)
                scale = 1 / network.noise[post.first]
            elif post in inhibited:
                scale = (
                    neuron.gain / np.maximum(abs(neuron.rate_hz + neuron.gain * point.mu), 1e-9)
                ) ** 2
            by_source = (point.spectrum @ passed)[each.pre]
            total += scale * each.summed((each.charge * point.w[name]) ** 2 * by_source)
        return total

    def add_state(
        self, point: OperatingPoint, phase: Phase, amplification: float, quadrature_error: float
    ) -> None:
        variance, inputs = self._input_variance(point), self.network.inputs(phase)
        for each in self.populations:
            exceeded_by_few = np.quantile((variance * ~inputs.silent)[each.indices], 0.95)
            self.variance[each] = max(self.variance[each], float(exceeded_by_few))
        self.amplification = max(self.amplification, amplification)
        self.quadrature_error = max(self.quadrature_error, quadrature_error)
        if any(each.learns_in(phase) for each in self.plastic.values()):
            self.share = max(self.share, inputs.total().max())
            lags = [lag for _, lag in inputs.shares] or [0]
            self.lag_ms = max(self.lag_ms, max(lags) - min(lags))

    def add_phase(self, point: OperatingPoint, phase: Phase, minutes: float) -> None:
        before, after = self.rate, point.rate
        self.rate = after
        if before is None or (abs(after - before) <= _RATE_JUMP * np.maximum(after, before)).all():
            return
        self.shortest_ms = min(self.shortest_ms, 60_000 * minutes)
        for name, each in self.plastic.items():
            if each.learns_in(phase):
                by_pair = change_at_a_jump(each.rule.rule, before, after)
                self.from_jumps[name] += by_pair.flat[each.synapses.place]

    def add_step(self, point: OperatingPoint, motions: Mapping[str, Motion], dt: float) -> None:
        """The rates of Poisson neurons are exact, and so are those that homeostasis holds."""
        self.rate, error = point.rate, _RATE_ERROR * (self.network.noise > 0)
        for name in motions:
            if (projection := self.plastic[name].projection).is_homeostatic:
                error[projection.post.indices] = 0
        raised = point._replace(rate=(1 + error) * point.rate)
        for name, motion in motions.items():
            each = self.plastic[name]
            self.change[name] += dt * motion.velocity * motion.free
            if not (each.projection.is_homeostatic or each.projection.normalisation):
                by_rates = each.rule.by_rates(raised) - each.rule.by_rates(point)
                self.from_rates[name] += dt * by_rates * motion.free

    def _of_states(self) -> Iterator[str]:
        network = self.network
        for each, variance in self.variance.items():
            if each.is_poisson and variance > _MOST_CLIPPING:
                yield (
                    f"the input to the Poisson neurons of {each.name} often silences them, and the"
                    " theory takes them as linear"
                )
            elif not each.is_poisson and variance > _MOST_RECURRENT_VARIANCE:
                yield (
                    "single synapses are too strong for the theory: it neglects the variance of"
                    f" recurrent input, which reaches {variance:.2g} σ² in {each.name}"
                )
        if self.share > _MOST_SHARED + 1e-9:
            yield (
                f"theory 'synapses' is linear in the shared input, and so underestimates"
                f" its effect at c = {self.share:.3g}; 'full' has the higher orders"
            )
        if self.amplification > _MOST_AMPLIFICATION:
            yield (
                "the network is too close to an instability for the theory: it amplifies"
                f" fluctuations {self.amplification:.0f} times, and its spikes may burst"
            )
        if self.quadrature_error > _MOST_QUADRATURE_ERROR:
            yield (
                "long delays or sharp resonances are not resolved, so the drift that indirect paths"
                f" cause may be off by {self.quadrature_error:.0%}"
            )
        projections = [each.projection for each in network.connected.values()]
        settling = [
            *(p.neuron.capacitance / p.neuron.g_leak for p in self.populations if not p.is_poisson),
            *(each.tau_ms for each in projections if each.post.is_poisson),
        ]
        if self.shortest_ms < _FEWEST_MEMBRANE_TIMES * max(settling, default=0):
            yield (
                f"phases of {self.shortest_ms:.3g} ms are too short for the theory, which takes"
                " the rates as stationary"
            )
        spacing = np.interp(
            _LAG_MATTERS_UP_TO_HZ, network.frequency[1:], np.diff(network.frequency)
        )
        longest = (self.lag_ms + max((each.delay_ms for each in projections), default=0)) / 1000
        if longest * spacing > 0.5:
            needed = int(2 * longest * spacing * network.frequency.size) + 1
            yield f"the lags and delays need transfer.frequencies = {needed} or more to be resolved"
        for projection in projections:
            if (own := projection.normalisation) and own.every_ms > _LONGEST_NORMALISATION_MS:
                yield (
                    "the theory normalises at every moment, and so ignores"
                    f" projections.{projection.name}.normalisation.every_ms"
                )

    def _of_weights(self, name: str, w: Floats, variance: Floats) -> Iterator[str]:
        spread = np.sqrt(variance) + 1e-100
        room = np.minimum(np.minimum(w, self.plastic[name].w_max - w) / spread, 10)
        # A bound folds back the part of a normal distribution that lies beyond it.
        folded = 2 * spread * (np.exp(-(room**2) / 2) / np.sqrt(2 * np.pi) - room * ndtr(-room))
        causes = {
            "spike noise carries weights against their bounds, and the theory follows only their"
            " drift": _norm(folded),
            "the drift is sensitive to the rates, which the theory has only to a few"
            " percent": _norm(self.from_rates[name]),
            "the phases are too short for stationary rates, and spike pairs across their"
            " boundaries are neglected": _norm(self.from_jumps[name]),
        }
        change, error = _norm(self.change[name]), sum(causes.values())
        if error > _TOLERANCE * change + _NEGLIGIBLE * _norm(w) + 1e-12:
            yield (
                f"the predicted weights of {name} typically change by {change:.2g}, and their"
                f" expected values may be off by about {error:.1g}, mainly because"
                f" {max(causes, key=lambda each: causes[each])}"
            )

    def remarks(self, w: Weights, variance: Weights) -> list[str]:
        """`w` and `variance` are those at the end. Homeostatic weights correct their own errors."""
        judged = [name for name, each in self.plastic.items() if not each.projection.is_homeostatic]
        of_weights = (self._of_weights(name, w[name], variance[name]) for name in judged)
        return [*self._of_states(), *(remark for each in of_weights for remark in each)]
