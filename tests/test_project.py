"""Files that repeat a fact stay in step with its source."""

import json
import re
import tomllib

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from workflow_helpers import ROOT

from stdp_assemblies.config.builtin import built_in, example_names
from stdp_assemblies.config.reference import json_schema, key_table
from stdp_assemblies.paper.figures.catalog import WITH_CLAIMS, claims_of

CLAIMS = {name: claim for figure in WITH_CLAIMS for name, claim in claims_of(figure).items()}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_conda_environment_lists_the_dependencies():
    environment = yaml.safe_load(read("environment.yml"))
    *listed, from_pip = environment["dependencies"]
    assert environment["channels"] == ["conda-forge", "nodefaults"]
    assert from_pip == {"pip": ["--editable .[cluster]"]}
    needed = [each for each in PROJECT["dependencies"] if not each.startswith("snakemake")]
    assert set(listed) == {*needed, f"python{PROJECT['requires-python']}", "pip"}


def pins_of(file):
    return {canonicalize_name(n): v for n, v in re.findall(r"^(\S+)==([^\s;]+)", read(file), re.M)}


def test_the_pins_meet_every_requirement():
    for extra, entries in PROJECT["optional-dependencies"].items():
        own = pins_of("requirements-brian2.txt") if extra == "brian2" else {}
        pins = pins_of("requirements.txt") | own
        for requirement in map(Requirement, PROJECT["dependencies"] + entries):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_key_reference_is_current():
    assert key_table() in read("config/README.md")
    for name in {*built_in()["experiments"], *built_in()["sweeps"]} - {*example_names()}:
        assert f"`{name}`" in read("config/README.md")


def test_the_docs_give_the_current_claims_and_explain_each_failure():
    gallery = read("docs/gallery/README.md")
    counts = re.findall(r"(\d+) claims: \d+ reproduced.*paper's method, \d+ reproduced", gallery)
    assert counts == [str(len(CLAIMS))] * 2  # the defaults and the tuned set
    for name, claim in CLAIMS.items():
        (row,) = (line for line in gallery.splitlines() if line.startswith(f"| {name} |"))
        assert claim.criterion in row.replace("\\|", "|")
        assert f"`{name}`" in read("docs/findings.md") or "not reproduced" not in row


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("config/*.yaml")), *sorted(ROOT.glob("examples/*.yaml"))],
    ids=lambda p: p.name,
)
def test_each_shipped_file_names_the_schema_and_meets_it(path):
    text, schema = path.read_text("utf-8"), json.loads(read("config/schema.json"))
    assert schema == json.loads(json_schema())
    named = re.match(r"# yaml-language-server: \$schema=(.*)", text)[1]
    assert (path.parent / named).samefile(ROOT / "config/schema.json")
    jsonschema.validate(yaml.safe_load(text), schema)


@pytest.mark.parametrize(
    "settings", [{"drive": {"mue": 1}}, {"drive": {"sigma": -1}}, {"driv": {}}]
)
def test_the_schema_refuses_mistakes(settings):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(settings, json.loads(json_schema()))
