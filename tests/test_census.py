"""A small census of random experiments. The target `census` makes the whole one."""

import numpy as np
import pytest
import xarray as xr

from stdp_assemblies.config.populations import PopulationKeys
from stdp_assemblies.config.projections import ProjectionKeys, RuleKeys
from stdp_assemblies.config.protocol import PhaseKeys
from stdp_assemblies.model.protocol import Wave
from stdp_assemblies.model.rules import Normalisation
from stdp_assemblies.paper.census.comparison import point
from stdp_assemblies.paper.census.outcome import Outcome, summary
from stdp_assemblies.paper.census.sampling import random_experiment
from stdp_assemblies.studies.points import run


@pytest.mark.slow
def test_a_seed_and_a_number_decide_an_experiment():
    drawn = [random_experiment(seed, number) for seed in (0, 1) for number in range(5)]
    assert len({each.model_dump_json() for each in drawn}) == 10
    assert random_experiment(1, 4) == drawn[-1]


@pytest.mark.slow
def test_the_census_sets_every_key_of_populations_projections_and_phases():
    def keys(tree):
        for name, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from [name, *(keys(value) if isinstance(value, dict | tuple) else ())]

    drawn = [
        random_experiment(6, number).model_dump(exclude_defaults=True) for number in range(100)
    ]
    general = {"epsilon", "mu_spread", "model", "rate_hz", "gain"}
    for section in (PopulationKeys, ProjectionKeys, RuleKeys, Normalisation, PhaseKeys, Wave):
        general |= set(section.model_fields)
    # It draws no files, because with one the block theories always warn.
    general = general - {"file", "read"} | {"wave", "set", "scale"}
    general -= {"spikes", "pairing"}  # no theory covers them
    general |= {"adaptation", "poisson", "poisson_hz", "uniform", "lognormal"}
    assert general <= {key for each in drawn for key in keys(each)}


def test_the_summary_counts_what_is_off_and_what_warns():
    rows = [
        (0, 0.5, "", ""),
        (0.05, 0, "", ""),
        (0.05, 0, "", "out of reach"),
        (0.1, 0, "echo", "out of reach"),
        (0.2, 0.5, "", ""),
        (0.2, 0, "", "out of reach"),
        (0.3, 0, "echo", ""),
        (np.nan, np.nan, "unstable", ""),
    ]
    names = "error", "sampling_error", "warnings", "notes"
    columns = zip(names, zip(*rows, strict=True), strict=True)
    census = xr.Dataset({name: ("experiment", list(each)) for name, each in columns})
    scores = {"estimate": 0.04, "changes": 10, "covered": 9}
    text = summary(
        census.assign({k: 0 * census.error + x for k, x in scores.items()}).assign(
            missed=census.error > 0.25
        )
    )
    assert "| 63 of 70, or 90.0% |" in text
    assert "in the median | 4.0% |" in text
    assert "under half the error | 1 |" in text
    assert "| `full` is within 10% | 2 | 1 | 1 |" in text
    assert "| it is off by more | 1 | 1 | 1 |" in text
    assert "| it has no answer | 0 | 0 | 1 |" in text
    assert "without a warning | 3 of 4, or 75% |" in text
    assert "without a warning or a note | 2 of 4, or 50% |" in text
    assert "In 1 of the 4 accurate experiments" in text


@pytest.mark.slow
def test_the_estimate_covers_an_accurate_experiment_and_one_that_is_off():
    """In the second, one assembly gets the same source at two lags."""
    census = run(point, {0: {"seed": 5, "number": 1}, 1: {"seed": 5, "number": 16}})
    accurate, off, warned, _ = Outcome.of(census)
    assert off.tolist() == warned.tolist() == [False, True]
    assert (accurate != off).all()
    assert (census.covered > 0.9 * census.changes).all()
    assert census.estimate[0] < 0.15 < census.estimate[1]
    assert not census.missed.any()
