"""The public functions. They import what they need when called, so that the package loads fast."""

import functools
import json
import operator
from typing import TYPE_CHECKING, Any

from stdp_assemblies.config.schema import THEORIES, Config, Experiment, Model
from stdp_assemblies.config.slices import for_theory, for_transfer, for_trial, with_values
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.fingerprint import canonical

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

_MAX_FREQUENCY_HZ = 20_000


def _checked(config: Any) -> Config:
    if not isinstance(config, Config):
        raise ConfigError(f"config is a {type(config).__name__}; pass what load_config returns")
    return config


@functools.lru_cache(maxsize=16)
def _table(settings: str) -> "xr.Dataset":
    from stdp_assemblies.theory.transfer import tabulate

    return tabulate(Model.model_validate(json.loads(settings)))


def transfer_table(model: Model) -> "xr.Dataset":
    return _table(canonical(for_transfer(model)))


def with_numeric_inhibition(experiment: Experiment) -> Experiment:
    """The simulator knows no theory: a homeostatic initial weight reaches it as a number."""
    from stdp_assemblies.theory.homeostasis import initial_inhibition

    return with_values(experiment, {"synapses.w_ei": initial_inhibition(experiment)})


def neuron_response(config: Config, frequency_hz: "ArrayLike" = (0,)) -> "xr.Dataset":
    """Rate, complex susceptibility and spike train spectrum of an uncoupled neuron at drive.mu."""
    import numpy as np

    from stdp_assemblies.labels import dataset, labelled
    from stdp_assemblies.storage import stamp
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

    from stdp_assemblies.network import generate_network
    from stdp_assemblies.simulation.trial import run_trial
    from stdp_assemblies.storage import stamp

    if not hasattr(seed, "__index__") or not 0 <= (seed := operator.index(seed)) < 2**63:
        raise ConfigError(f"seed = {seed!r}: give a whole number from 0 to 2**63 - 1")
    model = with_numeric_inhibition(_checked(config).experiment(experiment))
    total = sum(phase.minutes for phase in model.protocol)
    layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
    with tqdm(total=total, desc=experiment, bar_format=layout, disable=None, leave=False) as bar:
        adjacency = generate_network(model.network, seed)
        trial = run_trial(model, adjacency, seed, None, lambda t: bar.update(min(t, total) - bar.n))
    return stamp(trial, for_trial(model), seed)


def predict(config: Config, experiment: str, theory: str = "paper") -> "xr.Dataset":
    """The same time courses from equations. `theory` is "paper", "all_paths" or "full".

    Where the network has no stable state, this raises an error if that is so from the start, and
    otherwise warns and gives NaN from then on.
    """
    from stdp_assemblies.storage import stamp
    from stdp_assemblies.theory.mean_field import integrate

    if theory not in THEORIES:
        raise ConfigError(f"theory = {theory!r}: choose from {', '.join(THEORIES)}")
    model = _checked(config).experiment(experiment)
    return stamp(integrate(model, transfer_table(model), theory), for_theory(model))
