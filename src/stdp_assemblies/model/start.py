"""A trial as the starting point of another experiment, for spikes and theory alike."""

import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

from stdp_assemblies.config.idle_keys import INITIAL_WEIGHTS, USE_THE_TRIAL
from stdp_assemblies.config.schema import Experiment, Model
from stdp_assemblies.config.slices import lookup
from stdp_assemblies.errors import ConfigError, ConfigWarning
from stdp_assemblies.model.network import block
from stdp_assemblies.model.quantities import Floats, boundary_minutes

_RULES = {"ee": "excitatory_stdp", "ei": "inhibitory_stdp"}


def _faults(trial: xr.Dataset, earlier: Experiment, adjacency: xr.Dataset) -> Iterator[str]:
    end = boundary_minutes(earlier)[-1]
    if trial["boundary"].ndim != 1 or not np.array_equal(trial["boundary"][-1:], [end]):
        yield (
            f"is cut to some of its boundaries, and a trial goes on only from its end, minute "
            f"{end:g}. Pass it whole; to start from other weights, copy them into weights_ee[-1]"
        )
    for name in _RULES:
        rows, weights = block(adjacency, name), trial[f"weights_{name}"]
        ends = {f"pre_{name}": rows.sources(), f"post_{name}": rows.targets}
        if {*weights.dims} != {"boundary", f"synapse_{name}"} or not all(
            end in trial and np.array_equal(trial[end], own) for end, own in ends.items()
        ):
            yield (
                f"does not have the synapses of its network in weights_{name}, pre_{name} and "
                f"post_{name}. Keep them as they are; to cut a synapse, set its weight to 0"
            )
            continue
        signed = weights.isel(boundary=-1).values * (1 if name == "ee" else -1)
        if not (np.isfinite(signed) & (signed >= 0)).all():
            side = "at least" if name == "ee" else "at most"
            yield f"has last weights in weights_{name} that are not numbers of {side} 0"


def require_whole(trial: xr.Dataset, earlier: Experiment, adjacency: xr.Dataset) -> None:
    """Only the values of a trial's last weights may have been edited."""
    if fault := next(_faults(trial, earlier, adjacency), ""):
        raise ConfigError(f"start {fault}")


def warn_of_initial_weights(model: Model, earlier: Model) -> None:
    """Those that are neither the defaults nor the trial's own were probably meant to act."""
    for key in INITIAL_WEIGHTS:
        if lookup(model, key) not in (lookup(earlier, key), lookup(Model(), key)):
            warnings.warn(
                f"{key} has no effect, because the weights are those of `start`. {USE_THE_TRIAL}",
                ConfigWarning,
                stacklevel=2,
            )


def warn_of_clipping(model: Model, name: str, strongest: float) -> None:
    """`strongest` is the magnitude of the strongest starting weight of the block `name`."""
    bound = getattr(model, _RULES[name]).w_max
    if strongest > abs(bound) * (1 + 1e-6):  # stored weights are rounded to single precision
        warnings.warn(
            f"some starting weights lie beyond {_RULES[name]}.w_max = {bound:g}, and are set to it",
            ConfigWarning,
            stacklevel=2,
        )


def last_magnitudes(trial: xr.Dataset, model: Model, name: str) -> Floats:
    """The magnitudes of the trial's last weights in the block `name`, within the model's bound."""
    magnitudes = np.abs(trial[f"weights_{name}"].isel(boundary=-1).values, dtype=float)
    warn_of_clipping(model, name, magnitudes.max(initial=0))
    return np.minimum(magnitudes, abs(getattr(model, _RULES[name]).w_max), out=magnitudes)
