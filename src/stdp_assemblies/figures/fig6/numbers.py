"""Reciprocal connectivity within assemblies."""

import xarray as xr

from stdp_assemblies.figures.common import predicted, selections
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.results.parts import bundle

_NAME = "symmetric_trained"


def compute(sources: Sources) -> xr.Dataset:
    model = sources.experiment(_NAME)
    protocol, parts = selections.protocol(model), {}
    phases = protocol["landmark"].values.tolist()
    for label, kind in (("simulation", "average"), ("theory", "paper")):
        result = selections.with_combinations(sources.get(kind, _NAME), model.network.assemblies)
        parts[label] = selections.courses(result, "p_delta", "q_delta")
    measured, theory = predicted.assembly_covariances(
        sources, _NAME, protocol["end"].values[phases].tolist()
    )
    planes = sources.get("phase_planes", _NAME).sel(plane="difference", drop=True)
    return bundle(
        protocol=protocol,
        raster=selections.raster(
            sources.get("first_trial", _NAME), model.network, phases, seconds=0.5
        ),
        planes=planes.isel(phase=phases).drop_vars("phase"),
        measured=measured,
        predicted=theory,
        **parts,
    )
