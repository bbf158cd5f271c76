# One progress bar in place of Snakemake's full output. For that, add --workflow-profile none.
logger: assemblies
# The default starts a solver whenever a job ends.
scheduler: greedy
# By default, a result of over 1 MB counts as changed once it has been touched or copied.
max-checksum-file-size: 1000000000000
# An interruption can catch a job between its last write and Snakemake's record of it.
rerun-incomplete: true
