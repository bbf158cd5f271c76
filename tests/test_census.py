"""A small census of random experiments. The target `census` makes the whole one."""

import numpy as np
import pytest
import xarray as xr

from stdp_assemblies.validation.census.comparison import compare
from stdp_assemblies.validation.census.outcome import Outcome, summary
from stdp_assemblies.validation.census.sampling import random_experiment


def test_a_seed_and_a_number_decide_an_experiment():
    drawn = [random_experiment(seed, number) for seed in (0, 1) for number in range(5)]
    assert len({each.model_dump_json() for each in drawn}) == 10
    assert random_experiment(1, 4) == drawn[-1]


def test_the_summary_counts_what_is_off_and_what_warns():
    census = xr.Dataset(
        {
            "error": ("experiment", [0, 0.05, 0.1, 0.2, 0.3, np.nan]),
            "sampling_error": ("experiment", [0.5, 0, 0, 0.5, 0, np.nan]),
            "warnings": ("experiment", ["", "", "echo", "", "echo", "unstable"]),
        }
    )
    text = " ".join(summary(census).split())
    assert "Of 6 experiments, `full` is off by more than 10% in 2, and 1 of those carry no" in text
    assert "accurate in 3, and 2 of those carry no warning. In 1 of the accurate" in text
    assert "For the other 1 experiments" in text


@pytest.mark.slow
def test_what_is_off_carries_a_warning():
    """Two short experiments of the census that set the limits, from both sides of them."""
    accurate, off, warned = Outcome.of(compare(1, [10, 37]))
    assert off.tolist() == warned.tolist() == [False, True]
    assert (accurate != off).all()
