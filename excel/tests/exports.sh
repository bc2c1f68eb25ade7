#!/bin/sh
# What a Windows library exports and imports. Usage: exports.sh TOOL_PREFIX FORMAT LIBRARY DEF_FILE
set -eu
objdump=$1objdump
library=$3

fail() {
    echo "exports.sh: $library: $1" >&2
    exit 1
}

headers=$($objdump -p "$library")
echo "$headers" | grep -q "file format $2\$" || fail "is not $2"
expected=$(sed '0,/^EXPORTS/d' "$4" | LC_ALL=C sort)
[ -n "$expected" ] || fail "no export is expected"
found=$(echo "$headers" | sed -n '/^\[Ordinal\/Name Pointer\] Table/,/^$/s/^\t\[.*[ ]//p' | LC_ALL=C sort)
[ "$found" = "$expected" ] || fail "the exports differ: $(printf '%s\n' "$found" "$expected" | sort | uniq -u | xargs)"

# Every Windows has these.
imports=$(echo "$headers" | sed -n 's/^\tDLL Name: //p' | LC_ALL=C sort | xargs)
case $library:$imports in
*.dll:"KERNEL32.dll msvcrt.dll" | *.xll:"KERNEL32.dll USER32.dll msvcrt.dll") ;;
*) fail "needs $imports" ;;
esac
echo "$library: $(echo "$found" | wc -l) exports; needs only $imports"
