"""The search on made-up margins with a known answer, and the calibrated file against the search."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from workflow_helpers import ROOT

from stdp_assemblies import load_config
from stdp_assemblies.config.resolve import resolve
from stdp_assemblies.config.schema import Range
from stdp_assemblies.config.values import lookup
from stdp_assemblies.errors import ConfigError, TheoryError
from stdp_assemblies.paper.calibration import conditions, intervals, search
from stdp_assemblies.paper.calibration.config_file import settings
from stdp_assemblies.paper.calibration.margins import GOALS, NAMES, Margins
from stdp_assemblies.paper.calibration.search import best
from stdp_assemblies.paper.calibration.space import Space
from stdp_assemblies.paper.theory.network import PaperNetwork
from stdp_assemblies.paper.theory.stability import stability_boundary
from stdp_assemblies.studies.points import run
from stdp_assemblies.theory.single_neuron.voltage_grid import stationary_rate
from stdp_assemblies.workflow import paper_studies
from stdp_assemblies.workflow.batches import memory
from stdp_assemblies.workflow.layout import Layout

W_EE, TAU = "synapses.w_ee", "inhibitory_stdp.tau_ms"
RANGES = {W_EE: Range(low=0, high=10, start=2), TAU: Range(low=10, high=20, start=15)}


@pytest.fixture(scope="module")
def usual(config):
    return paper_studies.calibration(Layout(config)) | {"held": ()}


@pytest.fixture
def made_up(monkeypatch):
    """Sets the margins, as functions of w_EE and τ_I. Returns the list of points computed."""

    def use(**functions):
        computed = []

        def margins(_, values, groups):
            computed.append(values)
            row = [functions.get(name, lambda *_: 5.0)(values[W_EE], values[TAU]) for name in NAMES]
            return xr.Dataset({"margin": ("claim", row)})

        monkeypatch.setattr(Margins, "_computed", margins)
        return computed

    return use


def searched(usual, steps, searches=1):
    """The best point of so many searches."""
    points = {number: {"number": number} for number in range(searches)}
    return best([run(search.point, points, config=usual | {"ranges": RANGES}, steps=steps)])


BETWEEN_4_AND_6 = {"formation": lambda w, _: w - 4, "reciprocity": lambda w, _: 6 - w}


def test_the_search_meets_what_can_be_met_and_gives_up_the_rest(usual, made_up):
    made_up(
        **BETWEEN_4_AND_6,
        homeostasis=lambda w, tau: (tau - w - 12) / 3,
        negative_lags=lambda w, _: (w - 9) / 10,
    )
    margin = searched(usual, 30, searches=2)["margin"]
    assert margin["claim"].values[margin < GOALS - 0.01].tolist() == ["negative_lags"]


@pytest.mark.parametrize("required", ["plausible_inhibitory_rate", "strong_assemblies"])
def test_a_point_that_fails_a_required_condition_is_never_chosen(usual, made_up, required):
    made_up(**BETWEEN_4_AND_6, **{required: lambda w, _: 3 - w})
    assert (
        Space(usual | {"ranges": RANGES}).values(searched(usual, 30)["position"].values)[W_EE] <= 3
    )
    made_up(**{required: lambda *_: -1.0})
    with pytest.raises(TheoryError, match=r"calibration\.max_inhibitory_rate_hz"):
        searched(usual, 3)


def test_an_interval_ends_where_the_first_claim_is_lost(usual, made_up):
    made_up(**BETWEEN_4_AND_6, homeostasis=lambda w, _: (6.1 - w) / 100, crossover=lambda *_: -1.0)
    shared = {"config": usual | {"ranges": RANGES}, "chosen": searched(usual, 30)}
    batches = [run(intervals.point, {k: {"number": k}}, **shared) for k in (1, 0)]
    found = intervals.gather(shared["chosen"], batches)
    assert found["edge"].values == pytest.approx(np.array([[4, 6], [10, 20]]), abs=0.01)
    low, high = found["lost"].sel(parameter=W_EE).values
    assert (low[:7], high[:7]) == ("Fig. 4B", "Fig. 6B")
    assert not found["lost"].sel(parameter=TAU).values.any()


def test_an_interrupted_search_goes_on_to_the_same_result(usual, made_up, tmp_path):
    def go(folder, steps):
        remember = memory(tmp_path / folder, "same code", 1)
        return search.point(remember, usual | {"ranges": RANGES}, 1, steps)

    computed = made_up(**BETWEEN_4_AND_6)
    whole, needed = go("whole", 5), len(computed)
    go("parts", 2)
    assert needed < len(computed) < 2 * needed
    xr.testing.assert_identical(go("parts", 5), whole)
    assert len(computed) == 2 * needed


def test_the_limits_cut_the_ranges(usual):
    highest = Space(usual | {"max_correlation": 0.2}).values(np.ones(len(usual["ranges"])))
    assert highest["synapses.w_ie"] == 15
    assert highest["protocol.1.c_within"] == highest["fig6_correlation"] == 0.2
    with pytest.raises(ConfigError, match=r"calibration\.max_w_ie = 0\.5 is below"):
        Space(usual | {"max_w_ie": 0.5})
    with pytest.raises(ConfigError, match="holds every key fixed"):
        Space(usual | {"ranges": {W_EE: Range(low=5, high=5)}})


def test_the_search_starts_at_the_configured_values_and_leaves_the_held_ones():
    config = load_config(overrides={"synapses.w_ee": 6})
    space = Space(given := paper_studies.calibration(Layout(config)))
    values = space.values(space.start)
    assert (values[W_EE], values["protocol.1.c_within"], values["fig4_threshold"]) == (6, 0.1, 0.5)
    assert values.keys() == given["ranges"].keys() - {*config.calibration.held}
    with pytest.raises(ConfigError, match=r"calibration\.held: fig2_minute is no key"):
        Space(given | {"held": ["fig2_minute"]})


def test_the_ranges_are_checked_before_a_search_starts(capfd):
    def checked(**overrides):
        return paper_studies.STUDIES["paper/searches"](Layout(load_config(overrides=overrides)))

    checked(robustness={"ranges": {"inhibitory_stdp.f": {"start": 700}}})
    assert "inhibitory_stdp.f.start = 700 is outside" in "".join(capfd.readouterr())
    with pytest.raises(SystemExit):
        checked(calibration={"max_w_ie": 0.5})


def test_the_frozen_weight_puts_the_stability_boundary_at_the_trial(config, table):
    w_ei = conditions.frozen_weight(config.model("frozen_inhibition"), table)
    changed = load_config(overrides={"experiments.frozen_inhibition.synapses.w_ei": w_ei})
    model = changed.model("frozen_inhibition")
    boundary, _ = stability_boundary(PaperNetwork(model, table), np.linspace(10, 15, 6))
    assert boundary == pytest.approx(14, abs=0.01)


@pytest.mark.parametrize(("factor", "stays"), [(0.97, False), (1.03, True)])
def test_fast_firing_lasts_only_above_its_weight(config, factor, stays):
    model = config.model("frozen_inhibition")
    w = factor * conditions.fast_firing_weight(model)
    # In-degrees, times weights, times time constants, times ε.
    weights = np.array([[225 * w, 120 * -1.3], [600 * 15, 120 * -4]]) * [2e-3, 1e-2] / 75
    rates = np.array([200.0, 300.0])
    for _ in range(200):
        targets = [
            stationary_rate(model.circuit.population("exc").neuron, 9, mu)
            for mu in 1 + weights @ rates
        ]
        rates += [0.1, 0.7] * (targets - rates)
    assert (rates[0] > 120) == stays


@pytest.mark.slow
def test_the_calibrated_file_holds_the_experiments_that_the_search_judged(usual):
    committed = load_config(ROOT / "config/calibrated.yaml")
    model, symmetric = (committed.experiment(f"{k}_trained") for k in ("asymmetric", "symmetric"))
    values = {key: lookup(model, key) for key in usual["ranges"] if "." in key}
    values |= {"fig6_correlation": symmetric.phases[1].c_within, "fig2_minutes": 50}
    margins = Margins(usual)
    loaded = load_config(overrides=settings(margins, values))
    for name, judged in margins.experiments(values).items():
        assert loaded.model(name).for_theory() == resolve(judged).for_theory()
    stored, solved = (each.experiment("frozen_inhibition") for each in (committed, loaded))
    assert stored.synapses == solved.synapses


@pytest.mark.slow
def test_the_calibrated_file_keeps_what_the_user_had_changed():
    shorter = [{"minutes": 5}, {"minutes": 20, "c_within": 0.1}, {"minutes": 100}]
    changed = {
        "drive": {"mu": 1.1},
        "network": {"p_ee": 0.2},
        "experiments": {"symmetric_trained": {"network.symmetry": 0.5, "protocol": shorter}},
    }
    margins = Margins(paper_studies.calibration(Layout(load_config(overrides=changed))))
    values = margins.space.values(margins.space.start)
    loaded = load_config(overrides=settings(margins, values))
    assert loaded.drive.mu == 1.1
    for name, judged in margins.experiments(values).items():
        assert loaded.model(name).for_theory() == resolve(judged).for_theory()


def test_the_calibrated_network_is_plausible(table):
    committed = load_config(ROOT / "config/calibrated.yaml")
    assert committed.simulation.seeds == 3
    for name in ("asymmetric_trained", "symmetric_trained"):
        model = committed.experiment(name)
        assert (
            PaperNetwork(committed.model(name), table).settled(model.synapses.w_ee).rate[-1] <= 40
        )
        assert model.synapses.w_ie <= 15
        assert max(phase.c_within for phase in model.phases) <= 0.3


def test_the_conditions_on_sizes_measure_what_they_name(usual):
    """Weights of 5 become 8 and 4, with a spread of 2, and the rest makes 8.4 of the 8."""
    config = load_config(overrides={"experiments.symmetric_trained.protocol.1.c_within": 0.25})
    courses = {"w_aa": [5, 5, 8, 8.4], "w_ab": [5, 5, 4, 3]}
    courses |= dict.fromkeys(("w_std_aa", "w_std_ab"), (0, 1, 2, 3))
    run = xr.Dataset({k: ("time", list(x)) for k, x in courses.items()}, {"time": [0, 10, 30, 130]})
    sources = SimpleNamespace(model=config.model, get=lambda *_: run)
    limits = {"min_contrast": 2, "min_reinforcement": 0.05, "min_separation": 2}
    at_limits = conditions.size_margins(sources, limits | {"max_training_ratio": 2.5})
    assert at_limits == pytest.approx(dict.fromkeys(conditions.SIZES, 0), abs=1e-9)
    holds = {name for name, margin in conditions.size_margins(sources, usual).items() if margin > 0}
    assert holds == {*conditions.SIZES} - {"similar_training"}
