#!/bin/sh
# Installs the cross build in FOLDER/cmake, builds a dependent of each installed library, and hands it to RUNNER.
# Usage: installed.sh FOLDER RUNNER CMAKE_ARGUMENT..., from the project's root.
set -eu
folder=$(cd "$1" && pwd)
runner=$2
shift 2
rm -rf "$folder/prefix" "$folder/dependent"
cmake --install "$folder/cmake" --prefix "$folder/prefix" >/dev/null
cmake -S packaging/tests/installed -B "$folder/dependent" -DCMAKE_BUILD_TYPE=Release -DINSTALLED="$folder/prefix" "$@" >/dev/null
MAKEFLAGS='' cmake --build "$folder/dependent" >/dev/null
$runner "$folder/prefix/bin/with_amprice.exe"
$runner "$folder/prefix/bin/with_static.exe"
