"""From the theory's blocks and classes to the variables that a trial has too."""

from typing import Any

import numpy as np

from stdp_assemblies.config.fields import WEIGHT
from stdp_assemblies.config.groups import members
from stdp_assemblies.config.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.coding import Coding, Readout
from stdp_assemblies.theory.covariances import REST, spectra
from stdp_assemblies.theory.distribution import sharing
from stdp_assemblies.theory.integrator import Integrator

# A row has margins in their place, which are positive where they hold and can be interpolated.
FLAGS = ("homeostatic", "in_bounds")
COURSES = (
    *("p_aa", "p_ab", "q_aa", "q_ab", "p_ei", "w_aa", "w_ab", "w_ei", "rate_exc", "rate_inh"),
    *("w_std_aa", "w_std_ab", *FLAGS, *Coding._fields),
)
COEFFICIENTS = {
    "s_chance": (f"{WEIGHT}/min", "r_E² S"),
    "s_eta": (f"{WEIGHT}/min", "σ² S_η, per unit of c"),
    "s_f": ("1/min", "ε S_F"),
    "s_b": ("1/min", "ε S_B"),
    "s_c": (f"1/({WEIGHT} min)", "ε S_C"),
    "s_c_inh": (f"1/({WEIGHT} min)", "ε γ S_C^I"),
}
_HISTOGRAM_CELLS = 100


def _ratio(top: Any, bottom: Any) -> Floats:
    """A mean over nothing is NaN."""
    return np.asarray(top / np.where(bottom > 1e-3, bottom, np.nan))


class Observer:
    def __init__(self, system: Integrator) -> None:
        self.system, self.rates, self.readout = system, system.rates, Readout(system.rates)
        self.classes = classes = system.rates.classes
        within, pairs = classes.within_assembly(), classes.pairs[: classes.blocks]
        self.pairs = pairs * np.array([within, ~within])  # [within or between, block]
        self.synapses = self.pairs * self.rates.density.forward
        self.neurons, self.in_one_copy = classes.overlaps(members(classes.network).values())

    def _by_groups(self, by_block: Floats) -> Floats:
        """Sums over pairs of neurons, [post, pre]."""
        neurons, classes = self.neurons[:-1, :-1], self.classes
        total = neurons @ by_block[classes.grid[:-1, :-1]] @ neurons.T
        return total + self.in_one_copy[:-1, :-1] * (
            by_block[0] - by_block[1] if classes.copies else 0
        )

    def _pooled(self, by_block: Floats) -> Floats:
        """The mean over synapses within and between assemblies."""
        return _ratio((self.synapses @ by_block).T, self.synapses.sum(axis=1)).T

    def _mass(self) -> Floats:
        masses, paired = (
            self.system.masses,
            (self.rates.density.both / self.rates.density.forward)[:, None],
        )
        return (1 - paired) * masses.single + paired * masses.paired.sum(axis=2)

    def _deviations(self, means: Floats) -> Floats:
        if self.system.theory != "full":
            return np.full(2, np.nan)
        squares = self._pooled((self._mass() * self.system.masses.weights**2).sum(axis=1))
        return np.sqrt(np.maximum(squares - means**2, 0))

    def histograms(self) -> tuple[Floats, Floats]:
        """The weights, and their density within and between assemblies."""
        cells, w_max = self.system.distribution, self.rates.model.excitatory_stdp.w_max
        count = cells.weights.shape[1] if cells and cells.span == w_max else _HISTOGRAM_CELLS
        weights, mass = (np.arange(count) + 0.5) * w_max / count, self._mass()
        shares = sharing(self.system.masses.weights, np.tile(weights, (len(mass), 1)))
        return weights, self._pooled(np.einsum("bo,bon->bn", mass, shares)) * count / w_max

    def row(self, phase: Phase) -> Floats:
        """COURSES, COEFFICIENTS, and of the groups: rates, their integrals over time, weights."""
        system, model, density = self.system, self.rates.model, self.rates.density
        point = system.point(system.motifs, system.w_ei, phase)
        system.w_ei = point.w_ei
        spontaneous = spectra(self.rates, point, REST, system.theory)
        p, reciprocal = _ratio(system.motifs @ self.pairs.T, self.pairs.sum(axis=1))
        means, rates = (
            self._pooled(point.w),
            _ratio(self.neurons @ point.rate, self.neurons.sum(axis=1)),
        )
        w_ei = self.classes.share @ point.w_ei if model.network.n_inh else np.nan
        free = np.minimum(point.w_ei - model.inhibitory_stdp.w_max, -point.w_ei)
        present = point.w[self.synapses.any(axis=0)]
        values = [
            *(*p, *(reciprocal - p * self.synapses.sum() / self.pairs.sum())),
            *(model.network.p_ei * w_ei, *means, w_ei, *rates[-2:], *self._deviations(means)),
            self.rates.has_homeostasis * free.min(),
            np.minimum(present, model.excitatory_stdp.w_max - present).min() + 1e-9,
            *self.readout.coding(point, spontaneous),
            *system.rules.coefficients(point, spontaneous),
        ]
        weights = _ratio(self._by_groups(system.motifs[0]), self._by_groups(density.forward))
        integrals = _ratio(self.neurons @ system.rate_integral, self.neurons.sum(axis=1))
        return np.concatenate([values, rates, integrals, weights.ravel()])
