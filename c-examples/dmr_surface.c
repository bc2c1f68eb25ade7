/* The exercise boundary of a put under double mean reversion, over time and the mean level, as CSV.
 * The parameters and the grid are those of Chen and Zhang's figure. */
#include <amprice.h>
#include <stdio.h>
#include <stdlib.h>

enum { TIMES = 20, LEVELS = 100 };

int main(void) {
    am_model model = am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.25);
    am_option option = am_option_new(0.4, 0.4, 0.5, 0.0488, 0);
    static double times[TIMES], levels[LEVELS], surface[TIMES * LEVELS];
    for (int i = 0; i < TIMES; i++) times[i] = option.maturity * (i / (TIMES - 1.0));
    for (int j = 0; j < LEVELS; j++) levels[j] = j / (LEVELS - 1.0);

    /* Two factors need more memory than the stack gives. */
    am_engine engine = am_engine_preset(AM_FAST);
    size_t size = am_workspace_size(&model, &engine);
    void *workspace = malloc(size);
    am_status status = am_engine_set_workspace(&engine, workspace, size);
    if (status == AM_OK)
        status = am_put_boundary_surface(&model, &option, &engine, times, TIMES, levels, LEVELS, surface);
    free(workspace);
    if (status != AM_OK) {
        fprintf(stderr, "%s\n", am_status_message(status));
        return EXIT_FAILURE;
    }

    puts("time,level,boundary");
    for (int i = 0; i < TIMES; i++)
        for (int j = 0; j < LEVELS; j++) printf("%.4f,%.4f,%.5f\n", times[i], levels[j], surface[i * LEVELS + j]);
    return EXIT_SUCCESS;
}
