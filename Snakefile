from snakemake.utils import min_version

from stdp_assemblies.workflow.binding import COMMAND, Jobs, make_plan
from stdp_assemblies.workflow.catalog import FIGURES, THEORY_MAPS
from stdp_assemblies.workflow.plan import one_of

min_version("9.20")

# config/config.yaml is read here, not by `configfile:`, so that every fault gets a clear message.
PLAN = make_plan(workflow.config_settings.configfiles, workflow.config_settings.config)
JOBS, RESULTS, TARGETS = Jobs(PLAN), PLAN.root, PLAN.targets()


report: "workflow/report/workflow.rst"


wildcard_constraints:
    experiment=one_of(PLAN.config.experiments),
    sweep=one_of(PLAN.config.sweeps),
    figure=one_of(FIGURES),
    study=one_of(THEORY_MAPS),
    key="[0-9a-f]{12}",
    theory="paper|all_paths|full",
    seed="0|[1-9][0-9]*",


rule all:
    """The paper, the further figures, and your own experiments and sweeps."""
    default_target: True
    input:
        *TARGETS.values(),


rule paper:
    """Figures 1 to 7 and S1, and the claims."""
    input:
        TARGETS["paper"],


rule experiments:
    """Your own experiments."""
    input:
        TARGETS["experiments"],


rule sweeps:
    """Your own sweeps."""
    input:
        TARGETS["sweeps"],


include: "workflow/rules/network.smk"
include: "workflow/rules/transfer.smk"
include: "workflow/rules/trials.smk"
include: "workflow/rules/mean_field.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/validation.smk"
