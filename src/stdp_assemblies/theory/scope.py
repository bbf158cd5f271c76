"""What each theory refuses, and where it is less sure than its table of errors."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from stdp_assemblies.config.protocol import written
from stdp_assemblies.config.schema import Experiment, Model, TheoryName
from stdp_assemblies.errors import TheoryError
from stdp_assemblies.model.rules import has_triplets, largest_step
from stdp_assemblies.theory.classes import MAX_CLASSES, Classes

_CHECKED_SHARE = 0.3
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
