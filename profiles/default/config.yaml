# One progress bar in place of Snakemake's full output. For that, add --workflow-profile none.
logger: assemblies
# The default starts a solver whenever a job ends.
scheduler: greedy
