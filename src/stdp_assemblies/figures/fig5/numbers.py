"""Covariances within and between assemblies, with and without training."""

import xarray as xr

from stdp_assemblies.figures.common import predicted, selections
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.results.parts import bundle


def compute(sources: Sources) -> xr.Dataset:
    protocol, parts = selections.protocol(sources.experiment("asymmetric_trained")), {}
    minutes = protocol["end"].values[protocol["landmark"].values].tolist()
    for label in ("trained", "untrained"):
        both = predicted.assembly_covariances(sources, f"asymmetric_{label}", minutes)
        parts[f"{label}_simulation"], parts[f"{label}_theory"] = both
    return bundle(protocol=protocol, **parts)
