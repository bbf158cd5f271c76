from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.config.schema import Model
from stdp_assemblies.model.network import generate_network
from stdp_assemblies.model.translation import circuit_of

with logged(snakemake):
    circuit = circuit_of(Model(**snakemake.params.config))
    store(generate_network(circuit, int(snakemake.wildcards.seed)), snakemake)
