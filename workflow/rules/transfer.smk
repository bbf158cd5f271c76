rule transfer:
    """Tabulate the single neuron over its mean input."""
    input:
        JOBS["transfer"].inputs,
    output:
        f"{RESULTS}/transfer/{{key}}.nc",
    log:
        f"{RESULTS}/logs/transfer/{{key}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/transfer/{{key}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["transfer"].runtime,
        mem_mb=JOBS["transfer"].memory,
        checkpoint_ms=JOBS["transfer"].checkpoint,
    params:
        job=JOBS["transfer"].job,
    shell:
        COMMAND
