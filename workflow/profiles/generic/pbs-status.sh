#!/bin/sh
# Prints running, success or failed for the PBS job with this id.
# A busy server does not answer. The job then counts as running, for up to PATIENCE_S seconds.
silent=".snakemake/pbs-silent-since-$1"
if ! record=$(qstat -x -f "$1"); then
    mkdir -p .snakemake
    [ -s "$silent" ] || date +%s > "$silent"
    if [ $(($(date +%s) - $(cat "$silent"))) -lt "${PATIENCE_S:-1800}" ]; then
        echo running
    else
        rm -f "$silent"
        echo failed
    fi
    exit 0
fi
rm -f "$silent"
if ! echo "$record" | grep -q 'job_state = F'; then
    echo running
elif echo "$record" | grep -q 'Exit_status = 0$'; then
    echo success
else
    echo failed
fi
