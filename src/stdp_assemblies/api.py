"""The public functions. They import what they need when called, so that the package loads fast."""

import operator
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stdp_assemblies.config.loading import load
from stdp_assemblies.config.schema import THEORIES, Config
from stdp_assemblies.config.slices import for_theory, for_trial
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.results.fingerprint import fingerprint
from stdp_assemblies.workflow.cost import size_conflicts

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

_MAX_FREQUENCY_HZ = 20_000


def _checked(config: Any) -> Config:
    if not isinstance(config, Config):
        raise ConfigError(f"config is a {type(config).__name__}; pass what load_config returns")
    return config


def load_config(
    *files: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None = None
) -> Config:
    """The defaults, then each YAML file in turn, then `overrides`. Raises ConfigError."""
    if not isinstance(overrides, Mapping | None):
        raise ConfigError(f"overrides = {overrides!r}: give nested dictionaries")
    if not all(isinstance(file, str | os.PathLike | None) for file in files):
        raise ConfigError("load_config takes file names; pass a dictionary as overrides=...")
    return load(filter(None, files), overrides, size_conflicts)


def neuron_response(config: Config, frequency_hz: "ArrayLike" = (0,)) -> "xr.Dataset":
    """Rate, complex susceptibility and spike train spectrum of an uncoupled neuron at drive.mu."""
    import numpy as np

    from stdp_assemblies.results.labels import dataset, labelled
    from stdp_assemblies.results.storage import stamp
    from stdp_assemblies.theory.neuron import single_neuron

    try:
        frequency = np.atleast_1d(np.asarray(frequency_hz, float))
    except (TypeError, ValueError):
        frequency = np.array([np.nan])
    if frequency.ndim > 1 or not ((frequency >= 0) & (frequency <= _MAX_FREQUENCY_HZ)).all():
        raise ConfigError(
            f"frequency_hz = {frequency_hz!r}: give a list of numbers from 0 to {_MAX_FREQUENCY_HZ}"
        )
    drive = _checked(config).drive
    rate, susceptibility, spectrum = single_neuron(config.neuron, drive.sigma, drive.mu, frequency)
    variables = {
        "rate": labelled((), rate, "Hz", "stationary rate"),
        "susceptibility": labelled("frequency", susceptibility, "Hz/(µA/cm²)", "linear response"),
        "spectrum": labelled("frequency", spectrum, "Hz", "power spectrum of the spike train"),
    }
    settings = config.model_dump(include={"neuron", "drive"})
    return stamp(dataset(variables, frequency=frequency), settings)


def simulate(config: Config, experiment: str, seed: int = 0) -> "xr.Dataset":
    """One spiking trial, as the workflow stores it. A terminal shows its progress."""
    from tqdm import tqdm

    from stdp_assemblies.model.network import generate_network
    from stdp_assemblies.results.storage import stamp
    from stdp_assemblies.simulation.trial import run_trial
    from stdp_assemblies.theory.homeostasis import with_numeric_inhibition

    if not hasattr(seed, "__index__") or not 0 <= (seed := operator.index(seed)) < 2**63:
        raise ConfigError(f"seed = {seed!r}: give a whole number from 0 to 2**63 - 1")
    model = with_numeric_inhibition(_checked(config).experiment(experiment))
    total = sum(phase.minutes for phase in model.protocol)
    layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
    with tqdm(total=total, desc=experiment, bar_format=layout, disable=None, leave=False) as bar:
        adjacency = generate_network(model.network, seed)
        trial = run_trial(model, adjacency, seed, None, lambda t: bar.update(min(t, total) - bar.n))
    return stamp(trial, for_trial(model), seed, fingerprint("simulation.trial", "model.network"))


def predict(config: Config, experiment: str, theory: str = "paper") -> "xr.Dataset":
    """The same time courses from equations. `theory` is "paper", "all_paths" or "full".

    Where the network has no stable state, this raises an error if that is so from the start, and
    otherwise warns and gives NaN from then on.
    """
    from stdp_assemblies.results.storage import stamp
    from stdp_assemblies.theory.mean_field import integrate
    from stdp_assemblies.theory.transfer import transfer_table

    if theory not in THEORIES:
        raise ConfigError(f"theory = {theory!r}: choose from {', '.join(THEORIES)}")
    model = _checked(config).experiment(experiment)
    result = integrate(model, transfer_table(model), theory)
    return stamp(result, for_theory(model), code=fingerprint("theory.mean_field"))
