rule claims:
    """A verdict on each of the paper's claims."""
    input:
        JOBS["claims"].inputs,
    output:
        report(f"{RESULTS}/claims.csv", caption="../report/claims.rst", category="Claims"),
    log:
        f"{RESULTS}/logs/claims.log",
    benchmark:
        f"{RESULTS}/benchmarks/claims.tsv"
    localrule: True
    resources:
        runtime=JOBS["claims"].runtime,
        mem_mb=JOBS["claims"].memory,
        checkpoint_ms=JOBS["claims"].checkpoint,
    params:
        job=JOBS["claims"].job,
    shell:
        COMMAND


rule parameters:
    """The resolved configuration."""
    input:
        JOBS["parameters"].inputs,
    output:
        report(
            f"{RESULTS}/parameters.yaml", caption="../report/parameters.rst", category="Parameters"
        ),
    log:
        f"{RESULTS}/logs/parameters.log",
    benchmark:
        f"{RESULTS}/benchmarks/parameters.tsv"
    localrule: True
    resources:
        runtime=JOBS["parameters"].runtime,
        mem_mb=JOBS["parameters"].memory,
        checkpoint_ms=JOBS["parameters"].checkpoint,
    params:
        job=JOBS["parameters"].job,
    shell:
        COMMAND


rule gallery:
    """A page with the claims and every figure."""
    input:
        JOBS["gallery"].inputs,
    output:
        f"{RESULTS}/gallery/README.md",
        expand(f"{RESULTS}/gallery/{{figure}}.png", figure=FIGURES),
    log:
        f"{RESULTS}/logs/gallery.log",
    benchmark:
        f"{RESULTS}/benchmarks/gallery.tsv"
    localrule: True
    resources:
        runtime=JOBS["gallery"].runtime,
        mem_mb=JOBS["gallery"].memory,
        checkpoint_ms=JOBS["gallery"].checkpoint,
    params:
        job=JOBS["gallery"].job,
    shell:
        COMMAND
