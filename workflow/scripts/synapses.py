from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.config.schema import Experiment
from stdp_assemblies.theory.synapses.prediction import predict_synapses, predicted_minutes
from stdp_assemblies.workflow.trials import Progress

with logged(snakemake):
    experiment, seed = Experiment(**snakemake.params.config), int(snakemake.wildcards.seed)
    progress = Progress(predicted_minutes(experiment))
    store(predict_synapses(experiment, seed, progress=progress), snakemake)
