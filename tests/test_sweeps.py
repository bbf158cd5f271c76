"""Users' own experiments and sweeps, from configuration to plot."""

import numpy as np
import pytest
import xarray as xr
from workflow_helpers import planned, snakemake, workspace

from stdp_assemblies import load_config, plot, predict
from stdp_assemblies.model.quantities import boundary_minutes
from stdp_assemblies.results.courses import coordinates
from stdp_assemblies.results.fingerprint import fingerprint
from stdp_assemblies.results.labels import dataset
from stdp_assemblies.results.storage import save, stamp
from stdp_assemblies.results.stored_model import stamped
from stdp_assemblies.studies import sweep_points
from stdp_assemblies.studies.points import Point, run, split, unstored
from stdp_assemblies.studies.sweeps import collect
from stdp_assemblies.workflow.layout import Layout
from stdp_assemblies.workflow.sweeps import Sweep
from stdp_assemblies.workflow.workspace import create_workspace

EDGES = """
results_dir: mes résultats
network: {n_exc: 60, n_inh: 12, p_ee: 0.5}
simulation: {seeds: 1}
transfer: {frequencies: 64}
figures: {dpi: 50}
experiments:
  001:
    network: {assemblies: 1}
    protocol: [{minutes: 0.01}, {minutes: 0.01, c_within: 0.1}, {minutes: 0.01}, {minutes: 0.01}]
  no brakes:
    synapses: {w_ee: 15, w_ei: 0}
    inhibitory_stdp: {f: 0}
    protocol: [{minutes: 0.01}]
sweeps:
  grid:
    experiment: no brakes
    vary: {synapses.w_ee: [15, 1], drive.mu: [1, 0.5]}
    theories: [paper]
  corners:
    experiment: "001"
    vary:
      protocol.1.c_within: [0.05, 0.2]
      protocol.1.c_between: [0, 0.1]
      network.n_exc: [90, 60]
      network.n_inh: [18, 12]
    together: [[network.n_exc, network.n_inh]]
    theories: [paper]
  reach:
    experiment: "001"
    vary: {inhibitory_stdp.target_rate_hz: [8, 60]}
    seeds: 1
"""


@pytest.mark.slow
def test_the_workflow_finishes_with_unusual_experiments_and_unstable_points(tmp_path):
    create_workspace(tmp_path)
    (tmp_path / "config/config.yaml").write_text(EDGES, encoding="utf-8")
    snakemake(tmp_path, "experiments", "sweeps")
    results = tmp_path / "mes résultats"
    assert {path.stem for path in results.glob("figures/*/*.pdf")} == {
        "001",
        "no brakes",
        "grid",
        "corners",
        "reach",
    }
    assert "runs away" in xr.load_dataset(results / "mean_field/no brakes.nc").status
    grid = xr.load_dataset(results / "sweeps/grid.nc").sel(source="paper")
    unstable = grid.sel({"synapses.w_ee": 15, "drive.mu": 1})
    assert not unstable.stable
    assert "runs away" in unstable.status.item()
    assert unstable.rate_exc.isnull().all()
    changes = {"experiments": {"no brakes": {"synapses": {"w_ee": 1}, "drive": {"mu": 0.5}}}}
    config = load_config(tmp_path / "config/config.yaml", overrides=changes)
    expected = predict(config, "no brakes", "paper")
    point = grid.sel({"synapses.w_ee": 1, "drive.mu": 0.5})
    assert point.stable
    assert float(point.rate_exc[-1]) == pytest.approx(float(expected.rate_exc[-1]))

    # Impossible and unreachable points are marked, and the others keep their results.
    corners = xr.load_dataset(results / "sweeps/corners.nc").sel(source="paper")
    assert corners.stable.dims == ("protocol.1.c_within", "protocol.1.c_between", "network.n_exc")
    assert corners["network.n_inh"].values.tolist() == [12, 18]
    assert corners.possible.all("network.n_exc").values.tolist() == [[True, False], [True, True]]
    assert (corners.w_aa.notnull() == corners.possible).all()
    assert "impossible: protocol.1.c_between = 0.1" in corners.status[0, 1, 0].item()
    reach = xr.load_dataset(results / "sweeps/reach.nc")
    assert reach.out_of_reach.values.tolist() == [[False, True]] * 2

    stored = {path: path.stat().st_mtime_ns for path in results.glob("points/*/*.nc")}
    more = "sweeps={grid: {vary: {synapses.w_ee: [15, 1], drive.mu: [1, 0.5, 0.7]}}}"
    snakemake(tmp_path, "sweeps", "--config", more)
    after = {path: path.stat().st_mtime_ns for path in results.glob("points/*/*.nc")}
    assert len(after.items() - stored.items()) == 2


