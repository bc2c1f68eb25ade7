/* Counts the instructions and the stack that a call takes on a Cortex-M under `qemu-system-arm -icount shift=0`, where
 * an instruction lasts a nanosecond. SysTick runs at MEGAHERTZ. */
#ifndef METER_H
#define METER_H

#include <stdint.h>

#define TICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define TICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define TICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define PAINT 0xA5C3E187u

enum { TICK_PERIOD = 1 << 24, COUNT_WITH_INTERRUPT_ON_CORE_CLOCK = 7 };

extern uint32_t stack_bottom[];
static volatile uint32_t periods;

void system_tick(void) { periods++; }

typedef struct {
    uint64_t instructions;
    uint32_t stack;
} cost;

/* Both halves are inlined, so that the stack is measured from the frame that makes the call. */
__attribute__((always_inline)) static inline volatile uint32_t *start_meter(void) {
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (volatile uint32_t *word = stack_bottom; word < top; word++) *word = PAINT;
    TICK_CONTROL = 0, TICK_RELOAD = TICK_PERIOD - 1, TICK_VALUE = 0, periods = 0;
    TICK_CONTROL = COUNT_WITH_INTERRUPT_ON_CORE_CLOCK;
    return top;
}

__attribute__((always_inline)) static inline cost read_meter(volatile uint32_t *top) {
    const uint32_t ticks = (TICK_PERIOD - TICK_VALUE) % TICK_PERIOD;
    TICK_CONTROL = 0;
    volatile uint32_t *deepest = stack_bottom;
    while (deepest < top && *deepest == PAINT) deepest++;
    return (cost){((uint64_t)periods * TICK_PERIOD + ticks) * 1000 / MEGAHERTZ, 4 * (uint32_t)(top - deepest)};
}

/* Whether the meter reads a known load: 100,000 instructions, to within a tick or two, and 16 bytes. */
static inline int is_meter_true(void) {
    uint32_t turns = 25000;
    volatile uint32_t *top = start_meter();
    __asm__ volatile(".syntax unified\n1: push {r0-r3}; add sp, #16; subs %0, #1; bne 1b" : "+l"(turns)::"cc");
    const cost found = read_meter(top);
    return found.instructions > 99850 && found.instructions < 100150 && found.stack == 16;
}

#endif
