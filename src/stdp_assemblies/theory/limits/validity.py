"""What a block theory says beside its estimated error: where it meets a bound, or averages."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.theory.limits import scope
from stdp_assemblies.theory.network.classes import MAX_CLASSES
from stdp_assemblies.theory.network.homeostasis import out_of_reach
from stdp_assemblies.theory.network.operating_point import OperatingPoint, RateModel
from stdp_assemblies.theory.plasticity.integrator import Integrator
from stdp_assemblies.theory.single_neuron.transfer import SILENT_HZ

# Time courses of margins, which are positive where these hold, and so can be interpolated.
FLAGS = ("homeostatic", "in_bounds")
_MOST_RATE_SPREAD = 0.2


def caveats(network: RateModel) -> Iterator[str]:
    """What the classes cannot hold."""
    if files := scope.loaded_files(network.circuit):
        yield (
            f"the theory sees only the density, reciprocity and weights of each block of {files};"
            " the theory 'synapses' follows single synapses"
        )
    if blurred := next(iter(network.blurred.values()), []):
        names = ", ".join(blurred[:5]) + (" and others" if blurred[5:] else "")
        yield (
            f"network.groups and network.assemblies make more than {MAX_CLASSES} classes of"
            f" neurons, so the theory averages {names} with other neurons, and gives no weights"
            " of their own; the theory 'synapses' does"
        )


def start_caveats(
    spread: Mapping[str, float], network: RateModel, point: OperatingPoint
) -> Iterator[str]:
    """What the classes cannot keep of a trial's weights, which a user may have edited.

    `spread` is the standard deviation of the summed weights onto the neurons of one class.
    """
    for name, blocks in ((each, network.blocks[each]) for each in spread):
        current = spread[name] * abs(blocks.charge) * point.rate[blocks.source].max()
        rate, slope = point.rate[blocks.target], point.susceptibility[blocks.target, 0].real
        if (current * slope > _MOST_RATE_SPREAD * rate).any():
            yield (
                f"in `start`, the weights_{name} onto some neurons differ from those onto the rest"
                " of their group, and the theory averages them; name those neurons in"
                " network.groups"
            )


class Margins:
    """How far the weights are from their bounds, and the rates from silence."""

    def __init__(self, system: Integrator) -> None:
        self.network, self.classes = system.network, system.network.classes
        self.system, self.homeostatic = system, system.homeostatic
        self.names = [self.classes.name(index) for index in range(self.classes.count)]
        self.lowest_rate = np.full(self.classes.count, np.inf)
        # By projection that has learned its way to a bound: its flag, since when, and a remark.
        self.at_bounds: dict[str, tuple[str, float, str]] = {}

    def at(self, point: OperatingPoint) -> dict[str, Any]:
        fires = point.rate > 0  # a silenced class is exactly silent
        self.lowest_rate[fires] = np.minimum(self.lowest_rate, point.rate)[fires]
        room, gradual = self.homeostatic.room(point.w), self.system.gradual.items()
        to_bounds = min((each.room(point.w[name]) for name, each in gradual), default=1)
        return {"homeostatic": room.min() if room.size else 0.0, "in_bounds": float(to_bounds)}

    def note_bounds(self, theory: str, phase: Phase, since: float) -> None:
        """The projections that have learned their way to a bound since that minute."""
        weights, fires = self.system.present_point(phase).w, ~self.classes.stimulus(phase).silent
        for each in self.homeostatic.rules:
            w, projection, target = weights[each.name], each.blocks.projection, each.blocks.target
            is_full = (w >= each.bounds.high) & fires[target]
            stuck = is_full if is_full.any() else (w <= each.bounds.low) & fires[target]
            if stuck.any() and not projection.is_frozen(phase):
                remark = out_of_reach(projection, each.bounds[bool(is_full.any())])
                remark += "" if stuck.all() else f" onto {self.names[target[stuck][0]]}"
                self.at_bounds.setdefault(
                    each.name, ("homeostatic", since, "at minute {} " + remark)
                )
        for name, own in self.system.gradual.items():
            if own.room(weights[name]) < 0 and not own.projection.is_frozen(phase):
                lowest = own.projection.bound(is_upper=False) if own.bounds.low else 0
                remark = (
                    f"theory {theory!r} has no bounds, and by minute {{}} its mean weights leave"
                    f" the range from {lowest} to {own.projection.keys['w_max']}; 'full' keeps them"
                    " within it"
                )
                self.at_bounds.setdefault(name, ("in_bounds", since, remark))

    def remarks(self, time: Floats, margins: dict[str, Floats]) -> Iterator[str]:
        floor = np.array([each.silent_hz for each in self.network.responses])
        for silent in np.flatnonzero(self.lowest_rate < floor)[:3]:
            yield (
                f"the theory takes {self.names[silent]} as silent, because its rate falls below"
                f" {min(floor[silent], SILENT_HZ):.2g} Hz"
            )
        yield from self._at_bounds("in_bounds", time, margins)

    def notes(self, time: Floats, margins: dict[str, Floats]) -> Iterator[str]:
        return self._at_bounds("homeostatic", time, margins)

    def _at_bounds(self, flag: str, time: Floats, margins: dict[str, Floats]) -> Iterator[str]:
        """The interpolated margins tell the minute more exactly than the steps do."""
        for own, since, remark in self.at_bounds.values():
            if own == flag:
                minute = time[np.argmax((time > since) & (margins[flag] <= 0))]
                yield remark.replace("{}", f"{minute:g}", 1)
