#!/bin/sh
# What the libraries define and need. Usage: symbols.sh LIBRARY_FOLDER, from the project's root.
set -eu
archive=$1/libamprice.a
shared=$1/libamprice.so
cc=${CC:-cc}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "symbols.sh: $1" >&2
    exit 1
}

defined() {
    readelf -W "$@" | awk '$5 ~ /GLOBAL|WEAK/ && $7 != "UND" { print $8 }' | sort -u
}

# Both libraries export the header's functions and nothing else.
$cc -E -P include/amprice.h | grep -o '\bam_[a-z0-9_]*(' | tr -d '(' | sort -u >"$scratch/declared"
grep -qx am_put_price "$scratch/declared" || fail "found no function in the header"
defined --syms "$archive" | diff "$scratch/declared" - || fail "the archive's exports are not the header's"
defined --dyn-syms "$shared" | diff "$scratch/declared" - || fail "the shared library's exports are not the header's"
readelf -d "$shared" | grep -q 'SONAME.*libamprice\.so\.[0-9]' || fail "the shared library has no soname"

# The host's libm is not shadowed, even when the archive comes first.
cat >"$scratch/host.c" <<'END'
#include <amprice.h>
#include <math.h>
int main(int count, char **words) { return sqrt(count) + fmod(count, 2) + floor(count / 3.) > *am_version() + **words; }
END
$cc -fno-builtin -Iinclude "$scratch/host.c" "$archive" -lm -o "$scratch/host"
for name in sqrt fmod floor; do
    readelf -W --dyn-syms "$scratch/host" | grep -q "UND $name@" || fail "$name does not come from the host's libm"
done

# No panic and no allocator is reachable: the panic handler calls abort, and the whole archive links
# with no C library but these functions. A program that does call abort shows that the link can fail.
link_alone() {
    $cc -shared -nostdlib -Wl,-z,defs,--whole-archive "$archive" "$@" -o "$scratch/alone.so" \
        -Wl,--defsym=memcpy=0,--defsym=memmove=0,--defsym=memset=0,--defsym=memcmp=0,--defsym=bcmp=0,--defsym=getauxval=0
}
if ! link_alone; then
    objdump -drC "$archive" | awk '/>:$/ { caller = $0 } /R_.*(panic|_fail)/ { print caller }' | sort -u >&2
    fail "the C library is reachable, or a panic from the functions above"
fi
echo 'void abort(void); void control(void) { abort(); }' >"$scratch/control.c"
if link_alone -fPIC "$scratch/control.c" 2>/dev/null; then fail "the link accepts a call to abort"; fi

# A program links only the solvers that it calls.
solvers_of() {
    cat >"$scratch/small.c" <<END
#include <amprice.h>
int main(void) {
    am_model model = $1;
    am_engine engine = $2;
    am_option option = am_option_new(40, 40, 1, 0.05, 0);
    double price;
    return am_put_price(&model, &option, &engine, &price);
}
END
    $cc -Iinclude "$scratch/small.c" "$archive" -Wl,--gc-sections -o "$scratch/small"
    # Identical tiny functions are merged under one of their names, so only those of 100 bytes or more count.
    readelf -sW "$scratch/small" | awk '$4 == "FUNC" && length($3) > 2' | c++filt |
        grep -oP 'solvers::\K(collocation|front|recursion|two_factor)\b' | sort -u | xargs
}
[ "$(solvers_of 'am_model_gbm(0.2)' 'am_engine_preset(AM_FAST)')" = collocation ] || fail "GBM links another solver"
solvers_of 'am_model_gbm(0.2)' 'am_engine_paper(2, 9)' | grep -q recursion || fail "solvers cannot be told by name"
case $(solvers_of 'am_model_cev(0.2, 1)' 'am_engine_preset(AM_FAST)') in
*recursion* | *two_factor*) fail "CEV links another solver" ;;
esac
echo "symbols: exports, libm, no panic, no allocator and unused solvers all hold"
