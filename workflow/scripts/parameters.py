import yaml

from stdp_assemblies.workflow.job import logged
from stdp_assemblies.results.storage import write_text

with logged(snakemake):
    text = yaml.safe_dump(snakemake.params.config, allow_unicode=True, default_flow_style=None)
    write_text(text, snakemake.output[0])
