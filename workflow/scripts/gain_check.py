from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.paper.accuracy.gain_check import compare
from stdp_assemblies.results.storage import load

with logged(snakemake):
    models, seconds = snakemake.params.given
    networks = dict(zip(models, map(load, snakemake.input.networks), strict=True))
    trials = {k: load(x, lazily=True) for k, x in zip(models, snakemake.input.trials, strict=True)}
    store(compare(models, networks, trials, seconds), snakemake)
