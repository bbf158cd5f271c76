"""Training and reinforcement of neuronal assemblies by spike timing, after Ocker & Doiron."""

from stdp_assemblies.api import neuron_response, predict, simulate
from stdp_assemblies.config.loading import load_config
from stdp_assemblies.errors import StdpAssembliesError

__all__ = ["StdpAssembliesError", "load_config", "neuron_response", "predict", "simulate"]
