rule figure_data:
    """The numbers that a figure draws."""
    input:
        JOBS["figure_data"].inputs,
    output:
        f"{RESULTS}/figure_data/{{figure}}.nc",
    log:
        f"{RESULTS}/logs/figure_data/{{figure}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/figure_data/{{figure}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["figure_data"].runtime,
        mem_mb=JOBS["figure_data"].memory,
        checkpoint_ms=JOBS["figure_data"].checkpoint,
    params:
        job=JOBS["figure_data"].job,
    shell:
        COMMAND


# One rule for each figure, so that each has its own caption and is a target.
for FIGURE in FIGURES:

    rule:
        """Draw a figure."""
        name:
            FIGURE
        input:
            JOBS["figure"].given(figure=FIGURE).inputs,
        output:
            f"{RESULTS}/figures/{FIGURE}.pdf",
            report(
                f"{RESULTS}/figures/{FIGURE}.png",
                caption=f"../report/{FIGURE}.rst",
                category="Figures",
                labels={"figure": FIGURE},
            ),
        log:
            f"{RESULTS}/logs/figure/{FIGURE}.log",
        benchmark:
            f"{RESULTS}/benchmarks/figure/{FIGURE}.tsv"
        localrule: True
        resources:
            runtime=JOBS["figure"].given(figure=FIGURE).runtime,
            mem_mb=JOBS["figure"].given(figure=FIGURE).memory,
            checkpoint_ms=JOBS["figure"].given(figure=FIGURE).checkpoint,
        params:
            job=JOBS["figure"].given(figure=FIGURE).job,
        shell:
            COMMAND


rule summary_data:
    """The numbers of an experiment's summary."""
    input:
        JOBS["summary_data"].inputs,
    output:
        f"{RESULTS}/figure_data/experiments/{{experiment}}.nc",
    log:
        f"{RESULTS}/logs/summary_data/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/summary_data/{{experiment}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["summary_data"].runtime,
        mem_mb=JOBS["summary_data"].memory,
        checkpoint_ms=JOBS["summary_data"].checkpoint,
    params:
        job=JOBS["summary_data"].job,
    shell:
        COMMAND


rule summary:
    """Draw an experiment's summary."""
    input:
        JOBS["summary"].inputs,
    output:
        f"{RESULTS}/figures/experiments/{{experiment}}.pdf",
        report(
            f"{RESULTS}/figures/experiments/{{experiment}}.png",
            caption="../report/summary.rst",
            category="Experiments",
            labels={"experiment": "{experiment}"},
        ),
    log:
        f"{RESULTS}/logs/summary/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/summary/{{experiment}}.tsv"
    localrule: True
    resources:
        runtime=JOBS["summary"].runtime,
        mem_mb=JOBS["summary"].memory,
        checkpoint_ms=JOBS["summary"].checkpoint,
    params:
        job=JOBS["summary"].job,
    shell:
        COMMAND
