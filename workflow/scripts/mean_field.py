from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.results.storage import load
from stdp_assemblies.theory.mean_field import integrate_or_explain

with logged(snakemake):
    experiment, transfer = Experiment(**snakemake.params.config), load(snakemake.input.transfer)
    store(integrate_or_explain(experiment, transfer, snakemake.params.theory), snakemake)
