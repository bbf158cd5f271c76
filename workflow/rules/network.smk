rule network:
    """Draw the adjacency. Experiments with the same network section share it."""
    input:
        JOBS["network"].inputs,
    output:
        f"{RESULTS}/networks/{{key}}/seed-{{seed}}.nc",
    log:
        f"{RESULTS}/logs/network/{{key}}/seed-{{seed}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/network/{{key}}/seed-{{seed}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["network"].runtime,
        mem_mb=JOBS["network"].memory,
        checkpoint_ms=JOBS["network"].checkpoint,
    params:
        job=JOBS["network"].job,
    shell:
        COMMAND
