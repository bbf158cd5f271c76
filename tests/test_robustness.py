"""The samples meet the paper's premises, and the shares are counted as stated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from workflow_helpers import planned, snakemake, workspace

from stdp_assemblies import load_config
from stdp_assemblies.config.resolve import resolve
from stdp_assemblies.errors import ConfigError
from stdp_assemblies.paper.robustness import premises
from stdp_assemblies.paper.robustness.check import checked_model
from stdp_assemblies.paper.robustness.shares import _summary
from stdp_assemblies.paper.robustness.stand_in import StandIn, findings_of
from stdp_assemblies.paper.theory.network import PaperNetwork
from stdp_assemblies.paper.theory.phase_planes import MeanWeightFlow
from stdp_assemblies.runs.theories import predicted
from stdp_assemblies.studies.ranges import spread_out


@pytest.mark.slow
def test_the_solved_bias_puts_the_threshold_midway(config, table):
    values = {"synapses.w_ee": 4, "excitatory_stdp.tau_plus_ms": 20, "protocol.1.c_within": 0.2}
    biases = premises.solve_biases(config.experiments, values, table)
    models = premises.experiments_at(config.experiments, values, biases)
    for kind in premises.NETWORKS:
        model = models[f"{kind}_trained"]
        trained = float(predicted(resolve(model), "paper", table=table).w_aa.sel(time=30))
        assert MeanWeightFlow(PaperNetwork(resolve(model), table)).threshold() == pytest.approx(
            (4 + trained) / 2, rel=0.01
        )
        assert model.excitatory_stdp.tau_minus_ms == 40
        assert [phase.c_within for phase in models[f"{kind}_untrained"].protocol] == [0, 0, 0]


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"inhibitory_stdp.target_rate_hz": 20}, premises.OUT_OF_REACH),
        ({"synapses.w_ee": 14, "synapses.w_ie": 0, "synapses.w_ii": -7}, premises.UNSTABLE),
        ({"excitatory_stdp.f_plus": 0.3}, premises.NO_THRESHOLD),
    ],
)
def test_a_sample_is_dropped_for_the_premise_that_it_misses(config, table, values, reason):
    with pytest.raises(premises.Inadmissible, match=reason):
        premises.solve_biases(config.experiments, values, table)


@pytest.mark.slow
def test_each_figure_has_its_own_choices(config, table):
    values = {"synapses.w_ee": 4, "protocol.1.c_within": 0.15, "fig4_threshold": 0.2}
    values |= {"fig6_threshold": 0.7, "fig6_correlation": 0.05, "fig6_minutes": 50}
    values |= {"fig2_start": 0.5, "fig2_minutes": 40}
    biases = premises.solve_biases(config.experiments, values, table)
    models = premises.experiments_at(config.experiments, values, biases)
    for kind, minutes, c, position in (("asymmetric", 20, 0.15, 0.2), ("symmetric", 50, 0.05, 0.7)):
        model = models[f"{kind}_trained"]
        assert (model.phases[1].minutes, model.phases[1].c_within) == (minutes, c)
        trained = float(predicted(resolve(model), "paper", table=table).w_aa.sel(time=10 + minutes))
        threshold = MeanWeightFlow(PaperNetwork(resolve(model), table)).threshold()
        assert (threshold - 4) / (trained - 4) == pytest.approx(position, abs=0.03)
    at_rest = models["symmetric_untrained"]
    assert (at_rest.synapses.w_ee, at_rest.minutes) == (2, 40)


@pytest.mark.slow
def test_the_coarse_theories_give_the_values_of_the_fine_ones(config, table):
    names = "asymmetric_trained", "asymmetric_untrained"
    fine, rough = (
        findings_of(
            StandIn({name: how(config.experiment(name)) for name in names}, table, {}), "fig4"
        )
        for how in (resolve, premises.coarse)
    )
    for name, finding in fine.items():
        assert rough[name].value == pytest.approx(finding.value, rel=0.02, abs=1e-6)
        assert rough[name].verdict() == finding.verdict()


def test_the_checks_with_spikes_cover_both_networks_and_the_whole_rest(config):
    settings = {"experiments": {n: config.model(n) for n in premises.EXPERIMENTS}}
    settings["rest_minutes"] = 100
    each = "candidate", "parameter"
    samples = xr.Dataset(
        {
            "setting": (each, [[4.0], [5.0]]),
            "position": (each, [[0.5], [0.9]]),
            "bias": (("candidate", "network"), np.full((2, 2), 0.01)),
            "dropped": ("candidate", ["", ""]),
        },
        {"parameter": ["synapses.w_ee"]},
    )
    models = [checked_model(settings, samples, trial)[1] for trial in (0, 1)]
    assert [
        (m.circuit.projection("ee").connection.symmetry, m.phases[-1].minutes) for m in models
    ] == [(0, 100), (0.4, 100)]


def test_a_summary_gives_the_share_its_interval_and_the_deciding_parameter():
    settings = np.random.default_rng(0).random((110, 3))
    samples = xr.Dataset({"setting": (("c", "parameter"), settings)}, {"parameter": list("abc")})
    outcomes = np.where(
        settings[:, 1] < np.median(settings[:100, 1]), "reproduced", "not reproduced"
    )
    outcomes[100:] = "not tested"
    count, share, low, high, *rest = _summary(outcomes, samples)
    # Wilson's interval for 50 of 100, as tabulated.
    assert (count, share, round(low, 4), round(high, 4)) == (100, 0.5, 0.4038, 0.5962)
    assert rest == ["depends", "b", "low"]
    for outcome, verdict in (("reproduced", "robust"), ("not reproduced", "not found")):
        assert _summary(np.full(110, outcome), samples)[4] == verdict


def test_checked_samples_are_spread_out():
    assert spread_out(np.array([[0.45], [0.5], [0.95], [0.0], [0.9]]), 3) == [1, 3, 2]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"synapses.w_ei_": {"low": 1, "high": 2}}, "cannot be sampled"),
        ({"synapses.w_ee": {"low": 5, "high": 2}}, "give low <= high"),
        ({"synapses.w_ie": {"low": 0}}, "one sign for both"),
        ({"fig4_threshold": {"high": 1.5}}, r"robustness\.ranges\.fig4_threshold = 1\.5"),
        ({"synapses.w_ii": {"high": 1}}, r"robustness\.ranges\.synapses\.w_ii = 1"),
    ],
)
def test_bad_ranges_are_refused(ranges, message):
    with pytest.raises(ConfigError, match=message):
        load_config(overrides={"robustness": {"ranges": ranges}})


@pytest.mark.slow
def test_the_robustness_target_runs_on_a_few_samples_and_resumes(tmp_path):
    snakemake(workspace(tmp_path), "robustness")
    folder = tmp_path / "results/robustness"
    result, rows = xr.load_dataset(folder / "robustness.nc"), pd.read_csv(folder / "robustness.csv")
    assert result.sizes["sample"] == (result.dropped == "").sum() == 3
    assert np.isfinite(result.change).all()
    verdicts = rows.set_index("id").verdict
    assert (verdicts["lambda3"], verdicts["stability_boundary"]) == ("robust", "needs spikes")
    assert (folder / "robustness.png").stat().st_size > 1000
    assert not planned(tmp_path, "robustness")

    # As if the batch had been killed before its last sample.
    *kept, lost = sorted(folder.glob("points/*.nc"), key=lambda path: path.stat().st_mtime_ns)
    dates = [path.stat().st_mtime_ns for path in kept]
    for path in (
        lost,
        tmp_path / "results/batches/paper/robustness/0.nc",
        folder / "robustness.nc",
    ):
        path.unlink()
    snakemake(tmp_path, "results/robustness/robustness.nc")
    assert [path.stat().st_mtime_ns for path in kept] == dates
    xr.testing.assert_identical(xr.load_dataset(folder / "robustness.nc"), result)
