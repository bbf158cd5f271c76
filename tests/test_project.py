"""Files that repeat a fact stay in step with its source."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from workflow_helpers import ROOT

from stdp_assemblies.analysis.claims import CLAIMS
from stdp_assemblies.config import builtin
from stdp_assemblies.config.reference import key_table
from stdp_assemblies.fingerprint import dependencies

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_conda_environment_lists_the_dependencies():
    listed = [
        entry
        for entry in yaml.safe_load(read("environment.yml"))["dependencies"]
        if isinstance(entry, str)
    ]
    assert set(listed) == {*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip"}


def test_the_pins_meet_every_requirement():
    pins = {
        canonicalize_name(n): v
        for n, v in re.findall(r"^(\S+)==(\S+)", read("requirements.txt"), re.M)
    }
    extras = [entry for group in PROJECT["optional-dependencies"].values() for entry in group]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_key_reference_is_current():
    assert key_table() in read("config/README.md")
    for name in (*builtin.EXPERIMENTS, *builtin.SWEEPS):
        assert f"`{name}`" in read("config/README.md")


def test_the_docs_give_the_current_claims_and_explain_each_failure():
    gallery = read("docs/gallery/README.md")
    assert re.search(r"\d+ claims: [^.]*", gallery)[0] in read("README.md")
    for name, claim in CLAIMS.items():
        (row,) = (line for line in gallery.splitlines() if line.startswith(f"| {name} |"))
        assert claim.criterion in row.replace("\\|", "|")
        assert (f"`{name}`" in read("docs/findings.md")) == row.endswith("not reproduced |")


@pytest.mark.parametrize(("package", "other"), [("simulation", "theory"), ("theory", "simulation")])
def test_simulation_and_theory_share_no_code(package, other):
    for path in (ROOT / "src/stdp_assemblies" / package).glob("[!_]*.py"):
        used = dependencies(f"stdp_assemblies.{package}.{path.stem}")
        assert not [name for name in used if name.startswith(f"stdp_assemblies.{other}")]
