from pathlib import Path

from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.results.storage import load
from stdp_assemblies.workflow.judgements import judgements

with logged(snakemake):
    samples, transfer = load(snakemake.input.samples), load(snakemake.input.transfer)
    folder, params = Path(snakemake.input.samples).with_name("points"), snakemake.params
    judged = judgements(folder, params.config, params.code, samples, params.members, transfer)
    store(judged, snakemake)
