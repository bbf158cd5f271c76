rule sweep_trial:
    """Simulate one point of a sweep."""
    input:
        JOBS["sweep_trial"].inputs,
    output:
        f"{RESULTS}/points/{{key}}/seed-{{seed}}.nc",
    log:
        f"{RESULTS}/logs/sweep_trial/{{key}}/seed-{{seed}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep_trial/{{key}}/seed-{{seed}}.tsv"
    priority: 1
    resources:
        runtime=JOBS["sweep_trial"].runtime,
        mem_mb=JOBS["sweep_trial"].memory,
        checkpoint_ms=JOBS["sweep_trial"].checkpoint,
    params:
        job=JOBS["sweep_trial"].job,
    shell:
        COMMAND


rule sweep_theory:
    """Predict one point of a sweep."""
    input:
        JOBS["sweep_theory"].inputs,
    output:
        f"{RESULTS}/points/{{key}}/{{theory}}.nc",
    log:
        f"{RESULTS}/logs/sweep_theory/{{key}}/{{theory}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep_theory/{{key}}/{{theory}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["sweep_theory"].runtime,
        mem_mb=JOBS["sweep_theory"].memory,
        checkpoint_ms=JOBS["sweep_theory"].checkpoint,
    params:
        job=JOBS["sweep_theory"].job,
    shell:
        COMMAND


rule sweep:
    """Gather the points of a sweep."""
    input:
        JOBS["sweep"].inputs,
    output:
        f"{RESULTS}/sweeps/{{sweep}}.nc",
    log:
        f"{RESULTS}/logs/sweep/{{sweep}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep/{{sweep}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["sweep"].runtime,
        mem_mb=JOBS["sweep"].memory,
        checkpoint_ms=JOBS["sweep"].checkpoint,
    params:
        job=JOBS["sweep"].job,
    shell:
        COMMAND


rule sweep_plot:
    """Plot a sweep."""
    input:
        JOBS["sweep_plot"].inputs,
    output:
        f"{RESULTS}/figures/sweeps/{{sweep}}.pdf",
        report(
            f"{RESULTS}/figures/sweeps/{{sweep}}.png",
            caption="../report/sweep.rst",
            category="Sweeps",
            labels={"sweep": "{sweep}"},
        ),
    log:
        f"{RESULTS}/logs/sweep_plot/{{sweep}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep_plot/{{sweep}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["sweep_plot"].runtime,
        mem_mb=JOBS["sweep_plot"].memory,
        checkpoint_ms=JOBS["sweep_plot"].checkpoint,
    params:
        job=JOBS["sweep_plot"].job,
    shell:
        COMMAND
