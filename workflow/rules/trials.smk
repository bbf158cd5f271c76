rule trial:
    """Simulate one experiment with one seed."""
    input:
        JOBS["trial"].inputs,
    output:
        f"{RESULTS}/trials/{{experiment}}/seed-{{seed}}.nc",
    log:
        f"{RESULTS}/logs/trial/{{experiment}}/seed-{{seed}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/trial/{{experiment}}/seed-{{seed}}.tsv"
    priority: 2
    resources:
        runtime=JOBS["trial"].runtime,
        mem_mb=JOBS["trial"].memory,
        checkpoint_ms=JOBS["trial"].checkpoint,
    params:
        job=JOBS["trial"].job,
    shell:
        COMMAND


rule average:
    """Means and standard errors over seeds."""
    input:
        JOBS["average"].inputs,
    output:
        f"{RESULTS}/averages/{{experiment}}.nc",
    log:
        f"{RESULTS}/logs/average/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/average/{{experiment}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["average"].runtime,
        mem_mb=JOBS["average"].memory,
        checkpoint_ms=JOBS["average"].checkpoint,
    params:
        job=JOBS["average"].job,
    shell:
        COMMAND
