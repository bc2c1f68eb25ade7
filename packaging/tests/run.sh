#!/bin/sh
# Builds and runs dependents outside the checkout, in each way that the library ships. Run from the project's root.
set -eu
root=$PWD
cargo=${CARGO:-cargo}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "packaging: $1" >&2
    exit 1
}

# Every dependent prices the same put of the paper's Table 1.
prices() {
    [ "$("$1")" = 1.990 ] || fail "$1 printed the wrong price"
}

is_dynamic() {
    readelf -d "$1" | grep -q 'NEEDED.*libamprice\.so\.[0-9]*]'
}

check_pair() {
    prices "$1/with_shared"
    prices "$1/with_static"
    is_dynamic "$1/with_shared" || fail "$1/with_shared does not load the library by its soname"
    if is_dynamic "$1/with_static"; then fail "$1/with_static loads the shared library"; fi
}

# The tree is moved after it is installed, so a path fixed at installation would show.
${MAKE:-make} install PREFIX=/usr DESTDIR="$scratch/staged" >/dev/null
prefix=$scratch/prefix
mv "$scratch/staged/usr" "$prefix"
$cargo package --quiet --allow-dirty --no-verify --target-dir "$scratch/packaged"
cp -R packaging/tests/c packaging/tests/rust "$scratch"
cd "$scratch"

export PKG_CONFIG_PATH="$prefix/lib/pkgconfig"
mkdir by-pkg-config
# shellcheck disable=SC2046 # pkg-config prints several words.
{
    ${CC:-cc} c/price.c $(pkg-config --cflags --libs amprice) -Wl,-rpath,"$prefix/lib" -o by-pkg-config/with_shared
    ${CC:-cc} -static c/price.c $(pkg-config --static --cflags --libs amprice) -o by-pkg-config/with_static
}
check_pair by-pkg-config
echo "packaging: pkg-config holds"

cmake -S c -B by-cmake -DCMAKE_PREFIX_PATH="$prefix" >/dev/null
cmake --build by-cmake >/dev/null
check_pair by-cmake
echo "packaging: CMake holds"

# Builds each source file as a project of its own, with amprice from this source.
check_rust() {
    for file in lib.rs main.rs; do
        rm -rf project
        mkdir -p project/src
        cp "rust/src/$file" project/src
        sed "s|@SOURCE@|$1|" rust/Cargo.toml.in >project/Cargo.toml
        $cargo build --quiet --manifest-path project/Cargo.toml --target-dir built
        if grep -q cbindgen project/Cargo.lock; then fail "a dependent pulls in cbindgen"; fi
    done
    prices built/debug/consumer
    rm built/debug/consumer
}

mkdir crate
tar -xzf packaged/package/amprice-*.crate -C crate --strip-components=1
check_rust "path = \"$scratch/crate\""
echo "packaging: the crate holds"

# A bare clone of the last commit, which also serves a detached or linked checkout.
git init --quiet --bare --initial-branch=tested repository.git
git -C repository.git fetch --quiet --update-shallow "$root" HEAD:tested
check_rust "git = \"file://$scratch/repository.git\""
echo "packaging: the git URL holds"
