from stdp_assemblies.workflow.job import logged
from stdp_assemblies.figures.common.sources import Sources
from stdp_assemblies.results.storage import write_text
from stdp_assemblies.validation.error_table import compute

with logged(snakemake):
    sources = Sources(dict(snakemake.input.items()), snakemake.params.config)
    write_text(compute(sources), snakemake.output[0])
