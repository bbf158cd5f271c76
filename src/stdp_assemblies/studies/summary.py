"""Any experiment: its time courses in simulation and in each theory, its weights and its spikes."""

import xarray as xr

from stdp_assemblies.bundles import bundle
from stdp_assemblies.config.schema import THEORIES
from stdp_assemblies.studies import pieces
from stdp_assemblies.studies.sources import Sources

_DRAWN = ("w_aa", "w_ab", "w_ei", "rate_exc", "rate_inh", "histogram_aa", "histogram_ab")


def compute(sources: Sources) -> xr.Dataset:
    (name,) = sources.names("average")
    model = sources.experiment(name)
    protocol, trial = pieces.protocol(model), sources.get("first_trial", name)
    return bundle(
        protocol=protocol,
        raster=pieces.raster(trial, model.network, sorted(set(protocol["landmark"].values)), 0.5),
        simulation=pieces.courses(sources.get("average", name), *_DRAWN),
        **{theory: pieces.courses(sources.get(theory, name), *_DRAWN) for theory in THEORIES},
    ).assign_attrs(experiment=name)
