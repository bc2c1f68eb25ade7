/* Turns any bytes into a trial. Zeroes give an ordinary option, so that a few changed bytes give a nearly ordinary one.
 */
#ifndef DECODE_H
#define DECODE_H

#include "trial.h"

#include <float.h>
#include <stdio.h>

/* Each number takes a byte that says how to make it, and eight to make it from. */
enum { NUMBER_SIZE = 9, CHOICES_SIZE = 14, TRIAL_SIZE = CHOICES_SIZE + 26 * NUMBER_SIZE };

static double decode_number(const uint8_t **cursor, double ordinary) {
    static const double SPECIAL[] = {0,           -0.0,    1,      2,       -1,      100,     -100,     1e4,
                                     DBL_EPSILON, DBL_MIN, 5e-324, DBL_MAX, FLT_MIN, FLT_MAX, INFINITY, NAN};
    const uint8_t way = **cursor, *bytes = *cursor + 1;
    const double spread = (bytes[0] + 256 * bytes[1]) / 32768.0 - 1;
    double raw;
    float raw_single;
    memcpy(&raw, bytes, sizeof raw), memcpy(&raw_single, bytes, sizeof raw_single);
    *cursor += NUMBER_SIZE;
    switch (way % 16) {
    case 1:
        return raw;
    case 2:
        return raw_single;
    case 3:
        return SPECIAL[bytes[0] % 16];
    case 4:
        return (ordinary ? ordinary : 0.03) * pow(10, spread);
    case 5:
        return (ordinary ? ordinary : 0.03) * pow(1e9, spread);
    case 6:
        return -(ordinary ? ordinary : 0.03) * pow(100, spread);
    default:
        return ordinary;
    }
}

static trial decode(const uint8_t bytes[TRIAL_SIZE]) {
    static const double PARAMETERS[MODEL_COUNT][6] = {
        {0.2},
        {1.2, 1},
        {500, 5, 0.05, -0.05, 0.2, 1.5},
        {2.5, 1.5, 4, 20, 1, 18},
        {0.2, 0.3, -0.1, 0.2},
        {0.2, 0.3, 0.4, 8, 5},
        {2, -0.1, 0.5, 0.7, 1e9, 1},
        {0.04, 2, 0.06, 0.5, -0.6},
    };
    static const double JUMPS[JUMPS_COUNT][4] = {{0}, {0.3, -0.1, 0.2}, {0.3, 0.4, 8, 5}, {0.3, -0.3, 0.2}};
    static const double TERMS[5] = {20, 21, 0.25, 0.05, 0};
    static const double DIVIDEND_TERMS[4] = {0.04, 0.08, 0.2, 0}, PILLAR_TERMS[4] = {0.05, 0.07, 0.01, 0.002};
    const uint8_t *cursor = bytes + CHOICES_SIZE;
    trial t = {.question = bytes[0] % QUESTION_COUNT,
               .call = bytes[1] & 1,
               .single = bytes[1] % 8 >= 6,
               .model = bytes[2] % MODEL_COUNT,
               .jumps = bytes[3] < 192 ? NO_JUMPS : bytes[3] % JUMPS_COUNT,
               .damage = bytes[4] < 224 ? INTACT : bytes[4] % DAMAGE_COUNT};
    if (bytes[0] >= 240) {
        t.question = PRICE, t.fit = bytes[0] % 2 ? SURFACE_FIT : CALIBRATION;
        /* A surface refuses any other model. */
        if (t.fit == SURFACE_FIT && bytes[2] < 224) t.model = GBM;
    }
    if (bytes[5] >= 248) {
        /* Mostly invalid. */
        t.level = bytes[6] * 0x01010101u, t.steps = bytes[7] * 0x01010101u;
    } else if (bytes[5] >= 160) {
        /* Time grows with the square of the steps or faster, so only GBM's price gets them all. */
        const int is_cheap = t.model == GBM && t.jumps == NO_JUMPS && t.question == PRICE;
        t.level = 1 + bytes[6] % 4, t.steps = 2 + (bytes[8] + 256 * bytes[9]) % (is_cheap ? 999 : 8);
    } else {
        t.level = bytes[6] % 3;
    }
    for (int i = 0; i < 5; i++) t.terms[i] = decode_number(&cursor, TERMS[i]);
    for (int i = 0; i < 6; i++) t.parameters[i] = decode_number(&cursor, PARAMETERS[t.model][i]);
    t.low = decode_number(&cursor, 0.1), t.high = decode_number(&cursor, 1);
    for (int i = 0; i < 4; i++) t.jump_parameters[i] = decode_number(&cursor, JUMPS[t.jumps][i]);
    t.lists = bytes[10] < 128 ? 0 : bytes[10] < 176 ? DIVIDENDS : bytes[10] < 192 ? ESCROWED : bytes[10] % 64;
    /* Now and then a long list, about the limit of 10,000. */
    t.length = bytes[11] < 254 ? (bytes[11] + 3) % 8 : 10000 + bytes[11] % 2;
    t.odd_place = bytes[12] < 192 ? 0 : bytes[13] % 24;
    for (int i = 0; i < 4; i++) t.dividends[i] = decode_number(&cursor, DIVIDEND_TERMS[i]);
    for (int i = 0; i < 4; i++) t.pillars[i] = decode_number(&cursor, PILLAR_TERMS[i]);
    t.odd_number = decode_number(&cursor, 0.25);
    return t;
}

static void print_numbers(const char *field, const double *numbers, int count) {
    fprintf(stderr, ", .%s = {", field);
    for (int i = 0; i < count; i++) fprintf(stderr, "%.17g%s", numbers[i], i + 1 < count ? ", " : "}");
}

/* As an initialiser for the table in extremes.c. */
static void print_trial(const trial *t) {
    static const char *const MODELS[MODEL_COUNT] = {"GBM", "CEV", "NMR", "DMR", "MERTON", "KOU", "CUSTOM", "HESTON"};
    fprintf(
        stderr,
        "{.question = %s, .call = %d, .model = %s, .jumps = %d, .damage = %d, .single = %d, .level = %u, .steps = %u",
        QUESTIONS[t->question].name, t->call, MODELS[t->model], t->jumps, t->damage, t->single, t->level, t->steps);
    if (t->fit) fprintf(stderr, ", .fit = %d", t->fit);
    print_numbers("parameters", t->parameters, 6);
    if (t->jumps) print_numbers("jump_parameters", t->jump_parameters, 4);
    if (t->lists || t->fit) {
        fprintf(stderr, ", .lists = %d, .length = %d, .odd_place = %d, .odd_number = %.17g", t->lists, t->length,
                t->odd_place, t->odd_number);
        print_numbers("dividends", t->dividends, 4);
        print_numbers("pillars", t->pillars, 4);
    }
    print_numbers("terms", t->terms, 5);
    fprintf(stderr, ", .low = %.17g, .high = %.17g}\n", t->low, t->high);
}

#endif
