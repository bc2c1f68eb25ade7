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

# The modules of models and solvers that an image has code from. A mangled name gives each part's length first.
# Identical functions are kept once, under any of their names, so stubs and the models' coefficients do not count.
parts() {
    readelf -sW "$folder/$1" | awk '$4 == "FUNC" && $3 > 32 && $8 !~ /Coefficients/ { print $8 }' |
        grep -oE '6models(3gbm|3cev|3nmr|3dmr|6custom|14jump_diffusion)|7solvers(11collocation|5front|9recursion|10two_factor)' |
        sed -E 's/^[0-9]+[a-z]+[0-9]+//' | sort -u | xargs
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
f32-gbm collocation gbm
f64-gbm collocation gbm
f32-cev cev front
f64-cev cev front
f32-nmr front nmr
f64-nmr front nmr
END
done
echo "symbols: sealed, no panic, no heap, no f64 in f32, and only the models and engines called"
