"""One module uses Snakemake's private parts, and the installed Snakemake still has each of them."""

import ast
import inspect
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from workflow_helpers import ROOT

MODULE = ROOT / "src/stdp_assemblies/workflow/snakemake_internals.py"
SNAKEFILE = """
rule one:
    output: "{name}.txt"
    params: code="x"
    shell: "true"

rule all:
    default_target: True
    input: "a.txt"
"""
CHANGED = "Snakemake has changed {}, which workflow/snakemake_internals.py uses"


def attribute_chains(roots):
    """Such as `workflow.dag.jobs`, wherever the module has one that starts from these names."""
    spelled = map(ast.unparse, ast.walk(ast.parse(MODULE.read_text("utf-8"))))
    return {each for each in spelled if re.fullmatch(rf"({'|'.join(roots)})(\.\w+)+", each)}


def missing_parts(roots):
    missing = []
    for chain in sorted(attribute_chains(roots)):
        first, *names = chain.split(".")
        value = roots[first]
        try:
            for name in names:
                value = getattr(value, name)
        except AttributeError:
            missing.append(chain)
    return missing


@pytest.fixture
def objects(tmp_path, monkeypatch):
    """Snakemake's own objects, by the names that the module has for them."""
    from snakemake.api import SnakemakeApi
    from snakemake.settings.types import ResourceSettings
    from snakemake.sourcecache import LocalSourceFile

    from stdp_assemblies.workflow import snakemake_internals as internals

    monkeypatch.chdir(tmp_path)
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    with SnakemakeApi() as api:
        loaded = api.workflow(ResourceSettings(cores=1), snakefile=tmp_path / "Snakefile")
        loaded.dag().delete_output(dryrun=True)  # a short way to a DAG
        workflow = loaded._workflow
        workflow.included_stack.append(LocalSourceFile(str(tmp_path / "Snakefile")))
        (job,) = (job for job in workflow.dag.jobs if job.output)
        own = {"workflow": workflow, "job": job, "rule": job.rule, "DAG": type(workflow.dag)}
        names = list(inspect.signature(internals.PythonScript).parameters)
        own["script"] = internals.PythonScript(*({} for _ in names))
        yield own | {"PythonScript": internals.PythonScript, "shell": internals.shell}


def test_snakemake_has_each_attribute_that_is_used(objects, monkeypatch):
    missing = missing_parts(objects)
    assert not missing, CHANGED.format(missing)
    monkeypatch.delattr(objects["workflow"].dag, "forcefiles")
    assert "workflow.dag.forcefiles" in missing_parts(objects)


def test_snakemakes_methods_that_are_wrapped_take_the_same_arguments(objects):
    for name, method, expected in [
        ("DAG.clean", objects["workflow"].dag.clean, ["only_temp", "dryrun"]),
        ("_execute_cmd", objects["PythonScript"]._execute_cmd, ["self", "cmd", "kwargs"]),
        ("_IOFile.apply_wildcards", objects["rule"].output[0].apply_wildcards, ["wildcards"]),
        ("Rule.expand_input", objects["rule"].expand_input, ["wildcards", "groupid"]),
    ]:
        assert list(inspect.signature(method).parameters) == expected, CHANGED.format(name)


def test_snakemake_has_each_text_that_is_relied_on():
    from stdp_assemblies.workflow.snakemake_internals import SUBMITTED_TO_SLURM, TEXTS

    plugins = "snakemake_executor_plugin_slurm", "snakemake_executor_plugin_cluster_generic"
    found = [find_spec(name) for name in ("snakemake", *plugins)]
    if None in found:
        pytest.skip("needs the extra `cluster`")
    files = (file for spec in found for file in Path(spec.origin).parent.rglob("*.py"))
    source = "".join(file.read_text("utf-8") for file in files)
    messages = [SUBMITTED_TO_SLURM, *(text for texts in TEXTS.values() for text in texts)]
    fields = ["rule_name=", "rule_msg=", "jobid=", "job_id=", "wildcards=self.wildcards_dict"]
    fields += ["fname=fname"]
    # Once Snakemake quotes the path itself, `start_scripts` need not.
    unquoted_python = '"{py_exec} {fname:q}"'
    missing = [text for text in (*messages, *fields, unquoted_python) if text not in source]
    assert not missing, CHANGED.format(missing)


def test_no_other_file_uses_snakemakes_private_parts():
    private = re.compile(
        r"(?<![\w.\"/])workflow\.\w"  # an attribute of Snakemake's `workflow`
        r"|^\s*(from|import) snakemake(?!\.utils |_logger_plugin_|\w+_plugins\.base )"
        r"|sys\.executable|LogEvent|\bshell\.|(?<![\w.])rule\.\w|\brecord\.(?!steps|created|thread|msg)"
        r"(?!getMessage\(\)})",  # only the workflow's own closing lines may be read as text
        re.M,
    )
    assert private.search(MODULE.read_text("utf-8"))
    rules = [ROOT / "Snakefile", ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*")]
    plugin = ROOT.glob("src/snakemake_*/*.py")
    package = [*ROOT.glob("src/stdp_assemblies/workflow/*.py"), *ROOT.glob("workflow/scripts/*.py")]
    uses = {
        f"{path.name}: {found[0]}"
        for path in {*rules, *plugin, *package} - {MODULE}
        for found in private.finditer(path.read_text("utf-8"))
    }
    assert not uses, "move these into workflow/snakemake_internals.py"
    elsewhere = set(ROOT.glob("src/stdp_assemblies/**/*.py")) - set(package)
    importing = re.compile(r"^\s*(from|import) snakemake", re.M)
    assert not [path for path in elsewhere if importing.search(path.read_text("utf-8"))]
