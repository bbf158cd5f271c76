"""One run of the tiny workflow from a copy of the package, and what edits then make stale."""

import compileall
import contextlib
import json
import os
import py_compile
import re
import shutil
import subprocess
from urllib.parse import unquote

import pandas as pd
import pytest
import xarray as xr
from workflow_helpers import ROOT, TINY, environment, planned, snakemake, with_other_wording

from stdp_assemblies import load_config, predict, simulate
from stdp_assemblies.paper.figures.catalog import FIGURES

pytestmark = pytest.mark.slow
PAPER = {f"fig{n}" for n in (*range(1, 8), "S1")}
INTEGRATIONS = {"mean_field", "further_theory", "sweep_batch", "theory_map"}
SIMULATIONS = {"trial", "sweep_trial"}


class Checkout:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        for name in ("src", "workflow", "config", "profiles", "examples"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        shutil.copy(TINY, folder / "tiny.yaml")
        # Bytecode that is checked by its source's content survives a touch, and misses no edit.
        by_content = py_compile.PycInvalidationMode.CHECKED_HASH
        compileall.compile_dir(folder / "src", quiet=1, force=True, invalidation_mode=by_content)
        self.env = environment(PYTHONPATH=str(folder / "src"), PYTHONDONTWRITEBYTECODE="1")

    def run(self, *arguments, **options):
        return snakemake(
            self.folder, *arguments, "--configfile", "tiny.yaml", env=self.env, **options
        )

    def traced(self, *arguments):
        path = f"{ROOT / 'tests/tracing'}{os.pathsep}{self.env['PYTHONPATH']}"
        env = self.env | {"PYTHONPATH": path, "TRACE_FOLDER": str(self.traces)}
        return snakemake(self.folder, *arguments, "--configfile", "tiny.yaml", env=env)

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
    checkout.traces = tmp_path_factory.mktemp("traces")
    checkout.output = checkout.traced("all", "gallery", "validation", "report")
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
            assert result.format_version == 4
            assert {"numba", "code", "inputs"} <= set(json.loads(result.versions))
            assert json.loads(result.config)
            assert "seed" in result.attrs
            for name, variable in result.variables.items():
                assert {"units", "long_name"} <= set(variable.attrs), (path, name)


def test_the_python_functions_give_what_the_workflow_stores(checkout):
    config = load_config(TINY)
    stored = xr.load_dataset(checkout.results / "trials/asymmetric_trained/seed-1.nc")
    xr.testing.assert_identical(simulate(config, "asymmetric_trained", seed=1), stored)
    stored = xr.load_dataset(checkout.results / "mean_field/asymmetric_trained.nc")
    xr.testing.assert_allclose(predict(config, "asymmetric_trained", "paper"), stored)


def test_the_workflow_writes_the_claims_and_the_report(checkout):
    claims = pd.read_csv(checkout.results / "claims.csv", index_col="id")
    assert list(claims) == [
        "figure",
        "claim",
        "criterion",
        "value",
        "verdict",
        "paper_method_value",
        "paper_method_verdict",
        "reason",
    ]
    assert claims.verdict["reinforcement"] == claims.verdict["crossover"] == "not tested"
    assert claims.verdict["lambda3"] == "reproduced"
    assert set(claims.index[claims.verdict != "not tested"]) <= {"repeller", "lambda3"}
    assert "sweeps.frozen_rates has only 1 of 5 points" in claims.reason["stability_boundary"]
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
    """In a new interpreter, whose sets have another order."""
    assert "Nothing to be done" in checkout.run(warm=False)


def test_comments_order_spelling_and_touching_rerun_nothing(checkout):
    for pattern in ("src/**/*.py", "workflow/*/*.*", "results/trials/*/*.nc"):
        for path in checkout.folder.glob(pattern):
            os.utime(path)
    with (
        checkout.edited("config/config.yaml", "  w_ee: 5\n", "  w_ee: 5.0  # a comment\n"),
        checkout.edited("config/config.yaml", "  mu: 1\n  sigma: 9\n", "  sigma: '9e0'\n  mu: 1\n"),
        checkout.edited(
            "src/stdp_assemblies/simulation/neurons/currents.py", "# Keeps", "# This keeps"
        ),
    ):
        assert "Nothing to be done" in checkout.run(
            "--dry-run", "--config", "simulation={checkpoint_s: 7}"
        )


def test_figure_style_and_code_rerun_figures_only(checkout):
    assert set(checkout.stale("figures: {font_size: 9}")) == set(FIGURES)
    with checkout.edited("src/stdp_assemblies/plotting/style.py", "#D55E00", "#D55E01"):
        assert set(checkout.stale()) == set(FIGURES)
    with checkout.edited(
        "src/stdp_assemblies/paper/figures/fig5/drawing.py", "Covariance {", "Cov. {"
    ):
        assert set(checkout.stale()) == {"fig5"}


def test_one_more_seed_simulates_only_that_seed(checkout):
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


def test_an_edited_protocol_reruns_only_its_experiment(checkout):
    jobs = checkout.stale("experiments: {asymmetric_untrained: {protocol: [{minutes: 0.1}]}}")
    assert jobs["trial"] == {"trials/asymmetric_untrained/seed-0.nc"}
    assert jobs["mean_field"] == {"mean_field/asymmetric_untrained.nc"}
    assert set(jobs) == {"trial", "average", "mean_field", "figure_data", "fig4", "fig5", "claims"}


def test_an_stdp_amplitude_keeps_networks_and_tables(checkout):
    jobs = checkout.stale("excitatory_stdp: {f_plus: 0.04}")
    assert set(jobs) >= SIMULATIONS | INTEGRATIONS
    assert not {"network", "transfer"} & set(jobs)


def test_the_simulator_keeps_every_theory_and_the_time_step_keeps_the_papers(checkout):
    with checkout.edited(
        "src/stdp_assemblies/simulation/lowlevel/fastmath.py", "_ONE + 60", "_ONE + 61"
    ):
        after_code = set(checkout.stale())
    after_step = set(checkout.stale("simulation: {dt_ms: 0.05}"))
    assert after_code >= SIMULATIONS
    assert not after_code & {*INTEGRATIONS, "figS1"}
    assert after_step >= SIMULATIONS | {"further_theory"}
    assert not (after_code | after_step) & {"mean_field", "phase_planes", "transfer", "network"}


@pytest.mark.parametrize("module", ["mean_field", "network/operating_point"])
def test_mean_field_code_keeps_the_simulations(checkout, module):
    with checkout.edited(
        f"src/stdp_assemblies/theory/{module}.py", "import numpy", "import os, numpy"
    ):
        jobs = checkout.stale()
    assert set(jobs) >= INTEGRATIONS
    assert not set(jobs) & {*SIMULATIONS, "average", "network", "transfer"}


@pytest.mark.parametrize(
    "name",
    [
        "src/stdp_assemblies/model/neuron_sets.py",
        "src/stdp_assemblies/runs/spikes.py",
        "src/stdp_assemblies/simulation/__init__.py",
        "workflow/scripts/trial.py",
    ],
)
def test_code_around_the_simulator_makes_trials_stale(checkout, name):
    last_line = (checkout.folder / name).read_text().splitlines(keepends=True)[-1]
    with checkout.edited(name, last_line, f"{last_line}EDITED = True\n"):
        # A sweep's trials have a script of their own.
        assert set(checkout.stale()) >= ({"trial"} if name.startswith("workflow") else SIMULATIONS)


def test_the_reader_of_files_messages_and_plots_make_no_trial_or_prediction_stale(checkout):
    with with_other_wording(checkout.folder / "src/stdp_assemblies"):
        jobs = checkout.stale()
    assert set(jobs) >= set(FIGURES)
    # A figure's grid varies keys, and so runs the code of the configuration.
    kept = SIMULATIONS | INTEGRATIONS - {"theory_map"} | {"network", "transfer", "average"}
    assert not set(jobs) & kept


def test_the_wording_of_the_configuration_reruns_nothing(checkout):
    package = "src/stdp_assemblies"
    with (
        checkout.edited(f"{package}/config/loader.py", "is not valid", "has faults"),
        checkout.edited(f"{package}/model/neurons.py", "Mean external", "The mean external"),
        checkout.edited(f"{package}/model/neurons.py", "; lower it", "; reduce it"),
        checkout.edited(f"{package}/config/schema.py", "choose from", "pick one of"),
        checkout.edited(f"{package}/__init__.py", '    "predict",\n', ""),
    ):
        assert not checkout.stale()


def test_an_equation_of_the_model_makes_trials_and_predictions_stale(checkout):
    with checkout.edited("src/stdp_assemblies/model/synapses.py", "tau_ms / 1000", "tau_ms / 999"):
        assert set(checkout.stale()) >= SIMULATIONS | INTEGRATIONS


def test_another_spelling_of_the_same_network_reruns_nothing(checkout):
    assert not checkout.stale("experiments: {asymmetric_trained: {projections: {ee: {w: 5}}}}")


def test_swapping_two_values_makes_results_stale(checkout):
    jobs = checkout.stale("excitatory_stdp: {tau_plus_ms: 30, tau_minus_ms: 15}")
    assert set(jobs) >= SIMULATIONS | INTEGRATIONS


def test_one_more_point_of_a_sweep_runs_only_that_point(checkout):
    jobs = checkout.stale("sweeps: {correlation: {vary: {protocol.1.c_within: [0.2, 0.1]}}}")
    assert set(jobs) == {"sweep_trial", "sweep_batch", "sweep", "figure_data", "theories"}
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


def test_a_run_without_a_terminal_is_brief_and_ends_with_the_tally(checkout):
    lines = checkout.output.splitlines()
    assert len(lines) < 60
    assert any(re.match(r" *\d+%  \d+ of \d+ steps, .* left: \w", line) for line in lines)
    assert re.search(r"\d+ claims: \d+ reproduced", checkout.output)
    assert f"{len(FIGURES)} figures in results/figures" in lines


def test_a_browser_shows_the_report(checkout, tmp_path):
    browser = shutil.which("chromium") or pytest.skip("needs chromium on the PATH")
    # No configuration accepts this name, but any file in the folder gets into the report.
    name = "<i>mine & yours"
    own = checkout.results / f"figures/experiments/{name}.png"
    own.parent.mkdir(exist_ok=True)
    shutil.copy(checkout.results / "figures/fig1.png", own)
    checkout.run("report")
    own.unlink()
    probe = """<script>onload = () => document.write("<pre>" + encodeURIComponent(JSON.stringify({
        drawn: [...document.images].filter(i => i.naturalWidth && i.height).map(i => i.alt),
        text: document.body.innerText, rows: document.querySelectorAll("tbody tr").length})))
    </script>"""
    page = tmp_path / "report.html"
    page.write_text((checkout.results / "report.html").read_text("utf-8") + probe, "utf-8")
    flags = "headless disable-gpu no-first-run disable-background-networking disable-sync dump-dom"
    flags += " disable-component-update disable-quic" + " no-sandbox" * (os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/u"]
    dom = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=180)
    seen = json.loads(unquote(re.search(r"<pre>(%7B.*?)</pre>", dom.stdout)[1]))
    claims = pd.read_csv(checkout.results / "claims.csv")
    assert seen["drawn"] == [*FIGURES, name]
    assert name in seen["text"].splitlines()
    assert seen["rows"] == len(claims)
    assert all(claim in seen["text"] for claim in claims["claim"])


def test_a_new_figure_is_one_folder(checkout):
    folder = checkout.folder / "src/stdp_assemblies/paper/figures/rates"
    folder.mkdir()
    page = (ROOT / "CONTRIBUTING.md").read_text().partition("### A figure")[2]
    files = dict(re.findall(r"`(\S+)`[^\n]*:\n\n```\w+\n(.*?)```", page, re.S))
    assert set(files) == {"needs.yaml", "numbers.py", "drawing.py", "caption.rst"}
    try:
        for name, text in files.items():
            (folder / name).write_text(text)
        assert set(checkout.stale()) == {"figure_data", "rates"}
        checkout.run("rates")
    finally:
        shutil.rmtree(folder)
    assert (checkout.results / "figures/rates.png").stat().st_size > 1000
    for path in checkout.results.glob("figure*/rates.*"):
        path.unlink()


def test_results_without_snakemakes_record_are_judged_by_their_stamps(checkout, tmp_path):
    shutil.copytree(checkout.results, tmp_path / "results")
    arguments = "--snakefile", checkout.folder / "Snakefile", "--configfile", TINY
    unchanged = planned(tmp_path, *arguments, env=checkout.env)
    assert not set(unchanged) & {*SIMULATIONS, *INTEGRATIONS, "network"}
    changed = planned(tmp_path, *arguments, "--config", "drive={mu: 1.1}", env=checkout.env)
    assert set(changed) >= SIMULATIONS | INTEGRATIONS
    assert not {"network", "transfer"} & set(changed)


def test_each_jobs_fingerprint_covers_the_code_that_it_runs(checkout):
    own = {
        "experiments": {"mine": {"protocol": [{"minutes": 0.02}], "simulation": {"seeds": 1}}},
        "sweeps": {"mine": {"experiment": "mine", "vary": {"drive.mu": [1]}}},
    }
    targets = ["experiments", "sweeps", "synapses", "robustness", "calibrate"]
    checkout.traced(*targets, "--config", *(f"{key}={value}" for key, value in own.items()))

    def records(kind):
        return [json.loads(path.read_text()) for path in checkout.traces.glob(f"*.{kind}.json")]

    covered = {code: set(names) for each in records("fingerprints") for code, names in each.items()}
    jobs = records("job")
    uncovered = {
        (job["rule"], module)
        for job in jobs
        for module in set(job["ran"]) - covered.get(job["code"], set())
    }
    assert not uncovered, "add these modules to the fingerprint in the rule's parameter `code`"
    ran = {module.removeprefix("stdp_assemblies.") for job in jobs for module in job["ran"]}
    assert {"model.neuron_sets", "simulation.kernel", "paper.figures.fig4.drawing"} <= ran
    only_targets = {"all", "paper", "experiments", "sweeps", "synapses", "examples"}
    listed = set(re.findall(r"^(\w+)(?: \(|$)", checkout.run("--list-rules"), re.M))
    untraced = listed - {job["rule"] for job in jobs}
    assert untraced == only_targets, "add a target for each new rule to this test"