def _product(model):
    return model.circuit.projection("ee").w * model.circuit.projection("ie").w


def _course(model):
    """A made-up result, in which every mean weight is the product of two of the point's values."""
    circuit, minutes = model.circuit, boundary_minutes(model)
    value = _product(model)
    variables = {"w_aa": ("time", [value] * 2), "w_ab": ("time", [value] * 2)}
    run = dataset(variables, time=minutes, **coordinates(circuit))
    for name, along in {
        "w_pair": "pair",
        "w_projection": "projection",
        "rate_group": "group",
    }.items():
        run[name] = ("time", along), np.full((2, run.sizes[along]), value)
    return dataset(run.data_vars).assign_attrs(status="complete", warnings="")


def _batches(sweep, memory):
    given = [sweep.study.given(number) for number in sweep.study.batches]
    return [run(sweep_points.point, each["points"], memory, **each["shared"]) for each in given]


def _made_up(name):
    return lambda model, compute: _course(model)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::stdp_assemblies.errors.ConfigWarning")
@pytest.mark.parametrize("shape", [(1,), (5, 6), (3, 2, 2)])
def test_any_grid_is_labelled_and_drawn(shape):
    keys = ["synapses.w_ie", "synapses.w_ee", "network.assemblies"]
    vary = {key: list(range(2, 2 + size)) for key, size in zip(keys, shape, strict=False)}
    settings = {"experiments.x.protocol": [{"minutes": 1}]}
    settings["sweeps.s"] = {"experiment": "x", "vary": vary, "seeds": 2}
    sweep = Sweep(Layout(load_config(overrides=settings)), "s")
    trials = (_course(model) for model in sweep.models for _ in range(2))
    result = collect(sweep.grid, reversed(_batches(sweep, _made_up)), trials)
    assert result.stable.dims == ("source", *vary)
    assert (result.w_aa == result["synapses.w_ie"] * result.get("synapses.w_ee", 5)).all()
    assert result["synapses.w_ie"].units == "ε µA/cm²"
    assert not result.disagreement.values.any()
    # Where the number of assemblies varies, it keeps those that every point has.
    assert result.group.values.tolist() == [*("AB" if len(shape) == 3 else "ABC"), "exc", "inh"]
    assert plot(stamped(result, sweep.grid, model=sweep.model)).axes


@pytest.mark.parametrize("failed", [[0], [0, 1]])
def test_a_failed_trial_costs_only_its_point(failed):
    vary = {"synapses.w_ee": [2, 3]}
    settings = {"experiments.x.protocol": [{"minutes": 1}]}
    settings["sweeps.s"] = {"experiment": "x", "vary": vary, "theories": [], "seeds": 1}
    sweep = Sweep(Layout(load_config(overrides=settings)), "s")
    trials = (
        xr.Dataset(attrs={"status": "it diverged"}) if index in failed else _course(model)
        for index, model in enumerate(sweep.models)
    )
    result = collect(sweep.grid, [], trials)
    assert result.stable.values.tolist() == [[False, 1 not in failed]]
    assert result.status[0, 0] == "it diverged"
    assert plot(stamped(result, sweep.grid, model=sweep.model)).axes


def test_a_sweep_says_at_which_point_spikes_and_theory_differ():
    settings = {"experiments.x.protocol": [{"minutes": 1}]}
    settings["sweeps.s"] = {"experiment": "x", "vary": {"synapses.w_ee": [2, 3]}, "seeds": 1}
    sweep = Sweep(Layout(load_config(overrides=settings)), "s")
    same, faster = (_course(each).interp(time=np.linspace(0, 1, 11)) for each in sweep.models)
    faster["rate_group"].values *= 2
    result = collect(sweep.grid, _batches(sweep, _made_up), iter([same, faster]))
    assert result.disagreement[0] == ""
    assert "is 90 Hz in spikes, and 45 Hz in theory" in result.disagreement[1].item()
    assert result.attrs["warnings"].startswith("at 1 of 2 points, first at synapses.w_ee = 3, ")


def test_a_new_point_changes_one_batch():
    points = {number: Point({}, 7 * number, 10) for number in range(20)}
    before, after = split(points), split(points | {20: Point({}, 3, 10)})
    assert sorted(name for batch in before.values() for name in batch) == list(points)
    assert len(before) == 8
    assert [number for number in after if after[number] != before[number]] == [3]


