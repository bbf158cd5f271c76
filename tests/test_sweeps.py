"""Users' own experiments and sweeps, from configuration to plot."""

import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from workflow_helpers import ROOT, environment, snakemake

from stdp_assemblies import load_config, predict
from stdp_assemblies.analysis.sweeps import collect
from stdp_assemblies.config.schema import Figures
from stdp_assemblies.figures import sweep as sweep_figure
from stdp_assemblies.figures.style import render
from stdp_assemblies.labels import dataset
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
"""


def test_the_tutorial_runs(tmp_path):
    create_workspace(tmp_path)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S))
    (tmp_path / "overlap.yaml").write_text(blocks["yaml"])
    for command in (["bash", "-ec", blocks["sh"]], [sys.executable, "-c", blocks["python"]]):
        subprocess.run(command, cwd=tmp_path, env=environment(MPLBACKEND="agg"), check=True)
    for name in ("results/figures/experiments/overlap", "results/figures/sweeps/fusion", "memory"):
        assert (tmp_path / f"{name}.png").exists()
    end = xr.load_dataset(tmp_path / "results/sweeps/fusion.nc").isel(stage=-1)
    simulated = end.w_ab.sel(source="simulation")
    assert (simulated.diff("protocol.1.c_between") > 0).all()
    np.testing.assert_allclose(end.w_ab.sel(source="full"), simulated, rtol=0.02)


def test_unusual_experiments_and_unstable_points(tmp_path):
    create_workspace(tmp_path)
    (tmp_path / "config/config.yaml").write_text(EDGES, encoding="utf-8")
    snakemake(tmp_path, "experiments", "sweeps")
    results = tmp_path / "mes résultats"
    assert {path.stem for path in results.glob("figures/*/*.pdf")} == {"001", "no brakes", "grid"}
    assert "runs away" in xr.load_dataset(results / "mean_field/no brakes.nc").status
    grid = xr.load_dataset(results / "sweeps/grid.nc").sel(source="paper")
    unstable = grid.sel({"synapses.w_ee": 15, "drive.mu": 1})
    assert not unstable.stable
    assert "runs away" in unstable.status.item()
    assert unstable.rate_exc.isnull().all()
    changes = {"experiments": {"no brakes": {"synapses": {"w_ee": 1}, "drive": {"mu": 0.5}}}}
    expected = predict(load_config(tmp_path / "config/config.yaml", overrides=changes), "no brakes")
    point = grid.sel({"synapses.w_ee": 1, "drive.mu": 0.5})
    assert point.stable
    assert float(point.rate_exc[-1]) == pytest.approx(float(expected.rate_exc[-1]))


@pytest.mark.parametrize("shape", [(1,), (5, 6), (3, 2, 2)])
def test_any_grid_is_labelled_and_drawn(tmp_path, shape):
    keys = ["drive.mu", "drive.sigma", "synapses.w_ie"][: len(shape)]
    numbers = np.arange(np.prod(shape), dtype=float)
    runs = [dataset({"w_aa": ("time", [0, n])}, time=[0, 1], boundary=[0, 1]) for n in numbers]
    vary = {key: list(range(size)) for key, size in zip(keys, shape, strict=True)}
    sweep = collect(vary, {"full": [[r] for r in runs], "simulation": [[r, r] for r in runs]})
    np.testing.assert_array_equal(sweep.w_aa.isel(stage=1), [numbers.reshape(shape)] * 2)
    assert sweep["drive.mu"].units == "µA/cm²"
    render(sweep_figure.draw, sweep, Figures(dpi=40), [tmp_path / "plot.png"])
    assert (tmp_path / "plot.png").stat().st_size > 1000
