/* What one price costs on a Cortex-M: a line of the table in docs/firmware.md. Every price is checked too.
 * The build defines CORE, MODEL, its ROWS, the MOST_ROWS to run, and perhaps a variant and the budgets. */
#include "meter.h"
#include "row.h"

static const row TABLE[] = {
#include ROWS
};

#if defined WITH_DIVIDENDS
#define VARIANT ", two cash dividends"
#define IS_TYPICAL(r) ((r)->kind == PUT && (r)->dividends.numbers[1] > 0)
#define IS_MEASURED(r) ((r)->set <= MARKET && (r)->dividend_model == SPOT && (r)->dividends.count == 2)
#elif defined WITH_PAPER || defined WITH_RUN_TIME || defined WITH_COMPILE_TIME
#if defined WITH_PAPER
#define VARIANT ", paper m = 2, N = 100"
#elif defined WITH_RUN_TIME
#define VARIANT ", `Engine::paper(2, 20)`"
#define RUST_PUT am_run_time_put
#else
#define VARIANT ", `Paper<2, 20>`"
#define RUST_PUT am_compile_time_put
#endif
#define IS_TYPICAL(r) 1
#define IS_MEASURED(r) ((r)->set == PAPER)
#else
#define VARIANT ""
#define IS_TYPICAL(r) ((r)->set == PAPER)
#define IS_MEASURED(r) ((r)->set <= MARKET)
#endif

#ifdef RUST_PUT
/* In paper/src/lib.rs. */
am_status RUST_PUT(const double terms[6], double *price);
#endif

enum { STACK_LIMIT = 32 << 10 };

extern const char library_start[], library_end[];

static void print_cell(uint64_t count) { print_count(count), print(" | "); }

int main(void) {
    uint64_t typical_instructions = 0, most_instructions = 0;
    uint32_t typical_rows = 0, typical_stack = 0, most_stack = 0, workspace = 0, failures = 0;
    if (!is_meter_true()) return print("the meter misreads a known load\n"), verdict(0);

    for (const row *r = TABLE; r < TABLE + COUNT(TABLE) && typical_rows < MOST_ROWS; r++) {
        if (!IS_MEASURED(r)) continue;
        real price;
#ifdef RUST_PUT
        const double terms[] = {r->spot, r->strike, r->maturity, r->rate, r->dividend_yield, r->p1};

        volatile uint32_t *top = start_meter();
        const am_status status = RUST_PUT(terms, &price);
#else
        AM(model) model = model_of(MODEL, r);
        const AM(option) option = option_of(r);
#ifdef WITH_DIVIDENDS
        model = AM(model_with_dividends)(&model, ENTRIES(r->dividends));
#endif
#ifdef WITH_PAPER
        am_engine engine = am_engine_paper(2, 100);
#else
        am_engine engine = am_engine_preset(AM_FAST);
#endif
        workspace = equip(&engine, &model);

        volatile uint32_t *top = start_meter();
        const am_status status = (r->kind == CALL ? AM(call_price) : AM(put_price))(&model, &option, &engine, &price);
#endif
        const cost found = read_meter(top);

        if (!is_right(r, AM_FAST, status, price)) failures++, print_fault(r, status, price);
        if (found.instructions > most_instructions) most_instructions = found.instructions;
        if (found.stack > most_stack) most_stack = found.stack;
        if (!IS_TYPICAL(r)) continue;
        typical_rows++, typical_instructions += found.instructions;
        if (found.stack > typical_stack) typical_stack = found.stack;
    }

    const uint64_t mean_instructions = typical_instructions / typical_rows;
    const uint32_t flash = (uint32_t)(library_end - library_start);
    print("| " CORE " | " PRECISION " | "), print(MODEL_NAMES[MODEL]), print(VARIANT " | ");
    print_cell(mean_instructions), print_cell(most_instructions), print_cell(typical_stack), print_cell(most_stack);
    print_cell(workspace), print_count(flash), print(" |\n");
#ifdef MOST_INSTRUCTIONS
    if (mean_instructions > MOST_INSTRUCTIONS) failures++, print("over the budget of instructions\n");
#endif
#ifdef MOST_STACK
    if (typical_stack > MOST_STACK) failures++, print("over the budget of stack\n");
#endif
#ifdef MOST_FLASH
    if (flash > MOST_FLASH) failures++, print("over the budget of flash\n");
#endif
    if (most_stack > STACK_LIMIT) failures++, print("over the limit on the stack\n");
    return verdict(failures == 0 && typical_rows > 0 && flash > 0);
}
