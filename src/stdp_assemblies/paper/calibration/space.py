"""The parameters that the search may move: the ranges of `robustness`, cut to plausible values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stdp_assemblies.config.schema import FigureChoices, Range
from stdp_assemblies.config.values import lookup
from stdp_assemblies.errors import ConfigError, suggestion
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.paper.settings import settings_of
from stdp_assemblies.studies.ranges import position_of, value_at

# By the end of a parameter's key, the key of the section `calibration` that limits it.
_LIMITS = {
    "w_ie": "max_w_ie",
    "c_within": "max_correlation",
    "fig6_correlation": "max_correlation",
}


def _plausible(key: str, span: Range, config: Mapping[str, Any]) -> Range:
    limit = _LIMITS.get(key.rpartition(".")[2])
    if limit is None:
        return span
    if config[limit] < span.low:
        raise ConfigError(
            f"calibration.{limit} = {config[limit]:g} is below robustness.ranges.{key}.low = "
            f"{span.low:g}; raise the first or lower the second"
        )
    return span.model_copy(update={"high": min(span.high, config[limit])})


def _start(key: str, span: Range, config: Mapping[str, Any]) -> float:
    """Unless the range names one: the configured value, or the default of a figure's choice."""
    if span.start is not None:
        return span.start
    if key in FigureChoices.model_fields:
        return float(getattr(FigureChoices(), key))
    value = lookup(settings_of(config["experiments"]["asymmetric_trained"]), key)
    return value if isinstance(value, int | float) else value_at(span, 0.5)


class Space:
    """A position has a number from 0 to 1 for each parameter whose range is more than one value."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        for key in (each for each in config["held"] if each not in config["ranges"]):
            advice = suggestion(key, list(config["ranges"]))
            raise ConfigError(f"calibration.held: {key} is no key of robustness.ranges; {advice}")
        searched = {key: x for key, x in config["ranges"].items() if key not in config["held"]}
        ranges = {key: _plausible(key, span, config) for key, span in searched.items()}
        self.free = {key: span for key, span in ranges.items() if span.low < span.high}
        self._fixed = {key: span.low for key, span in ranges.items() if key not in self.free}
        if not self.free:
            raise ConfigError("robustness.ranges holds every key fixed; give one a low < high")
        self.start = np.array([position_of(x, _start(k, x, config)) for k, x in self.free.items()])

    def moved_starts(self) -> list[str]:
        return [
            f"robustness.ranges.{key}.start = {span.start:g} is outside the searched range, "
            f"{span.low:g} to {span.high:g}; the search starts at the nearer end"
            for key, span in self.free.items()
            if span.start is not None and not span.low <= span.start <= span.high
        ]

    def values(self, position: Floats) -> dict[str, float]:
        pairs = zip(self.free.items(), position, strict=True)
        return self._fixed | {key: value_at(span, float(place)) for (key, span), place in pairs}
