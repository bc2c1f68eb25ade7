#!/bin/sh
# Prints the path of the manifest by which cargo can build the library. Usage: manifest.sh SOURCE FOLDER CARGO...
#
# Below the folder of another workspace, cargo refuses a package that is no member, and gives a member that workspace's
# profiles. A [workspace] table in Cargo.toml would stop that, but then no member could depend on the package by its
# path. So there, FOLDER gets a manifest with the table, and links to the source.
set -eu
source=$1
folder=$2
shift 2

own=$("$@" locate-project --manifest-path "$source/Cargo.toml" 2>/dev/null) || true
root=$("$@" locate-project --manifest-path "$source/Cargo.toml" --workspace 2>/dev/null) || true
if [ "$own" = "$root" ]; then
    echo "$source/Cargo.toml"
    exit
fi

source=$(cd "$source" && pwd)
mkdir -p "$folder"
for name in Cargo.lock README.md build.rs generators src tests tools; do
    [ "$(readlink "$folder/$name")" = "$source/$name" ] || ln -sfn "$source/$name" "$folder/$name"
done
{ cat "$source/Cargo.toml" && printf '\n[workspace]\n'; } >"$folder/$$.toml"
mv "$folder/$$.toml" "$folder/Cargo.toml"
echo "$folder/Cargo.toml"