LARGE = f"""
transfer: {{frequencies: 64}}
recording: {{interval_minutes: 1}}
figures: {{dpi: 40}}
experiments: {{x: {{protocol: [{{minutes: 100}}]}}}}
sweeps:
  large:
    experiment: x
    vary: {{synapses.w_ee: {[2 + k / 8 for k in range(40)]}, synapses.w_ie: {list(range(5, 45))}}}
    theories: [paper, all_paths]
"""


@pytest.mark.slow
def test_a_large_sweep_is_a_few_queued_jobs_and_is_gathered(tmp_path):
    workspace(tmp_path, LARGE)
    jobs = planned(tmp_path, "sweeps")
    assert set(jobs) == {"queued_batch", "sweep", "sweep_plot"}
    assert len(jobs["queued_batch"]) <= 64

    # The gathering job runs on all 3,200 entries, in batches that hold each point's own values.
    large = Sweep(Layout(load_config(tmp_path / "config/config.yaml")), "large")
    code = fingerprint("scripts.batch", "studies.sweep_points")
    for number in large.study.batches:
        points, shared = (given := large.study.given(number)).values()
        first = run(sweep_points.point, dict([*points.items()][:1]), _made_up, **shared)
        batch = first.isel(point=[0] * len(points)).assign_coords(point=list(points))
        batch["w_aa"].values[:] = [[_product(each["model"])] for each in points.values()]
        save(stamp(batch, given, code=code), tmp_path / f"results/batches/large/{number}.nc")
    assert "queued_batch" not in snakemake(tmp_path, "sweeps", "--workflow-profile", "none")
    sweep = xr.load_dataset(tmp_path / "results/sweeps/large.nc")
    assert (sweep.w_aa == sweep["synapses.w_ee"] * sweep["synapses.w_ie"]).all()
    assert sweep.stable.shape == (2, 40, 40)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_sweep_follows_single_synapses_in_its_first_seeds_network():
    experiment = {
        "neuron": {"model": "poisson", "rate_hz": 5, "gain": 100},
        "network": {"n_exc": 12, "n_inh": 0, "p_ee": 0.5, "epsilon": 1},
        "excitatory_stdp": {"f_plus": 1e-4, "w_max": 2},
        "synapses": {"w_ee": 0.3},
        "simulation": {"first_seed": 4},
        "recording": {"snapshot_minutes": 5},
        "protocol": [{"minutes": 1}, {"minutes": 1}],
    }
    sweep = {"experiment": "x", "vary": {"synapses.w_ee": [0.3, 2]}, "theories": ["synapses"]}
    config = load_config(overrides={"experiments": {"x": experiment}, "sweeps": {"s": sweep}})
    own = Sweep(Layout(config), "s")
    result = collect(own.grid, _batches(own, lambda _: unstored), iter([])).squeeze("source")
    alone = predict(config, "x", "synapses", seed=4)["w_aa"].sel(time=[0, 1, 2])
    assert result["w_aa"].values[0] == pytest.approx(alone.values)
    assert result["stable"].values.tolist() == [True, False]


ANY_NETWORK = """
figures: {dpi: 40}
experiments:
  relay:
    paper_network: false
    populations:
      source: {size: 50, neuron: {model: poisson, rate_hz: 20}}
      target: {size: 40, neuron: {model: poisson, rate_hz: 5, gain: 100}}
    projections:
      input: {pre: source, post: target, p: 1, w: 0.1, tau_ms: 5}
    projections.input.initial: [{pre: early, post: target, w: 0}]
    network: {groups: {early: {of: source, first: 0, size: 10}}}
    recording: {interval_minutes: 0.02}
    protocol: [{minutes: 0.2}]
sweeps:
  gain:
    experiment: relay
    vary: {projections.input.w: [0.05, 0.1]}
    seeds: 1
    show: [early, target, input]
"""


@pytest.mark.slow
def test_a_sweep_of_any_network_has_its_rates_and_weights(tmp_path):
    snakemake(workspace(tmp_path, ANY_NETWORK), "sweeps")
    end = xr.load_dataset(tmp_path / "results/sweeps/gain.nc").isel(stage=-1)
    w = end["projections.input.w"].values
    # The rate is rate_hz + gain · (40 sources with a weight) · w · tau · their rate.
    rates = end.rate_group.sel(group="target")
    assert rates.sel(source="full").values == pytest.approx(5 + 100 * 40 * w * 0.005 * 20, rel=0.01)
    assert rates.sel(source="simulation").values == pytest.approx(
        rates.sel(source="full"), rel=0.15
    )
    assert end.w_projection.sel(projection="input").values == pytest.approx(np.array([0.8 * w] * 2))
    assert end.stable.all()
    assert not end.out_of_reach.any()
    assert not end.disagreement.values.any()
    assert (tmp_path / "results/figures/sweeps/gain.png").stat().st_size > 1000
