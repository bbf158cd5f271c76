"""Coding by a trained, an untrained and a frozen-covariance network, in theory alone."""

import xarray as xr

from stdp_assemblies.paper.figures.common.shortened import shortened
from stdp_assemblies.paper.figures.common.sources import Sources
from stdp_assemblies.paper.figures.fig7.methods import EXPERIMENT, networks, protocol
from stdp_assemblies.results.labels import labelled
from stdp_assemblies.results.parts import bundle

_SAMPLES = 300


def paper_method_evidence(sources: Sources, samples: int = 0) -> xr.Dataset:
    return bundle(
        networks(sources, "printed", samples),
        protocol=protocol(sources),
        shortened=shortened(sources, [EXPERIMENT, "studies.coding_rest_minutes"]),
    )


def evidence(sources: Sources, samples: int = 0) -> xr.Dataset:
    """`samples` are those of the curves that the figure draws."""
    return bundle(paper_method_evidence(sources, samples), networks(sources, "consistent"))


def compute(sources: Sources) -> xr.Dataset:
    assemblies = sources.model(EXPERIMENT).circuit.assembly_count
    return evidence(sources, _SAMPLES).assign(
        assemblies=labelled((), assemblies, "1", "number of assemblies")
    )
