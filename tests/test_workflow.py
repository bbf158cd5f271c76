"""One run of the tiny workflow from a copy of the package, and what edits then make stale."""

import contextlib
import json
import os
import re
import shutil

import pandas as pd
import pytest
import xarray as xr
from workflow_helpers import ROOT, TINY, environment, planned, snakemake

from stdp_assemblies import load_config, predict, simulate
from stdp_assemblies.workflow.catalog import FIGURES

PAPER = {f"fig{n}" for n in (*range(1, 8), "S1")}
INTEGRATIONS = {"mean_field", "further_theory", "sweep_theory", "theory_map"}
SIMULATIONS = {"trial", "sweep_trial"}


class Checkout:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        for name in ("src", "workflow", "config"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        shutil.copy(TINY, folder / "tiny.yaml")
        self.env = environment(PYTHONPATH=str(folder / "src"), PYTHONDONTWRITEBYTECODE="1")

    def run(self, *arguments, **options):
        return snakemake(
            self.folder, *arguments, "--configfile", "tiny.yaml", env=self.env, **options
        )

    def stale(self, settings=""):
        (self.folder / "edit.yaml").write_text(settings)
        files = ["tiny.yaml"] + ["edit.yaml"] * bool(settings)
        jobs = planned(self.folder, "--configfile", *files, env=self.env)
        jobs.pop("parameters", None)  # the report's copy of the configuration
        return jobs

    @contextlib.contextmanager
    def edited(self, name, old, new):
        path = self.folder / name
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, 1))
        try:
            yield
        finally:
            path.write_text(text)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("données d'essai"))
    checkout.run("all", "gallery", "validation")
    return checkout


