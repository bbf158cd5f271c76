"""The names that connectivity files give to neurons, and the number that each name gets."""

import contextlib
import functools
import re
from typing import Any

import numpy as np

from stdp_assemblies.errors import ConfigError
from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.files.source import Source
from stdp_assemblies.model.files.tables import read_table


def _alphabetical(name: str) -> tuple[str, str]:
    """With digits compared as numbers, so that VA2 comes before VA10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(40), name.casefold()), name


@functools.lru_cache(maxsize=64)
def neuron_numbers(population: str, sources: tuple[Source, ...]) -> dict[str, int]:
    """By name, in rising order. It is empty if no file names the neurons of this population.

    The labels of a matrix keep their order. Other names follow in alphabetical order, so that the
    order of the rows in an edge list changes nothing.
    """
    labels, listed = list[str](), set[str]()
    for source in (each for each in sources if population in each.populations):
        with contextlib.suppress(ConfigError):  # the checks of that file report it
            table = read_table(source)
            for own, names in zip(source.populations, table.names, strict=True):
                if own == population:
                    (labels.extend if table.matrix_rows else listed.update)(names)
    ordered = dict.fromkeys([*labels, *sorted(listed, key=_alphabetical)])
    return {name: number for number, name in enumerate(ordered)}


def name_variables(circuit: Circuit) -> dict[str, Any]:
    """For a result: `neuron_name` through all populations, if a file names any neurons."""
    names = [
        name
        for population in circuit.populations
        for name in neuron_numbers(population.name, circuit.sources) or [""] * population.size
    ]
    described = {"units": "1", "long_name": "name in the connectivity file, by neuron number"}
    return {"neuron_name": ("cell", np.array(names), described)} if any(names) else {}
