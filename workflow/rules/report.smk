import time


rule claims:
    """A verdict on each of the paper's claims."""
    input:
        **{figure: f"{RESULTS}/figure_data/{figure}.nc" for figure in WITH_CLAIMS},
    output:
        report(f"{RESULTS}/claims.csv", caption="../report/claims.rst", category="Claims"),
    log:
        f"{RESULTS}/logs/claims.log",
    benchmark:
        f"{RESULTS}/benchmarks/claims.tsv"
    localrule: True
    params:
        **made_from(
            lambda w: None, "scripts.claims", *(f"paper.figures.{f}.claims" for f in WITH_CLAIMS)
        ),
    script:
        undated_script("claims")


rule parameters:
    """The resolved configuration."""
    output:
        report(
            f"{RESULTS}/parameters.yaml", caption="../report/parameters.rst", category="Parameters"
        ),
    log:
        f"{RESULTS}/logs/parameters.log",
    benchmark:
        f"{RESULTS}/benchmarks/parameters.tsv"
    localrule: True
    params:
        **made_from(lambda w: json.dumps(for_record(CONFIG)), "scripts.parameters"),
    script:
        undated_script("parameters")


rule gallery:
    """A Markdown page with the claims, every figure and the examples."""
    input:
        claims=rules.claims.output[0],
        parameters=rules.parameters.output[0],
        # A further figure is not made just for the gallery if that has an earlier picture of it.
        figures=[
            made
            for figure in FIGURES
            if Path(made := f"{RESULTS}/figures/{figure}.png").exists()
            or figure in PAPER_FIGURES
            or not Path(RESULTS, "gallery", f"{figure}.png").exists()
        ],
    output:
        page=f"{RESULTS}/gallery/README.md",
        figures=[f"{RESULTS}/gallery/{figure}.png" for figure in PAPER_FIGURES],
    log:
        f"{RESULTS}/logs/gallery.log",
    benchmark:
        f"{RESULTS}/benchmarks/gallery.tsv"
    localrule: True
    params:
        **made_from(lambda w: quoted_by_gallery(), "scripts.gallery"),
    script:
        undated_script("gallery")


rule report:
    """One HTML file of what has been made. It waits for the run's other targets."""
    input:
        lambda w: requested_files(workflow, but=f"{RESULTS}/report.html"),
    output:
        f"{RESULTS}/report.html",
    log:
        f"{RESULTS}/logs/report.log",
    localrule: True
    params:
        **made_from(lambda w: None, "scripts.report"),
        # What has been made is no input of this rule, so it always runs.
        asked=time.time(),
    script:
        undated_script("report")
