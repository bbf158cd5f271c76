rule gain_check:
    """Gain and count variance from spikes and from theory."""
    input:
        network=lambda w: FILES.network(probed(), 0),
        transfer=lambda w: FILES.transfer(probed()),
    output:
        f"{RESULTS}/validation/gain.nc",
    log:
        f"{RESULTS}/logs/gain_check.log",
    benchmark:
        f"{RESULTS}/benchmarks/gain_check.tsv"
    resources:
        **requests(lambda w: cost.gain_check_cost(probed(), CONFIG.studies.gain_check_s)),
    params:
        config=lambda w: {
            "experiment": for_trial(probed()) | for_theory(probed()),
            "seconds": CONFIG.studies.gain_check_s,
        },
        code=lambda w: fingerprint("scripts.gain_check"),
    script:
        "../scripts/gain_check.py"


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
        config=lambda w: FILES.settings(ERROR_TABLE),
        code=lambda w: fingerprint("scripts.error_table"),
    script:
        "../scripts/error_table.py"
