#!/bin/sh
# Builds and runs dependents outside the checkout, in each way that the library ships. Run from the project's root.
set -eu
root=$PWD
cargo=${CARGO:-cargo}
built=$(cd "${CARGO_TARGET_DIR:-target}" && pwd)
temporary=$(mktemp -d)
trap 'rm -rf "$temporary"' EXIT
# Nearly every path below holds a space.
scratch="$temporary/my folder"
mkdir "$scratch"

fail() {
    echo "packaging: $1" >&2
    exit 1
}

# Shows a command's output only if it fails.
quietly() {
    "$@" >"$temporary/log" 2>&1 || { cat "$temporary/log" >&2 && fail "failed: $*"; }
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

# Usage: check_cmake NAME CMAKE_ARGUMENT... Before version 16, clang's own choice is C++14.
check_cmake() {
    folder="$scratch/$1"
    shift
    quietly env CC=clang CXX=clang++ cmake -S "$root/packaging/tests/c" -B "$folder" "$@"
    quietly cmake --build "$folder"
    check_pair "$folder"
    echo "packaging: CMake holds with ${folder##*/}"
}

check_installed() {
    # The tree is moved after it is installed, so a path fixed at installation would show.
    prefix="$temporary/$1"
    mv "$scratch/staged/usr" "$prefix"
    check_cmake "find_package after $1" -DCMAKE_PREFIX_PATH="$prefix"
    quietly cmake -S packaging/tests/versions -B "$scratch/versions after $1" -DINSTALLED="$prefix"

    export PKG_CONFIG_PATH="$prefix/$2/pkgconfig"
    # shellcheck disable=SC2046 # pkg-config prints several words.
    {
        cc packaging/tests/c/price.c $(pkg-config --cflags --libs amprice) -Wl,-rpath,"$prefix/$2" -o "$scratch/with_shared"
        cc -static packaging/tests/c/price.c $(pkg-config --static --cflags --libs amprice) -o "$scratch/with_static"
    }
    check_pair "$scratch"
    echo "packaging: pkg-config holds after $1"
}

# As under sudo, there is no cargo.
quietly make install PREFIX=/usr DESTDIR="$scratch/staged" CARGO=no-such-cargo
check_installed make-install lib

# These builds share the checkout's cargo folder, so none compiles the library again.
shared_folder=-DAMPRICE_CARGO_TARGET_DIR=$built
libdir=lib/$(cc -print-multiarch)
quietly cmake -S . -B "$scratch/top" -G 'Ninja Multi-Config' "$shared_folder" -DCMAKE_INSTALL_LIBDIR="${libdir%/}"
quietly cmake --build "$scratch/top" --config Debug
# `make test` runs the rest.
quietly ctest --test-dir "$scratch/top" -C Debug -R 'values|wrapper' --output-on-failure --no-tests=error
quietly env DESTDIR="$scratch/staged" cmake --install "$scratch/top" --config Debug --prefix /usr
check_installed cmake-install "$libdir"
check_cmake FetchContent -DWAY=FetchContent -DSOURCE="$root" "$shared_folder" -DCMAKE_BUILD_TYPE=Release -G Ninja

# Builds each source file as a project of its own, with amprice from this source.
check_rust() {
    for file in lib.rs main.rs; do
        rm -rf "$scratch/project"
        mkdir -p "$scratch/project/src"
        cp "packaging/tests/rust/src/$file" "$scratch/project/src"
        sed "s|@SOURCE@|$1|" packaging/tests/rust/Cargo.toml.in >"$scratch/project/Cargo.toml"
        $cargo build --quiet --manifest-path "$scratch/project/Cargo.toml" --target-dir "$scratch/rust"
        if grep -q cbindgen "$scratch/project/Cargo.lock"; then fail "a dependent pulls in cbindgen"; fi
    done
    prices "$scratch/rust/debug/consumer"
    rm "$scratch/rust/debug/consumer"
}

crate=$scratch/crate
mkdir "$crate"
$cargo package --quiet --allow-dirty --no-verify --target-dir "$scratch/packaged"
tar -xzf "$scratch"/packaged/package/amprice-*.crate -C "$crate" --strip-components=1
packaging/tests/links.sh "$crate"
check_rust "path = \"$crate\""
echo "packaging: the crate holds"

# A bare clone of the last commit, which also serves a detached or linked checkout.
git init --quiet --bare --initial-branch=tested "$temporary/repository.git"
git -C "$temporary/repository.git" fetch --quiet --update-shallow "$root" HEAD:tested
check_rust "git = \"file://$temporary/repository.git\""
echo "packaging: the git URL holds"

# This cargo refuses to compile, and tells what it was asked. The machine may have no 32-bit libraries.
cat >"$temporary/cargo" <<END
#!/bin/sh
[ "\$1" != rustc ] || { echo "\$*" && exit 1; }
exec $cargo "\$@"
END
chmod +x "$temporary/cargo"
asks_for_i686() {
    "$@" 2>&1 | grep -q -e '--target i686-unknown-linux' || fail "with -m32, cargo builds for 64 bits in: $*"
}
if [ "$(uname -sm)" = 'Linux x86_64' ]; then
    quietly cmake -S . -B "$scratch/32 bits" -DCMAKE_C_FLAGS=-m32 -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY \
        -DAMPRICE_TESTS=OFF -DAMPRICE_CARGO="$temporary/cargo"
    asks_for_i686 cmake --build "$scratch/32 bits"
    asks_for_i686 make CFLAGS=-m32 CARGO="$temporary/cargo"
    echo "packaging: -m32 reaches cargo"
fi

# The builds below test the recipes and not the code, so they optimise little.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=1 RUSTFLAGS='--cfg amprice_portable' CARGO_TARGET_DIR=target

# The README's commands as they are written, in a checkout below another Cargo workspace.
outer=$scratch/workspace
git clone --quiet "$temporary/repository.git" "$outer/amprice"
printf '[workspace]\nresolver = "3"\n' >"$outer/Cargo.toml"
cd "$outer/amprice"
readme_command() {
    sh -c "$(grep -m 1 "^$1" README.md || echo false)"
}
quietly readme_command 'cmake -B build'
quietly readme_command 'cmake -B build'
if grep Compiling "$temporary/log"; then fail "a second build compiles again"; fi
# With CMake's cargo folder, make need not compile the library again.
mv build/cargo target
quietly readme_command 'make demo'
rm -r build
[ -z "$(git status --porcelain)" ] || fail "building, and removing build/, changes the checkout"
echo "packaging: the README's commands hold below another workspace"

# A member that depends on the checkout by its path makes it a member too.
mkdir "$outer/member"
cp -R "$root/packaging/tests/rust/src" "$outer/member"
sed 's|@SOURCE@|path = "../amprice"|' "$root/packaging/tests/rust/Cargo.toml.in" >"$outer/member/Cargo.toml"
echo 'members = ["member"]' >>"$outer/Cargo.toml"
quietly "$cargo" tree --manifest-path "$outer/Cargo.toml"
quietly make demo
echo "packaging: a member of another workspace holds"
cd "$root"

# The crate alone gives the C library.
check_cmake add_subdirectory -DWAY=add_subdirectory -DSOURCE="$crate" -DAMPRICE_CARGO_TARGET_DIR="$crate/target" \
    -DCMAKE_BUILD_TYPE=Debug
cp -R c-examples "$crate"
cp make/programs.mk "$crate/make"
cd "$crate"
quietly make demo target/make/shared/c-examples/demo install PREFIX="$scratch/from crate"
quietly target/make/shared/c-examples/demo
echo "packaging: make holds under a path with a space"

quietly "$cargo" rustc --lib --release --features c-library --crate-type cdylib
cc -Iinclude "$root/packaging/tests/c/price.c" -Ltarget/release -lamprice -Wl,-rpath,"$crate/target/release" -o price
prices ./price
echo "packaging: the plain cargo command holds"
