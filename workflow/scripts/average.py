from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.analysis.averages import average
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.results.storage import load

with logged(snakemake):
    trials = map(load, snakemake.input.trials)
    store(average(trials, Experiment(**snakemake.params.config)), snakemake)
