"""The margins of the claims and conditions at a position, and how far they fall short of a goal."""

import functools
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from stdp_assemblies.config.resolve import resolve
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.config.values import lookup, with_values
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.model import Model
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.calibration import STRONGLY_COUPLED, conditions
from stdp_assemblies.paper.calibration.space import Space
from stdp_assemblies.paper.figures.catalog import WITH_CLAIMS, all_claims, claims_of
from stdp_assemblies.paper.robustness import premises
from stdp_assemblies.paper.robustness.sampling import base_experiments
from stdp_assemblies.paper.robustness.stand_in import StandIn, findings_of
from stdp_assemblies.results.fingerprint import identity
from stdp_assemblies.results.labels import dataset, labelled
from stdp_assemblies.studies.points import Remember, unstored
from stdp_assemblies.theory.single_neuron.transfer import transfer_table

# The margins that are computed together.
GROUPS: dict[str, tuple[str, ...]] = {
    "network": conditions.NETWORK,
    "at_rest": conditions.AT_REST,
    "sizes": conditions.SIZES,
    **{
        figure: tuple(name for name, claim in claims_of(figure).items() if not claim.needs_spikes)
        for figure in WITH_CLAIMS
    },
}
NAMES = [name for names in GROUPS.values() for name in names]

# The search aims for these margins, since spikes are noisy and `full` is not exact. It is least
# exact for the weights between assemblies, and for the slow drift after training.
_USUAL_GOAL = 0.3
_OTHER_GOALS = {
    **dict.fromkeys(("no_cross_potentiation", "cross_threshold_stays"), 0.45),
    **dict.fromkeys(("no_fusion", "reinforcement", "reciprocity_reinforced"), 0.6),
    "theory_in_training": 0.2,  # a large change, which spikes give to within 1%
    # No spikes enter these.
    **dict.fromkeys((*GROUPS["fig7"], "doubled_covariance_theory", "covariance_gap_grows"), 0.1),
}
GOALS = np.array([_OTHER_GOALS.get(name, _USUAL_GOAL) for name in NAMES])
_LARGEST_MARGIN = 100
_FEWEST_SAMPLES, _LONGEST_INTERVAL_MINUTES = 20, 2.5
_FREQUENCIES = 64  # in the table of the neuron; more change no margin's third digit


def bounded(margins: Floats) -> Floats:
    """A margin that could not be computed counts as the worst."""
    return np.nan_to_num(np.clip(margins, -_LARGEST_MARGIN, _LARGEST_MARGIN), nan=-_LARGEST_MARGIN)


def shortfalls(margins: Floats) -> Floats:
    return np.maximum(GOALS - bounded(margins), 0)


def description(name: str) -> str:
    claims = all_claims()
    return conditions.DESCRIPTIONS.get(name) or f"Fig. {claims[name].figure}: {claims[name].claim}"


def _sparse(experiment: Experiment) -> Model:
    """Coarse, and with few samples in time."""
    interval = min(
        max(round(experiment.minutes / _FEWEST_SAMPLES, 6), 1e-6), _LONGEST_INTERVAL_MINUTES
    )
    return premises.coarse(with_values(experiment, {"recording.interval_minutes": interval}))


class Margins:
    """Judges positions in the space, with the tests that also judge the spikes."""

    def __init__(self, config: Mapping[str, Any], remember: Remember = unstored) -> None:
        self.space, self.base = Space(config), base_experiments(config)
        usual = with_values(self.base["asymmetric_trained"], {"transfer.frequencies": _FREQUENCIES})
        self._transfer = transfer = transfer_table(resolve(usual))
        self._remember, self._made_from = remember, identity(config)
        self._limits = config
        self._stand_in = StandIn({}, transfer, config["studies"])
        self._bias = functools.cache(functools.partial(premises.solved_bias, transfer=transfer))

    def experiments(self, values: Mapping[str, float]) -> dict[str, Experiment]:
        """With the depression biases and the frozen w_EI solved for. Raises Inadmissible."""
        biases = [self._bias(*each) for each in premises.thresholds(self.base, values)]
        experiments = premises.experiments_at(self.base, values, biases)
        usual = self.base["asymmetric_trained"]
        shared = premises.shared_changes(usual, values) | {premises.BIAS: biases[0]}
        for name in STRONGLY_COUPLED:
            # As in a configuration file, an experiment keeps the values that it sets itself.
            own = self.base[name]
            inherited = {k: v for k, v in shared.items() if lookup(own, k) == lookup(usual, k)}
            experiments[name] = with_values(own, inherited)
        frozen = experiments["frozen_inhibition"]
        w_ei = conditions.frozen_weight(resolve(frozen), self._transfer)
        return experiments | {"frozen_inhibition": with_values(frozen, {"synapses.w_ei": w_ei})}

    def _of_group(self, sources: StandIn, group: str) -> dict[str, float]:
        try:
            if group == "network":
                return conditions.network_margins(sources, self._limits["max_inhibitory_rate_hz"])
            if group == "sizes":
                return conditions.size_margins(sources, self._limits)
            if group == "at_rest":
                return conditions.at_rest_margins(sources)
        except TheoryError:
            return {}
        # Whether spikes can tell is not for the theory to say, so `tested` is not read.
        # Figure 7 is judged as it is drawn, so the search does not read the theory of its verdicts.
        findings = findings_of(sources, group, paper_method=True)
        return {name: finding.margin for name, finding in findings.items()}

    def _computed(self, values: Mapping[str, float], groups: list[str]) -> xr.Dataset:
        found: dict[str, float] = {}
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                experiments = self.experiments(values)
            except premises.Inadmissible:
                groups, experiments = [], {}
            sources = self._stand_in.at({n: _sparse(m) for n, m in experiments.items()})
            for group in groups:
                found |= self._of_group(sources, group)
        margins = [float(found.get(name, np.nan)) for name in NAMES]
        return dataset({"margin": labelled("claim", margins, "1", "positive if the claim holds")})

    def at(self, position: Floats, groups: Iterable[str] = tuple(GROUPS)) -> Floats:
        """In the order of NAMES. NaN outside `groups`, and where the paper's premises fail."""
        values, chosen = self.space.values(position), list(groups)
        compute = functools.partial(self._computed, values, chosen)
        return self._remember([self._made_from, values, chosen], compute, one_of_many=True)[
            "margin"
        ].values
