#!/bin/sh
# Runs a program, usually under an emulator, and keeps what it prints. Usage: run.sh OUTPUT COMMAND...
# It must exit with 0 and end with the line "passed", so an emulator that runs nothing is a failure.
set -eu
output=$1
shift
if ! timeout 1800 "$@" </dev/null >"$output" 2>&1 || [ "$(tail -n 1 "$output")" != passed ]; then
    cat "$output" >&2
    echo "run.sh: did not pass: $*" >&2
    exit 1
fi
