#!/bin/sh
# Prints reference tables as C initialisers for the `row` of row.h. Usage: initialisers.sh TABLE.csv...
set -eu
awk -F, '
    FNR == 1 { split($0, columns); next }
    {
        printf "{"
        for (i = 1; i <= NF; i++) {
            if ($i ~ /:/) {
                entries = gsub(/;/, ", ", $i) + 1
                gsub(/:/, ", ", $i)
                $i = "{(const real[]){" $i "}, " entries "}"
            } else {
                $i = toupper($i)
            }
            if ($i != "") printf ".%s = %s, ", columns[i], $i
        }
        print "},"
    }' "$@"
