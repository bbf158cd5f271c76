from pathlib import Path

from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.results.storage import load
from stdp_assemblies.workflow.points import judgements

with logged(snakemake):
    samples, transfer = load(snakemake.input.samples), load(snakemake.input.transfer)
    folder, params = Path(snakemake.input.samples).with_name("points"), snakemake.params
    store(judgements(folder, params.config, samples, params.members, transfer), snakemake)
