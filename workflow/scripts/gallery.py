from stdp_assemblies.workflow.job import logged
from stdp_assemblies.analysis.claims import read_table
from stdp_assemblies.figures.common.gallery import gallery_page
from stdp_assemblies.results.storage import copy, write_text

with logged(snakemake):
    for source, target in zip(snakemake.input.figures, snakemake.output.figures, strict=True):
        copy(source, target)
    params, claims = snakemake.params, read_table(snakemake.input.claims)
    page = gallery_page(params.captions, claims, params.calibrated, params.shares)
    write_text(page, snakemake.output.page)
