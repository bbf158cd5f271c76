#!/bin/sh
# Prints running, success or failed for the PBS job with this id.
record=$(qstat -x -f "$1") || { echo failed; exit 0; }
if ! echo "$record" | grep -q 'job_state = F'; then
    echo running
elif echo "$record" | grep -q 'Exit_status = 0$'; then
    echo success
else
    echo failed
fi
