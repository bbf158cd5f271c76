"""What each theory refuses, and where it is less sure than its table of errors."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from stdp_assemblies.config.protocol import written
from stdp_assemblies.config.schema import Experiment, Model, TheoryName
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.rules import has_triplets, largest_step
from stdp_assemblies.theory.classes import MAX_CLASSES, Classes
from stdp_assemblies.theory.integrator import State
from stdp_assemblies.theory.operating_point import RateModel
from stdp_assemblies.theory.wiring import input_spread

_CHECKED_SHARE = 0.3
_MOST_VOLTAGE_SPREAD = 0.1  # in units of σ
_NOTABLE_CHANGE = 0.15
_LAG_MATTERS_UP_TO_HZ = 200


def require_additive(model: Model, who: str) -> None:
    if model.excitatory_stdp.weight_exponent:
        raise TheoryError(
            f"{who} follows mean weights only, and does not cover excitatory_stdp.weight_exponent; "
            "the theory 'full' does"
        )


def require_covered(experiment: Experiment, theory: TheoryName) -> None:
    if theory != "full":
        require_additive(experiment, f"theory {theory!r}")
    homeostatic = experiment.inhibitory_stdp.f and experiment.network.n_inh
    for key, phase in written(experiment.protocol).items():
        driven = any(each.mu for each in phase.inputs)
        if theory == "paper" and homeostatic and driven and "inhibitory" not in phase.frozen:
            raise TheoryError(
                "theory 'paper' holds every rate at its target, which is not defined under the"
                f" mean drive of {key}; freeze inhibition there, or use 'all_paths' or 'full'"
            )


def phase_plane_caveats(experiment: Experiment) -> Iterator[str]:
    for key, phase in written(experiment.protocol).items():
        for name in ("inputs", "frozen"):
            if getattr(phase, name):
                yield f"the phase planes know only c_within and c_between, and ignore {key}.{name}"


def start_caveats(
    trial: xr.Dataset, experiment: Experiment, theory: TheoryName, rates: RateModel, start: State
) -> Iterator[str]:
    """What the theory cannot keep of a trial's weights, which a user may have edited."""
    w = start.masses.motifs(rates.density)[0] / rates.density.forward
    settles = rates.has_homeostasis and "inhibitory" not in experiment.phases[0].frozen
    point = rates.settled(w) if theory == "paper" and settles else rates.solve(w, start.w_ei)
    if theory == "paper" and (abs(point.w_ei - start.w_ei) > _NOTABLE_CHANGE * -point.w_ei).any():
        yield (
            "theory 'paper' puts inhibition at its homeostatic value at once, and so ignores"
            " weights_ei of `start`; 'all_paths' and 'full' start from them"
        )
    current = (
        input_spread(trial, experiment, rates.classes) * rates.charge[0] * point.rate[:-1].max()
    )
    if current / experiment.neuron.g_leak > _MOST_VOLTAGE_SPREAD * experiment.drive.sigma:
        yield (
            "in `start`, the weights_ee onto some neurons differ from those onto the rest of their"
            " group, and the theory averages them; name those neurons in network.groups"
        )


def caveats(
    experiment: Experiment,
    transfer: xr.Dataset,
    theory: TheoryName,
    classes: Classes | None = None,
    from_trial: bool = False,
) -> Iterator[str]:
    """What follows from the settings alone. `validity` has what only the prediction shows."""
    classes, rule = classes or Classes.of(experiment), experiment.excitatory_stdp
    if experiment.network.file:
        yield (
            "the theory sees only the density, reciprocity and weights of each block of"
            " network.file"
        )
    if (experiment.network.file or from_trial) and (blurred := classes.blurred_groups()):
        yield (
            f"network.groups and network.assemblies make more than {MAX_CLASSES} classes of"
            f" neurons, so the theory averages the weights of {', '.join(blurred[:5])}"
            f"{' and others' * (len(blurred) > 5)} with those of other neurons"
        )
    settles = experiment.inhibitory_stdp.f and "inhibitory" not in experiment.phases[0].frozen
    if theory == "paper" and settles and experiment.synapses.w_ei != "homeostatic":
        yield (
            "theory 'paper' puts inhibition at its homeostatic value at once, and so ignores"
            " synapses.w_ei; 'all_paths' and 'full' start from it"
        )
    if has_triplets(rule):
        yield (
            "the theory leaves out third cumulants of excitatory_stdp.triplet; docs/theory.md has"
            " the error"
        )
    frequency = transfer["frequency"].values
    spacing = np.interp(_LAG_MATTERS_UP_TO_HZ, frequency[1:], np.diff(frequency))
    delay_ms = max(experiment.synapses.delay_exc_ms, experiment.synapses.delay_inh_ms)
    for key, phase in written(experiment.protocol).items():
        stimulus = classes.stimulus(phase)
        if (
            theory == "full"
            and (share := stimulus.shares.sum(axis=0).max()) > _CHECKED_SHARE + 1e-9
        ):
            yield (
                f"theory 'full' is checked up to a shared input of {_CHECKED_SHARE}; {key} has"
                f" {share:.3g}"
            )
        longest = abs(stimulus.lags).max(initial=0) + delay_ms / 1000
        if largest_step(rule) and longest * spacing > 0.5:
            needed = int(2 * longest * spacing * frequency.size) + 1
            yield (
                f"the lags and delays of {key} need transfer.frequencies = {needed} or more to be"
                " resolved"
            )
