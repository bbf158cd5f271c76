"""Collects what a prediction has to say, each thing once."""

from stdp_assemblies.model.model import Model
from stdp_assemblies.model.projection import Projection
from stdp_assemblies.model.protocol import WeightChange
from stdp_assemblies.theory.limits import scope


class RangeMonitor:
    """`remarks` cast doubt on the prediction. `notes` describe the network, in spikes as well."""

    def __init__(self, model: Model) -> None:
        self.remarks, self.notes = list(scope.caveats(model)), list[str]()

    def say(self, *remarks: str) -> None:
        self.remarks += [each for each in remarks if each not in self.remarks]

    def note_clipping(self, projection: Projection, change: WeightChange) -> None:
        bound = projection.bound(is_upper=(change.scale or 0) > 1)
        self.say(
            f"`scale: {change.scale:g}` from {change.pre} to {change.post} would take weights"
            f" beyond {bound}, so they stop there"
        )
