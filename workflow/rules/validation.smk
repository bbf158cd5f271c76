PROBED = {"trained": "symmetric_trained", "untrained": "symmetric_untrained"}


rule gain_check:
    """Gain and count variance from spikes, at the weights of the first trials."""
    input:
        networks=lambda w: [
            FILES.network(FILES.papers(name), FILES.seeds(name)[0]) for name in PROBED.values()
        ],
        trials=lambda w: [FILES.of("first_trial", name)[0] for name in PROBED.values()],
    output:
        f"{RESULTS}/validation/gain.nc",
    log:
        f"{RESULTS}/logs/gain_check.log",
    benchmark:
        f"{RESULTS}/benchmarks/gain_check.tsv"
    resources:
        **requests(lambda w: cost.gain_check_cost(probed(), CONFIG.studies.gain_check_s)),
    params:
        **made_from(
            lambda w: (
                {label: for_trial(FILES.papers(name)) for label, name in PROBED.items()},
                CONFIG.studies.gain_check_s,
            ),
            "scripts.gain_check",
        ),
    script:
        undated_script("gain_check")


rule census_data:
    """Gather the census's experiments."""
    input:
        lambda w: batches_of("paper/census"),
    output:
        f"{RESULTS}/validation/census.nc",
    log:
        f"{RESULTS}/logs/census/gather.log",
    localrule: True
    params:
        **made_from(
            lambda w: CONFIG.studies.model_dump(include={"census_experiments", "census_seed"}),
            "scripts.census",
        ),
    script:
        undated_script("census")


rule census:
    """Whether the full theory warns wherever it is off, over random experiments."""
    input:
        data=rules.census_data.output[0],
    output:
        multiext(f"{RESULTS}/validation/census", ".pdf", ".png"),
    log:
        f"{RESULTS}/logs/census/figure.log",
    localrule: True
    params:
        **drawn_by("paper.census.drawing"),
    script:
        undated_script("draw")


rule validation:
    """The errors of each theory, from longer runs."""
    input:
        unpack(lambda w: FILES.inputs(ERROR_TABLE)),
        gain_check=rules.gain_check.output,
        census=rules.census_data.output,
        census_figure=rules.census.output,
    output:
        f"{RESULTS}/validation/errors.md",
    log:
        f"{RESULTS}/logs/validation.log",
    benchmark:
        f"{RESULTS}/benchmarks/validation.tsv"
    localrule: True
    params:
        **made_from(lambda w: FILES.settings(ERROR_TABLE), "scripts.error_table"),
    script:
        undated_script("error_table")
