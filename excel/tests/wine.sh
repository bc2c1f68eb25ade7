#!/bin/sh
# Runs a test program under Wine. Usage: wine.sh PROGRAM [ARGUMENT...], with WINEPREFIX set.
# Wine can exit with 0 having run nothing, so the program's own verdict must be there too.
set -eu
export WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe='
status=0
timeout 900 wine "$@" >"$1.out" 2>&1 || status=$?
printf '%s: ' "$(basename "$1")"
cat "$1.out"
[ $status = 0 ] && grep -q '^[1-9][0-9]* checks, 0 failed' "$1.out" && exit
echo "wine.sh: $1 failed with status $status" >&2
exit 1
