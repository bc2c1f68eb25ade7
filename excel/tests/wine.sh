#!/bin/sh
# Runs a test program under Wine. Usage: wine.sh PROGRAM [ARGUMENT...], with WINE and WINEPREFIX set.
# Wine can exit with 0 having run nothing, so the program's own verdict must be there too.
set -eu
export WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe='
mkdir -p "$WINEPREFIX"
status=0
output=$(mktemp)
trap 'rm "$output"' EXIT
timeout 900 "$WINE" "$@" >"$output" 2>&1 || status=$?
printf '%s: ' "$(basename "$1")"
# The unpacked 32-bit Wine has no fonts, and says so at length.
sed '/FreeType font library/,/freetype\.org/d' "$output"
[ $status = 0 ] && grep -q '^[1-9][0-9]* checks, 0 failed' "$output" && exit
echo "wine.sh: $1 failed with status $status" >&2
exit 1
