#!/bin/sh
# What a Windows library exports and imports. Usage: exports.sh TOOL_PREFIX FORMAT LIBRARY NAMES_FILE
set -eu
objdump=$1objdump
library=$3

fail() {
    echo "exports.sh: $library: $1" >&2
    exit 1
}

headers=$($objdump -p "$library")
echo "$headers" | grep -q "file format $2\$" || fail "is not $2"
[ -s "$4" ] || fail "no export is expected"
echo "$headers" | sed -n '/^\[Ordinal\/Name Pointer\] Table/,/^$/s/^\t\[.*[ ]//p' | LC_ALL=C sort | diff "$4" - ||
    fail "the exports differ"

# Every Windows has these two.
imports=$(echo "$headers" | sed -n 's/^\tDLL Name: //p' | LC_ALL=C sort | xargs)
[ "$imports" = "KERNEL32.dll msvcrt.dll" ] || fail "needs $imports"
echo "$library: $(wc -l <"$4") exports; needs only $imports"
