"""The stored results that a study was given, by kind and name."""

from typing import Any

import xarray as xr

from stdp_assemblies import storage
from stdp_assemblies.config.schema import Experiment, Studies


class Sources:
    def __init__(self, files: dict[str, list[str]], config: dict[str, Any]) -> None:
        self._files, self._experiments = files, config["experiments"]
        self.studies = Studies.model_validate(config["studies"])

    def experiment(self, name: str) -> Experiment:
        """Without its section `simulation`, which no study reads."""
        return Experiment.model_validate(self._experiments[name])

    def names(self, kind: str) -> list[str]:
        return [key.partition("/")[2] for key in self._files if key.startswith(f"{kind}/")]

    def each(self, kind: str, name: str) -> list[xr.Dataset]:
        lazily = kind in ("trials", "first_trial")
        return [storage.load(path, lazily=lazily) for path in self._files[f"{kind}/{name}"]]

    def get(self, kind: str, name: str = "") -> xr.Dataset:
        return self.each(kind, name)[0]
