rule gain_check:
    """Gain and count variance from spikes and from theory."""
    input:
        JOBS["gain_check"].inputs,
    output:
        f"{RESULTS}/validation/gain.nc",
    log:
        f"{RESULTS}/logs/gain_check.log",
    benchmark:
        f"{RESULTS}/benchmarks/gain_check.tsv"
    resources:
        runtime=JOBS["gain_check"].runtime,
        mem_mb=JOBS["gain_check"].memory,
        checkpoint_ms=JOBS["gain_check"].checkpoint,
    params:
        job=JOBS["gain_check"].job,
    shell:
        COMMAND


rule validation:
    """The errors of each theory, from longer runs."""
    input:
        JOBS["error_table"].inputs,
    output:
        f"{RESULTS}/validation/errors.md",
    log:
        f"{RESULTS}/logs/validation.log",
    benchmark:
        f"{RESULTS}/benchmarks/validation.tsv"
    localrule: True
    resources:
        runtime=JOBS["error_table"].runtime,
        mem_mb=JOBS["error_table"].memory,
        checkpoint_ms=JOBS["error_table"].checkpoint,
    params:
        job=JOBS["error_table"].job,
    shell:
        COMMAND
