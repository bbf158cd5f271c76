"""Figure 7 by the consistent theory, with its bound, and spikes at the weights of real trials."""

import contextlib

import numpy as np
import xarray as xr

from stdp_assemblies.errors import TheoryError
from stdp_assemblies.paper.coding import Readout
from stdp_assemblies.paper.figures.common import predicted
from stdp_assemblies.paper.figures.common.network import weight
from stdp_assemblies.paper.figures.common.sources import Sources
from stdp_assemblies.paper.figures.fig7 import methods
from stdp_assemblies.results.labels import labelled
from stdp_assemblies.results.parts import bundle

_SAMPLES = 100


def _bound(sources: Sources) -> float:
    """Homeostasis holds the rates, and so this value, at all weights."""
    network = predicted.paper_network(sources, methods.EXPERIMENT)
    with contextlib.suppress(TheoryError):
        return Readout(network).uncoupled_information(network.settled(weight(network.model)))
    return np.nan


def compute(sources: Sources) -> xr.Dataset:
    return bundle(
        methods.networks(sources, "consistent", _SAMPLES),
        protocol=methods.protocol(sources),
        measured=sources.get("gain_check"),
        predicted=methods.at_measured_weights(sources),
    ).assign(bound=labelled((), _bound(sources), "1/(µA/cm²)²", "information without coupling"))
