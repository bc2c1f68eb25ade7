/* Assertions for C and C++. A test program ends with `return verdict();`. */
#ifndef CHECK_H
#define CHECK_H

#include <amprice.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) check_near(!!(condition), 1, 0, #condition, __FILE__, __LINE__)
#define CHECK_STATUS(call, expected) check_near(call, expected, 0, #call, __FILE__, __LINE__)
#define CHECK_OK(call) check_near(call, AM_OK, 0, #call, __FILE__, __LINE__)
#define CHECK_NEAR(found, expected, tolerance) check_near(found, expected, tolerance, #found, __FILE__, __LINE__)

static int checks, failures;
/* Names the case that a loop is on. */
static const char *subject = "";

static inline void check_near(double found, double expected, double tolerance, const char *text, const char *file,
                              int line) {
    checks++;
    if (found == expected || fabs(found - expected) <= tolerance) return;
    failures++;
    fprintf(stderr, "%s:%d: %s: %s is %.12g, not %.12g\n", file, line, subject, text, found, expected);
}

static inline int verdict(void) {
    printf("%d checks, %d failed\n", checks, failures);
    return checks > 0 && failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* The engine with exactly the workspace that the model needs, misaligned and uninitialised. The next call frees it. */
static inline am_engine *equipped(const am_model *model, am_engine method) {
    static am_engine engine;
    static char *bytes;
    size_t size = am_workspace_size(model, &method);
    free(bytes);
    bytes = (char *)malloc(size + 1);
    engine = method;
    am_engine_set_workspace(&engine, bytes + 1, size);
    return &engine;
}

#endif
