from stdp_assemblies.workflow.job import logged, store
from stdp_assemblies.workflow.trials import checkpoint_of, courses_or_failure

with logged(snakemake):
    store(courses_or_failure(snakemake), snakemake)
    checkpoint_of(snakemake).unlink(missing_ok=True)