def test_every_figure_has_its_files_and_labelled_numbers(checkout):
    assert set(FIGURES) > PAPER
    for name in FIGURES:
        assert (checkout.results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"/Subtype /Image" not in (checkout.results / f"figures/{name}.pdf").read_bytes()
        assert (checkout.results / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (checkout.results / f"figure_data/{name}.nc").exists()
    for path in checkout.results.rglob("*.nc"):
        with xr.open_dataset(path) as result:
            assert result.format_version == 1
            assert "numba" in json.loads(result.versions)
            assert json.loads(result.config)
            assert "seed" in result.attrs
            for name, variable in result.variables.items():
                assert {"units", "long_name"} <= set(variable.attrs), (path, name)


def test_the_python_functions_give_what_the_workflow_stores(checkout):
    config = load_config(TINY)
    stored = xr.load_dataset(checkout.results / "trials/asymmetric_trained/seed-1.nc")
    xr.testing.assert_identical(simulate(config, "asymmetric_trained", seed=1), stored)
    stored = xr.load_dataset(checkout.results / "mean_field/asymmetric_trained.nc")
    xr.testing.assert_allclose(predict(config, "asymmetric_trained"), stored)


def test_claims_and_report(checkout):
    claims = pd.read_csv(checkout.results / "claims.csv", index_col="id")
    assert list(claims) == ["figure", "claim", "criterion", "value", "verdict"]
    assert claims.verdict["reinforcement"] == claims.verdict["crossover"] == "not tested"
    assert claims.verdict["lambda3"] == "reproduced"
    checkout.run("--report", "report.html")
    report = (checkout.folder / "report.html").read_text()
    for name in (*(f"{figure}.png" for figure in FIGURES), "claims.csv", "parameters.yaml"):
        assert name in report
    assert "Inhibitory homeostasis is stable" in report


def test_lint_finds_only_the_missing_conda_environments(checkout):
    # Every rule runs the package that is installed beside Snakemake; docs/cluster.md says why.
    output = checkout.run("--lint", succeeds=False)
    assert set(re.findall(r"^    \* (.*):$", output, re.M)) == {
        "Specify a conda environment or container for each rule."
    }


def test_a_second_run_does_nothing(checkout):
    assert "Nothing to be done" in checkout.run()


def test_comments_order_spelling_and_touching_rerun_nothing(checkout):
    for path in [*checkout.folder.glob("src/**/*.py"), *checkout.folder.glob("workflow/*/*.*")]:
        os.utime(path)
    with (
        checkout.edited("config/config.yaml", "  w_ee: 5\n", "  w_ee: 5.0  # a comment\n"),
        checkout.edited("config/config.yaml", "  mu: 1\n  sigma: 9\n", "  sigma: '9e0'\n  mu: 1\n"),
        checkout.edited("src/stdp_assemblies/simulation/kernel.py", "# Keeps", "# This keeps"),
    ):
        assert "Nothing to be done" in checkout.run(
            "--dry-run", "--config", "simulation={checkpoint_s: 7}"
        )


def test_figure_style_and_code_rerun_figures_only(checkout):
    assert set(checkout.stale("figures: {font_size: 9}")) == set(FIGURES)
    with checkout.edited("src/stdp_assemblies/figures/style.py", "#D55E00", "#D55E01"):
        assert set(checkout.stale()) == set(FIGURES)
    with checkout.edited("src/stdp_assemblies/figures/fig5.py", "Covariance {", "Cov. {"):
        assert set(checkout.stale()) == {"fig5"}


def test_one_more_seed(checkout):
    jobs = checkout.stale("simulation: {seeds: 3}")
    assert jobs["trial"] == {"trials/asymmetric_trained/seed-2.nc"}
    assert [name[-9:] for name in jobs["network"]] == ["seed-2.nc"]
    assert jobs["average"] == {"averages/asymmetric_trained.nc"}
    assert set(jobs) == {
        "network",
        "trial",
        "average",
        "figure_data",
        "fig4",
        "fig5",
        "theories",
        "claims",
    }


def test_one_protocol(checkout):
    jobs = checkout.stale("experiments: {asymmetric_untrained: {protocol: [{minutes: 0.1}]}}")
    assert jobs["trial"] == {"trials/asymmetric_untrained/seed-0.nc"}
    assert jobs["mean_field"] == {"mean_field/asymmetric_untrained.nc"}
    assert set(jobs) == {"trial", "average", "mean_field", "figure_data", "fig4", "fig5", "claims"}


def test_an_stdp_amplitude_keeps_networks_and_tables(checkout):
    jobs = checkout.stale("excitatory_stdp: {f_plus: 0.04}")
    assert set(jobs) >= SIMULATIONS | INTEGRATIONS
    assert not {"network", "transfer"} & set(jobs)


def test_the_time_step_and_the_simulator_keep_the_theory(checkout):
    with checkout.edited("src/stdp_assemblies/simulation/fastmath.py", "(x, 60)", "(x, 61)"):
        after_code = checkout.stale()
    for jobs in (after_code, checkout.stale("simulation: {dt_ms: 0.05}")):
        assert set(jobs) >= SIMULATIONS
        assert not set(jobs) & {
            *INTEGRATIONS,
            "phase_planes",
            "transfer",
            "network",
            "fig7",
            "figS1",
        }


@pytest.mark.parametrize("module", ["mean_field", "operating_point"])
def test_mean_field_code_keeps_the_simulations(checkout, module):
    with checkout.edited(
        f"src/stdp_assemblies/theory/{module}.py", "import numpy", "import os, numpy"
    ):
        jobs = checkout.stale()
    assert set(jobs) >= INTEGRATIONS
    assert not set(jobs) & {*SIMULATIONS, "average", "network", "transfer"}


def test_two_values_swapped(checkout):
    jobs = checkout.stale("excitatory_stdp: {tau_plus_ms: 30, tau_minus_ms: 15}")
    assert set(jobs) >= SIMULATIONS | INTEGRATIONS


def test_one_more_point_of_a_sweep(checkout):
    jobs = checkout.stale("sweeps: {correlation: {vary: {protocol.1.c_within: [0.2, 0.1]}}}")
    assert set(jobs) == {"sweep_trial", "sweep_theory", "sweep", "figure_data", "theories"}
    assert {len(outputs) for outputs in jobs.values()} == {1}


def test_a_bad_configuration_deletes_nothing(checkout):
    before = {path: path.stat().st_mtime_ns for path in checkout.results.rglob("*")}
    output = checkout.run(
        "--forceall", "--config", "neuron={slope: 0}", "drive={mue: 1}", succeeds=False
    )
    assert "neuron.slope = 0" in output
    assert "did you mean mu?" in output
    assert "Traceback" not in output
    assert before == {path: path.stat().st_mtime_ns for path in checkout.results.rglob("*")}


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_files_in_other_encodings_give_the_same_jobs(checkout, encoding):
    text = "# µA/cm²\r\n" + TINY.read_text().replace("\n", "\r\n")
    (checkout.folder / "my settings.yaml").write_bytes(text.encode(encoding))
    arguments = "--config", "file=my settings.yaml", "inhibitory_stdp={f: -3e-3}"
    assert not planned(checkout.folder, *arguments, env=checkout.env)
