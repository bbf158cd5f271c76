"""Any experiment: its time courses in simulation and in each theory, its weights and its spikes."""

import xarray as xr

from stdp_assemblies.config.schema import THEORIES
from stdp_assemblies.figures.common import selections
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.results.parts import bundle

_DRAWN = ("w_aa", "w_ab", "w_ei", "rate_exc", "rate_inh", "histogram_aa", "histogram_ab")


def compute(sources: Sources) -> xr.Dataset:
    (name,) = sources.names("average")
    model = sources.experiment(name)
    protocol, trial = selections.protocol(model), sources.get("first_trial", name)
    return bundle(
        protocol=protocol,
        raster=selections.raster(
            trial, model.network, sorted(set(protocol["landmark"].values)), 0.5
        ),
        simulation=selections.courses(sources.get("average", name), *_DRAWN),
        **{theory: selections.courses(sources.get(theory, name), *_DRAWN) for theory in THEORIES},
    ).assign_attrs(experiment=name)
