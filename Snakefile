from snakemake.utils import min_version

min_version("9.20")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    """The paper, the further figures, and your own experiments and sweeps."""
    default_target: True
    input:
        for_report(PAPER + drawn("", FURTHER_FIGURES) + OWN["experiments"] + OWN["sweeps"]),


rule paper:
    """Figures 1 to 7 and S1, and the claims."""
    input:
        for_report(PAPER),


rule experiments:
    """Your own experiments."""
    input:
        lambda w: own("experiments"),


rule sweeps:
    """Your own sweeps."""
    input:
        lambda w: own("sweeps"),


rule examples:
    """The questions in examples/."""
    input:
        for_report(
            [file for kind, names in FILES.examples().items() for file in drawn(f"{kind}/", names)]
        ),


include: "workflow/rules/trials.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/batches.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/robustness.smk"
include: "workflow/rules/calibration.smk"
include: "workflow/rules/report.smk"


OUR_RULES = our_rules(workflow)
TRIAL_RULES = [each for each in OUR_RULES if each.name in ("trial", "sweep_trial")]
judge_by_content(workflow, OUR_RULES)
start_scripts(workflow, OUR_RULES)
refuse_later_settings(OUR_RULES, config)


onstart:
    require_writable(workflow, RESULTS)
    forget_forced_points(workflow, OUR_RULES)
    freeze_for_jobs(workflow, INVOCATION, CONFIG)
    announce(workflow, share_beginnings(workflow, TRIAL_RULES, RESULTS))


onsuccess:
    conclude(workflow, RESULTS, {section: FILES.own(section) for section in OWN})
