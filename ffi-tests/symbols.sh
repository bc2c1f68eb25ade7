#!/bin/sh
# What the libraries define and need. Usage: symbols.sh ARCHIVE SHARED_LIBRARY, from the project's root.
set -eu
archive=$1
shared=$2
nm=${NM:-nm}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "symbols.sh: $1" >&2
    exit 1
}

compile() {
    eval "${CC:-cc} -Iinclude \"\$@\""
}

# Mach-O puts an underscore before each name. ELF keeps a shared library's names in a table of their own.
case $shared in
*.dylib) underscore=_ dynamic=-g ;;
*) underscore='' dynamic=-D ;;
esac

# Usage: names TYPES NM_ARGUMENT...
names() {
    types=$1
    shift
    "$nm" -gP "$@" | awk -v types="$types" '$2 ~ types { print $1 }' | sed "s/^$underscore//" | sort -u
}

# Both libraries export the header's functions and nothing else.
compile -E -P include/amprice.h | grep -Eo 'am_[a-z0-9_]+\(' | tr -d '(' | sort -u >"$scratch/declared"
grep -qx am_put_price "$scratch/declared" || fail "found no function in the header"
defined='^[A-TV-Z]$'
names "$defined" "$archive" | diff "$scratch/declared" - || fail "the archive's exports are not the header's"
names "$defined" $dynamic "$shared" | diff "$scratch/declared" - || fail "the shared library's exports are not the header's"

# No panic and no allocator is reachable: the panic handler calls abort, and the archive needs only these functions.
names '^U$' "$archive" >"$scratch/needed"
grep -qx memcpy "$scratch/needed" || fail "cannot tell what the archive needs"
if grep -Evx 'mem(cpy|move|set|cmp|set_pattern16)|bcmp|_*bzero|getauxval|_GLOBAL_OFFSET_TABLE_|_+chkstk_darwin' "$scratch/needed" >&2; then
    objdump -drC "$archive" | awk '/>:$/ { caller = $0 } /(R_|RELOC).*(panic|_fail)/ { print caller }' | sort -u >&2
    fail "the C library is reachable, or a panic from the functions above"
fi

if [ -n "$underscore" ]; then
    echo "symbols: exports, no panic and no allocator all hold"
    exit
fi

readelf -d "$shared" | grep -q 'SONAME.*libamprice\.so\.0]' || fail "the shared library's soname has changed"

# The host's libm is not shadowed, even when the archive comes first.
cat >"$scratch/host.c" <<'END'
#include <amprice.h>
#include <math.h>
int main(int count, char **words) { return sqrt(count) + fmod(count, 2) + floor(count / 3.) > *am_version() + **words; }
END
compile -fno-builtin "$scratch/host.c" "$archive" -lm -o "$scratch/host"
for name in sqrt fmod floor; do
    readelf -W --dyn-syms "$scratch/host" | grep -q "UND $name@" || fail "$name does not come from the host's libm"
done

# Usage: links MODEL ENGINE WANTED UNWANTED. A program with this model and engine has code from a module that matches
# WANTED, and none from one that matches UNWANTED.
links() {
    cat >"$scratch/small.c" <<END
#include <amprice.h>
int main(void) {
    static const am_dividend dividend = {0.5, 1, 0};
    am_model gbm = am_model_gbm(0.2), model = $1;
    am_engine engine = $2;
    am_option option = am_option_new(40, 40, 1, 0.05, 0);
    double price;
    return am_put_price(&model, &option, &engine, &price);
}
END
    compile "$scratch/small.c" "$archive" -Wl,--gc-sections -o "$scratch/small"
    # Identical tiny functions are merged under one of their names, so only those of 100 bytes or more count.
    readelf -sW "$scratch/small" | awk '$4 == "FUNC" && length($3) > 2' | c++filt >"$scratch/linked"
    grep -Eq "$3" "$scratch/linked" || fail "$1 with $2 has nothing named $3"
    if grep -E "$4" "$scratch/linked" >&2; then fail "$1 with $2 links the functions above"; fi
}
preset='am_engine_preset(AM_FAST)'
one_factor='solvers::grid::'
links gbm "$preset" black_scholes:: "$one_factor|two_factor::|paper::|scheduled::"
links 'am_model_with_dividends(&gbm, &dividend, 1)' "$preset" scheduled:: 'two_factor::|paper::'
links 'am_model_cev(0.2, 1)' "$preset" "$one_factor" 'two_factor::|paper::'
links 'am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.1)' "$preset" two_factor:: paper::
links gbm 'am_engine_paper(2, 9)' paper:: scheduled::
echo "symbols: exports, libm, no panic, no allocator and unused solvers all hold"
