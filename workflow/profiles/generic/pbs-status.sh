#!/bin/sh
# Prints running, success or failed for the PBS job with this id.
silent=".snakemake/pbs-silent-since-$1"
exit_status=".snakemake/pbs-exit-${1%%.*}" # see pbs-submit.sh

finish() {
    rm -f "$silent" "$exit_status"
    echo "$1"
    exit 0
}

# There is no word of the job. It counts as running, for up to this many seconds.
wait_for() {
    mkdir -p .snakemake
    [ -s "$silent" ] || date +%s > "$silent"
    [ $(($(date +%s) - $(cat "$silent"))) -lt "$1" ] || finish failed
    echo running
    exit 0
}

record=$(qstat -x -f "$1" 2>&1)
answered=$?
case $record in *"not configured to maintain job history"*)
    record=$(qstat -f "$1" 2>&1)
    answered=$?
    ;;
esac

if [ $answered != 0 ]; then
    if [ -s "$exit_status" ]; then
        [ "$(cat "$exit_status")" = 0 ] && finish success
        finish failed
    fi
    case $record in
        # The job was killed, unless its file is only slow to appear on a shared filesystem.
        *"Unknown Job Id"* | *"Job has finished"*) wait_for "${LATENCY_S:-60}" ;;
    esac
    # A busy server does not answer.
    [ -s "$silent" ] || echo "$record" >&2
    wait_for "${PATIENCE_S:-1800}"
fi

rm -f "$silent"
if ! echo "$record" | grep -q 'job_state = F'; then
    echo running
elif echo "$record" | grep -q 'Exit_status = 0$'; then
    finish success
else
    finish failed
fi
