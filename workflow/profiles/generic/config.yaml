# snakemake --profile workflow/profiles/generic
# These commands are for PBS Pro; docs/cluster.md has those of other schedulers. The submit command
# must print the job's id and nothing else.
# The Snakefile sets STDP_ASSEMBLIES_PROFILES to workflow/profiles, so that --directory works.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sh "${{STDP_ASSEMBLIES_PROFILES:?}}/generic/pbs-submit.sh"
  -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# Without a status command, Snakemake would wait for ever for a job that the scheduler has killed.
cluster-generic-status-cmd: sh "${STDP_ASSEMBLIES_PROFILES:?}/generic/pbs-status.sh"
cluster-generic-cancel-cmd: qdel
jobs: 100
local-cores: 2 # small rules run where Snakemake does, not in the queue
retries: 2 # each attempt asks for more time and memory, and resumes from the checkpoint
keep-going: true
rerun-incomplete: true
latency-wait: 60
