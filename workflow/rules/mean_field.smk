rule mean_field:
    """Integrate the paper's theory."""
    input:
        JOBS["mean_field"].inputs,
    output:
        f"{RESULTS}/mean_field/{{experiment}}.nc",
    log:
        f"{RESULTS}/logs/mean_field/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/mean_field/{{experiment}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["mean_field"].runtime,
        mem_mb=JOBS["mean_field"].memory,
        checkpoint_ms=JOBS["mean_field"].checkpoint,
    params:
        job=JOBS["mean_field"].job,
    shell:
        COMMAND


rule further_theory:
    """Integrate the theory all_paths or full."""
    input:
        JOBS["mean_field"].inputs,
    output:
        f"{RESULTS}/mean_field/{{theory}}/{{experiment}}.nc",
    log:
        f"{RESULTS}/logs/further_theory/{{theory}}/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/further_theory/{{theory}}/{{experiment}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["mean_field"].runtime,
        mem_mb=JOBS["mean_field"].memory,
        checkpoint_ms=JOBS["mean_field"].checkpoint,
    params:
        job=JOBS["mean_field"].job,
    shell:
        COMMAND


rule phase_planes:
    """Flow, nullclines and fixed points."""
    input:
        JOBS["phase_planes"].inputs,
    output:
        f"{RESULTS}/phase_planes/{{experiment}}.nc",
    log:
        f"{RESULTS}/logs/phase_planes/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/phase_planes/{{experiment}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["phase_planes"].runtime,
        mem_mb=JOBS["phase_planes"].memory,
        checkpoint_ms=JOBS["phase_planes"].checkpoint,
    params:
        job=JOBS["phase_planes"].job,
    shell:
        COMMAND


rule theory_map:
    """Predictions over a grid of parameters."""
    input:
        JOBS["theory_map"].inputs,
    output:
        f"{RESULTS}/theory_maps/{{study}}.nc",
    log:
        f"{RESULTS}/logs/theory_map/{{study}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/theory_map/{{study}}.tsv"
    resources:
        runtime=JOBS["theory_map"].runtime,
        mem_mb=JOBS["theory_map"].memory,
        checkpoint_ms=JOBS["theory_map"].checkpoint,
    params:
        job=JOBS["theory_map"].job,
    shell:
        COMMAND
