/* All that a Cortex-M needs to run main(): start-up, and output and exit through Arm's semihosting. */
#include "print.h"

#include <stdint.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88)

enum { WRITE_CHARACTER = 0x03, EXIT = 0x18, APPLICATION_EXIT = 0x20026, RUN_TIME_ERROR = 0x20023 };

extern char bss_start[], bss_end[];
int main(void);

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

int putchar(int character) {
    semihost(WRITE_CHARACTER, (uintptr_t)&character);
    return character;
}

void reset(void) {
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= 0xFu << 20;
    __asm__ volatile("dsb; isb" ::: "memory");
#endif
    for (char *byte = bss_start; byte < bss_end; byte++) *byte = 0;
    semihost(EXIT, main() == 0 ? APPLICATION_EXIT : RUN_TIME_ERROR);
}

static void fault(void) {
    print("fault\n");
    semihost(EXIT, RUN_TIME_ERROR);
}

void system_tick(void) __attribute__((weak, alias("fault")));

/* The linker script puts the initial stack pointer first. */
__attribute__((section(".vectors"), used)) static void (*const VECTORS[])(void) = {reset, fault,
                                                                                   fault, [14] = system_tick};
