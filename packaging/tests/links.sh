#!/bin/sh
# Fails if a relative link in the Markdown under FOLDER leads to no file. Usage: links.sh FOLDER
set -eu
cd "$1"
links=$(find . -name '*.md' -exec grep -oH ']([^)#: ]*[)#]' {} + | sed -n 's|[^/]*:](\(..*\).$|\1|p' | sort -u)
[ -n "$links" ] || { echo "$1 has no links" >&2 && exit 1; }
for link in $links; do
    [ -e "$link" ] || { echo "$1 lacks $link" >&2 && exit 1; }
done
