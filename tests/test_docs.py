"""The manual's code runs, and its site builds with every link intact."""

import functools
import json
import re
import shlex
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import jsonschema
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
import yaml
from markdown_it import MarkdownIt
from workflow_helpers import ROOT, environment, snakemake

import stdp_assemblies
from stdp_assemblies import cli
from stdp_assemblies.config.builtin import EXAMPLES
from stdp_assemblies.config.reference import json_schema
from stdp_assemblies.workflow.workspace import create_workspace

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
# Each of these pages uses the files of the one before.
WORKFLOW_PAGES = ["docs/workflow.md", "docs/analysis.md", "docs/results.md"]


class Block(NamedTuple):
    language: str
    code: str
    file: str | None  # the name under which the paragraph before it says to save it


def blocks_of(page):
    blocks, paragraph = [], ""
    for token in MarkdownIt().parse((ROOT / page).read_text("utf-8")):
        if token.type == "inline":
            paragraph = token.content
        elif token.type == "fence":
            saved = re.search(r"(?is)\bsave\b[^.]*\bas\s+`(\w+\.\w+)`", paragraph)
            blocks.append(Block(token.info, token.content, saved and saved[1]))
            paragraph = ""
    return blocks


def run(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "snakemake":
        snakemake(Path(), *arguments)
    elif program == "stdp-assemblies":
        assert cli.main(arguments) == 0
    else:
        subprocess.run(line, shell=True, env=environment(), check=True)


def follow(pages):
    """As a reader would. Of the shell's lines, only those that name a saved file are run."""
    saved, names = [], {"__name__": "__main__"}
    for page in pages:
        for block in blocks_of(page):
            if block.file:
                Path(block.file).write_text(block.code, "utf-8")
                saved.append(block.file)
            elif block.language == "python":
                exec(compile(block.code, page, "exec"), names)
            elif block.language == "sh":
                for line in block.code.splitlines():
                    if any(name in line for name in saved):
                        run(line)
    return names


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    create_workspace(tmp_path)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_readmes_assemblies_form_and_last(workspace):
    names = follow(["README.md"])
    trained, rested = names["trained"].isel(time=-1), names["rested"].isel(time=-1)
    assert float(trained.w_aa) == pytest.approx(6.5, abs=0.1)
    assert float(rested.w_aa - trained.w_aa) == pytest.approx(0.2, abs=0.1)
    assert float(rested.w_ab) == pytest.approx(5, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page not in ["README.md", *WORKFLOW_PAGES]
        and any(block.file or block.language == "python" for block in blocks_of(page))
    ],
)
def test_the_code_of_a_page_runs(page, workspace):
    follow([page])


@pytest.mark.slow
def test_the_workflow_pages_give_the_answers_that_they_state(workspace, capfd):
    names = follow(WORKFLOW_PAGES)
    threshold = float(re.search(r"threshold: w = (\S+)", capfd.readouterr().out)[1])
    assert f"{threshold}." in (ROOT / WORKFLOW_PAGES[0]).read_text("utf-8").split()
    for name in ("experiments/overlap", "sweeps/fusion"):
        assert (workspace / f"results/figures/{name}.png").exists()

    trial = xr.load_dataset("results/trials/overlap/seed-0.nc")
    from_left = trial.w_group.sel(pre="left").isel(time=-1)
    assert from_left.sel(post="right") < threshold < from_left.sel(post="left")
    assert (names["between"][[0, -1]] > threshold).values.tolist() == [False, True]
    np.testing.assert_allclose(names["between"][0], from_left.sel(post="right"), rtol=0.02)

    rates = np.loadtxt("results/neuron_rates/overlap/seed-0.csv")
    assert rates.size == 960
    assert rates[:800].mean() == pytest.approx(float(trial.rate_exc[-3:].mean()), rel=0.02)


@functools.cache
def schema():
    return jsonschema.Draft202012Validator(json.loads(json_schema()))


@pytest.mark.parametrize("page", PAGES)
def test_a_page_shows_only_keys_and_make_targets_that_exist(page):
    for block in blocks_of(page):
        if block.language == "yaml":
            settings = yaml.safe_load(block.code)
            inside = {"experiments": {"mine": {"protocol": [{"minutes": 1}]} | settings}}
            assert schema().is_valid(settings) or schema().is_valid(inside), block.code
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.M)
    text = (ROOT / page).read_text("utf-8")
    assert set(re.findall(r"(?m)(?:^|`)make ([\w-]+)(?:`| +[#&]|$)", text)) <= set(targets)


def test_the_reference_lists_the_public_names():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)` \|", page, re.M)
    assert {*listed, "StdpAssembliesError"} == set(stdp_assemblies.__all__)


class HtmlPage(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.resources = {""}, [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.anchors.add(attributes.get("id"))
        if address := attributes.get("href") or attributes.get("src"):
            (self.links if tag == "a" else self.resources).append(urlsplit(address))


@pytest.mark.slow
def test_the_site_builds_without_warnings_and_needs_no_network(tmp_path):
    """Building it also runs the tutorial."""
    command = [sys.executable, "-m", "sphinx", "-W", "-q", "-c", "docs", ".", tmp_path / "site"]
    subprocess.run(command, cwd=ROOT, env=environment(), check=True)
    site = tmp_path / "site"
    pages = {path: HtmlPage(path) for path in site.rglob("*.html")}
    for path, page in pages.items():
        assert not [each.geturl() for each in page.resources if each.netloc], path
        for address in page.links + page.resources:
            if not address.scheme:
                target = (path.parent / unquote(address.path)).resolve() if address.path else path
                assert target.is_file(), (path, address.geturl())
                if target in pages:
                    assert unquote(address.fragment) in pages[target].anchors, (path, address)

    assert any("mathjax" in each.path for each in pages[site / "docs/theory.html"].resources)
    assert (site / "docs/tutorial.html").read_text("utf-8").count("<img") >= 4
    assert pages[site / "docs/reference.html"].anchors >= {
        f"stdp_assemblies.{name}" for name in stdp_assemblies.__all__
    }
    examples = (site / "docs/gallery/examples.html").read_text("utf-8")
    assert examples.count("Question:") == examples.count("Answer:") == len(EXAMPLES)
