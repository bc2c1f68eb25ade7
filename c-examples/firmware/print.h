/* Output with no printf, which would bring in a heap and double-precision arithmetic. */
#ifndef PRINT_H
#define PRINT_H

#include <stdint.h>

int putchar(int character);

static inline void print(const char *text) {
    while (*text) putchar(*text++);
}

/* With commas between the thousands. */
static inline void print_count(uint64_t count) {
    char digits[20];
    int length = 0;
    do digits[length++] = (char)('0' + count % 10);
    while (count /= 10);
    while (length--) {
        putchar(digits[length]);
        if (length > 0 && length % 3 == 0) putchar(',');
    }
}

/* To four places. */
static inline void print_number(float number) {
    if (number < 0) putchar('-'), number = -number;
    if (!(number < 4e5f)) {
        print("(out of range)");
        return;
    }
    const uint32_t units = (uint32_t)(number * 1e4f + 0.5f);
    print_count(units / 10000);
    putchar('.');
    for (uint32_t place = 1000; place > 0; place /= 10) putchar((int)('0' + units / place % 10));
}

/* The last line of a program's output, and its exit status. */
static inline int verdict(int has_passed) {
    print(has_passed ? "passed\n" : "FAILED\n");
    return !has_passed;
}

#endif
