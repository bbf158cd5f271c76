from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.network import generate_network

with logged(snakemake):
    network = Model(**snakemake.params.config).network
    store(generate_network(network, int(snakemake.wildcards.seed)), snakemake)
