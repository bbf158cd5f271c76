"""A claim that reads a shortened run gets no verdict, and the others keep theirs."""

import pytest
import xarray as xr
from workflow_helpers import ROOT

from stdp_assemblies import load_config
from stdp_assemblies.config.values import with_values
from stdp_assemblies.model.quantities import boundary_minutes
from stdp_assemblies.paper.claims.claims import claims_table
from stdp_assemblies.paper.figures.catalog import FIGURES, WITH_CLAIMS, claims_of
from stdp_assemblies.paper.figures.common.shortened import LEAST, shortened
from stdp_assemblies.paper.robustness.premises import EXPERIMENTS, coarse, sampled
from stdp_assemblies.paper.robustness.stand_in import StandIn, evidence, findings_of


class Planned(StandIn):
    """The runs of a configuration. Of a sweep, it has only the points and their times."""

    def __init__(self, config):
        super().__init__(config.models, xr.Dataset(), config.studies.model_dump())
        self.points = config.points

    def get(self, kind, name=""):
        minutes = [boundary_minutes(point.model) for point in self.points[name]]
        possible = [not point.impossible for point in self.points[name]]
        return xr.Dataset({"minute": (("x", "stage"), minutes), "possible": ("x", possible)})


def reasons(config):
    return set(shortened(Planned(config), LEAST)["reason"].values) - {""}


def with_protocol(name, *phases):
    return load_config(overrides={"experiments": {name: {"protocol": list(phases)}}})


def rest(minutes):
    return {"minutes": minutes}


def training(minutes):
    return {"minutes": minutes, "c_within": 0.1}


def test_the_defaults_and_the_calibrated_set_are_long_enough(config):
    assert not reasons(config)
    assert not reasons(load_config(ROOT / "config/calibrated.yaml"))


def test_the_shortest_sample_of_the_robustness_study_is_long_enough(config):
    lowest = {key: span.low for key, span in config.robustness.ranges.items()}
    models = {name: coarse(sampled(config.experiments, name, lowest)) for name in EXPERIMENTS}
    assert models["symmetric_untrained"].minutes == 30
    assert not any(shortened(StandIn(models, xr.Dataset(), {}), EXPERIMENTS)["reason"].values)


@pytest.mark.parametrize(
    ("phases", "lacking"),
    [
        ([rest(10), training(20), rest(99)], "99 of 100 minutes after training"),
        ([rest(10), training(19), rest(500)], "19 of 20 minutes of training"),
        ([training(60), rest(100)], "0 of 10 minutes before training"),
        ([rest(10), training(5), rest(10), training(5), rest(100)], "10 of 20 minutes of training"),
        ([rest(130)], "0 of 20 minutes of training"),
        ([rest(10), {"repeat": 200, "phases": [training(0.1)]}, rest(60), rest(40)], ""),
        ([rest(10), training(40), rest(300)], ""),
    ],
)
def test_each_stage_counts_however_it_is_written(phases, lacking):
    expected = {f"asymmetric_trained has only {lacking}"} if lacking else set()
    assert reasons(with_protocol("asymmetric_trained", *phases)) == expected


def test_a_sweep_and_a_study_can_be_shortened_too():
    overrides = {
        "studies": {"coding_rest_minutes": 300},
        "sweeps": {"frozen_rates": {"vary": {"synapses.w_ee": [4, 12]}}},
    }
    assert reasons(load_config(overrides=overrides)) == {
        "studies.coding_rest_minutes has only 300 of 800 minutes",
        "sweeps.frozen_rates has only 2 of 5 points",
    }


def test_a_claim_names_only_runs_of_its_figure():
    for figure in WITH_CLAIMS:
        needs = FIGURES[figure]
        runs = {*needs.experiments, *(f"sweeps.{name}" for name in needs.sweeps)}
        for claim in claims_of(figure).values():
            assert set(claim.reads or ()) <= runs & LEAST.keys()


def stand_in(config, table):
    models = {name: coarse(config.experiment(name)) for name in EXPERIMENTS}
    return StandIn(models, table, config.studies.model_dump())


@pytest.mark.slow
def test_the_quick_runs_judge_only_claims_that_no_duration_can_change(config, table):
    quick = stand_in(load_config(ROOT / "config/quick.yaml"), table)
    judged = {
        name: finding.value
        for figure in WITH_CLAIMS
        for name, finding in findings_of(quick, figure).items()
        if finding.verdict() != "not tested"
    }
    full = stand_in(config, table)
    in_full = findings_of(full, "fig2") | findings_of(full, "figS1")
    assert judged == pytest.approx({name: in_full[name].value for name in ("repeller", "lambda3")})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("figure", "cut", "lost"),
    [
        ("fig3", "falling_excitation", {"inhibition_weakens"}),
        (
            "fig4",
            "asymmetric_untrained",
            {"threshold_shifts", "cross_threshold_stays", "nothing_untrained"},
        ),
        ("fig6", "asymmetric_trained", {"negative_lags"}),
    ],
)
def test_a_shortened_run_costs_only_the_claims_that_read_it(config, table, figure, cut, lost):
    whole = stand_in(config, table)
    models = {name: whole.model(name) for name in EXPERIMENTS}
    last = len(models[cut].protocol) - 1
    models[cut] = coarse(with_values(config.experiment(cut), {f"protocol.{last}.minutes": 5}))
    claims = {name: each for name, each in claims_of(figure).items() if not each.needs_spikes}
    before, after = (
        claims_table([(claims, evidence(each, figure))]).set_index("id")
        for each in (whole, whole.at(models))
    )
    assert not before.reason.any()
    assert after.drop(lost).equals(before.drop(lost))
    for _, row in after.loc[list(lost)].iterrows():
        assert row.verdict == "not tested"
        assert row.reason.startswith(f"{cut} has only")
