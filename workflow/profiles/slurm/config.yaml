# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
local-cores: 2 # small rules run where Snakemake does, not in the queue
retries: 2 # each attempt asks for more time and memory, and resumes from the checkpoint
keep-going: true
rerun-incomplete: true
latency-wait: 60
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
