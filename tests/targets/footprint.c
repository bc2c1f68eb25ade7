/* What one price costs on a Cortex-M: a line of the table in docs/firmware.md. Every price is checked too.
 * The build defines CORE, MODEL, its ROWS, the MOST_ROWS to run, and perhaps the budgets. */
#include "meter.h"
#include "row.h"

static const row TABLE[] = {
#include ROWS
};

extern const char library_start[], library_end[];

static void print_cell(uint64_t count) { print_count(count), print(" | "); }

int main(void) {
    uint64_t paper_instructions = 0, most_instructions = 0;
    uint32_t paper_rows = 0, paper_stack = 0, most_stack = 0, workspace = 0, failures = 0;
    if (!is_meter_true()) return print("the meter misreads a known load\n"), verdict(0);

    for (const row *r = TABLE; r < TABLE + COUNT(TABLE) && r - TABLE < MOST_ROWS; r++) {
        if (r->set > MARKET) continue;
        const AM(model) model = model_of(MODEL, r);
        const AM(option) option = option_of(r);
        am_engine engine = am_engine_preset(AM_FAST);
        real price;
        workspace = equip(&engine, &model);

        volatile uint32_t *top = start_meter();
        const am_status status = (r->kind == CALL ? AM(call_price) : AM(put_price))(&model, &option, &engine, &price);
        const cost found = read_meter(top);

        if (!is_right(r, AM_FAST, status, price)) failures++, print_fault(r, status, price);
        if (found.instructions > most_instructions) most_instructions = found.instructions;
        if (found.stack > most_stack) most_stack = found.stack;
        if (r->set != PAPER) continue;
        paper_rows++, paper_instructions += found.instructions;
        if (found.stack > paper_stack) paper_stack = found.stack;
    }

    const uint64_t mean_instructions = paper_instructions / paper_rows;
    const uint32_t flash = (uint32_t)(library_end - library_start);
    print("| " CORE " | " PRECISION " | "), print(MODEL_NAMES[MODEL]), print(" | ");
    print_cell(mean_instructions), print_cell(most_instructions), print_cell(paper_stack), print_cell(most_stack);
    print_cell(workspace), print_count(flash), print(" |\n");
#ifdef MOST_INSTRUCTIONS
    if (mean_instructions > MOST_INSTRUCTIONS || paper_stack > MOST_STACK || flash > MOST_FLASH)
        failures++, print("over budget\n");
#endif
    return verdict(failures == 0 && flash > 0);
}
