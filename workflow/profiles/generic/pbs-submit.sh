#!/bin/sh
# Takes the arguments of qsub, the job's script last, and submits the job.
# A server without job history forgets a finished job, so the job is made to leave its exit status
# behind for pbs-status.sh.
set -e
for script; do :; done
commands=$(cat "$script")
cat > "$script" <<'START'
#!/bin/sh
trap 'echo $? > "${PBS_O_WORKDIR:-.}/.snakemake/pbs-exit-${PBS_JOBID%%.*}"' EXIT
START
printf '%s\n' "$commands" >> "$script"
exec qsub "$@"
