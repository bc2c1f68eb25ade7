#!/bin/sh
# What firmware images hold. Usage: symbols.sh FOLDER..., each with one core's archive and images.
set -eu

fail() {
    echo "symbols.sh: $folder: $1" >&2
    exit 1
}

symbols() {
    readelf -sW "$folder/$1" | awk '$4 ~ /FUNC|OBJECT/ { print $8 }'
}

# In software or in the FPU.
has_double_arithmetic() {
    symbols "$1" | grep -qE '^__aeabi_(c?d|.*2d$)|^__[a-z]*df' || arm-none-eabi-objdump -d "$folder/$1" | grep -q '\.f64'
}

# The models and solvers that an image has code from. Identical functions are kept once, under any of their names, so
# short ones and the models' coefficients do not count.
parts() {
    arm-none-eabi-nm -SC -t d "$folder/$1" | awk '$3 == "t" && $2 > 100 && !/Coefficients/' |
        grep -oE 'models::(gbm|cev|nmr|dmr|heston|custom|jump_diffusion)|black_scholes(::scheduled)?|grid::([a-z]+_factor|jumps)|amprice::paper' |
        sed 's/.*:://' | sort -u | xargs
}

for folder in "$@"; do
    # The panic handler calls abort, so this also shows that no panic is reachable.
    needed=$(readelf -sW "$folder/libamprice.a" | awk '$7 == "UND" { print $8 }' | xargs)
    [ -z "$needed" ] || fail "the archive needs $needed"
    foreign=$(readelf -sW "$folder/libamprice.a" | awk '$5 ~ /GLOBAL|WEAK/ && $8 !~ /^am_/ { print $8 }' | xargs)
    [ -z "$foreign" ] || fail "the archive exports $foreign"

    has_double_arithmetic f64-gbm.elf || fail "double-precision arithmetic cannot be told"
    symbols every-f32.elf | grep -qx am_model_nmr_f32 || fail "every-f32.elf lacks a function"
    if has_double_arithmetic every-f32.elf; then fail "an _f32 function does double-precision arithmetic"; fi
    if symbols every-f32.elf | grep -qE 'malloc|sbrk'; then fail "the example has a heap"; fi

    while read -r image expected; do
        [ "$(parts "$image.elf")" = "$expected" ] || fail "$image.elf holds '$(parts "$image.elf")', not '$expected'"
    done <<END
f32-gbm black_scholes gbm
f64-gbm black_scholes gbm
f32-dividends black_scholes gbm one_factor scheduled
f32-cev cev one_factor
f64-cev cev one_factor
f32-nmr nmr one_factor
f64-nmr nmr one_factor
END
done
echo "symbols: sealed, no panic, no heap, no f64 in f32, and only the models and engines called"
