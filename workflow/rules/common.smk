import json
from hashlib import sha256
from importlib.resources import files

from stdp_assemblies.config.builtin import EXAMPLES
from stdp_assemblies.config.records import for_record
from stdp_assemblies.model.model import BLOCK_THEORIES
from stdp_assemblies.paper.figures.catalog import (
    FIGURES,
    FURTHER_FIGURES,
    GRIDS,
    PAPER_FIGURES,
    WITH_CLAIMS,
    caption_file,
)
from stdp_assemblies.results.fingerprint import digest, fingerprint
from stdp_assemblies.paper.accuracy import ERROR_TABLE
from stdp_assemblies.workflow import cost
from stdp_assemblies.workflow.beginnings import share_beginnings
from stdp_assemblies.workflow.launch import (
    for_report,
    freeze_for_jobs,
    launch,
    one_of,
    refuse_later_settings,
    require_writable,
)
from stdp_assemblies.workflow.layout import Layout, for_network, for_transfer, for_trial
from stdp_assemblies.workflow.messages import announce, conclude, say
from stdp_assemblies.workflow.snakemake_internals import (
    invocation,
    our_rules,
    requested_files,
    start_scripts,
)
from stdp_assemblies.workflow.staleness import (
    forget_forced_points,
    judge_by_content,
    made_from,
    undated_script,
)
from stdp_assemblies.workflow.stamps import names_other_code

INVOCATION = invocation(workflow)
# Not read by `configfile:`, which knows no schema and gives no clear messages.
CONFIG = launch(INVOCATION, config)
FILES = Layout(CONFIG)
RESULTS = FILES.root
# A long job's priority is its duration, so that short ones fill the cores at the end. What long jobs
# wait for goes first.
FIRST = 10**7


wildcard_constraints:
    experiment=one_of(CONFIG.names("experiments")),
    sweep=one_of(CONFIG.names("sweeps")),
    figure=one_of(FIGURES),
    study=one_of(GRIDS),
    key="[0-9a-f]{12}",
    theory=one_of(BLOCK_THEORIES),
    seed="0|[1-9][0-9]*",


def drawn(folder, names):
    return [f"{RESULTS}/figures/{folder}{name}.{kind}" for name in names for kind in ("pdf", "png")]


PAPER = drawn("", PAPER_FIGURES) + [f"{RESULTS}/claims.csv", f"{RESULTS}/parameters.yaml"]
OWN = {section: drawn(f"{section}/", FILES.own(section)) for section in ("experiments", "sweeps")}


def own(section):
    if not OWN[section]:
        say(
            f"You have no {section} of your own. Add one under `{section}:` in config/config.yaml, "
            "or in a --configfile; config/builtin.yaml has some to copy."
        )
    return for_report(OWN[section])


def undated(path, script):
    """An input that the job's parameters cover, so that its date means nothing.

    Snakemake does not compare the parameters of a job whose input is about to be remade. If new code
    remakes it, the input therefore has to trigger the job itself.
    """
    return path if names_other_code(path, fingerprint(script)) else ancient(path)


def model_for(wildcards):
    return FILES.model(wildcards.experiment)


def drawn_by(module, *others):
    """The parameters of a rule that draws its input `data` with this module."""
    return made_from(lambda w: CONFIG.figures, "scripts.draw", module, *others) | {"module": module}


def probed():
    return FILES.papers("symmetric_trained")


def shared_transfer(wildcards):
    return FILES.transfer(FILES.papers("asymmetric_trained"))


def quoted_by_gallery():
    """A hash of the texts that it shows, and of the results that it shows only if they are there."""
    patterns = (
        *("calibrated/claims.csv", "calibrated/parameters.yaml", "calibrated/figures/*.png"),
        *("robustness/robustness.csv", "robustness/*.png", "calibration/*.png"),
        "figures/*/example_*.png",
    )
    made = [path for pattern in patterns for path in sorted(Path(RESULTS).glob(pattern))]
    captions = sorted(files("stdp_assemblies").rglob("caption.rst"))
    return digest([sha256(path.read_bytes()).hexdigest() for path in (*made, *captions, *EXAMPLES)])


def requests(estimate):
    """Resources, from a function of the wildcards that estimates a job's cost."""
    return {
        "runtime": lambda w, attempt: estimate(w).minutes_to_request(attempt),
        "mem_mb": lambda w, attempt: estimate(w).megabytes_to_request(attempt),
        "estimated_s": lambda w: round(estimate(w).seconds),
    }
