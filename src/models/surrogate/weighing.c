/* The weights of auto's solves in another member's particles and portrait. */
#include "auto.h"
#include "fitting/selection.h"

enum { WEIGHING_ROWS = 100 }; /* to which the weights are fitted */

/* Fits some of the `size` rows from `first` on, which recur `count` times, `period` rows apart. */
static void fit_weighing(struct auto_model *a, int which, int64_t first, int64_t size,
                         int64_t count, int64_t period)
{
    const struct surrogate *s = &a->surrogate;
    struct fit *fit = &a->weighing[which];
    struct arena arena = {.backend = s->arena.backend};
    const struct matrix some = arena_host_matrix(&arena, WEIGHING_ROWS, s->nodes);
    for (int64_t i = 0; some.data && i < some.rows; i++) {
        /* The golden ratio spreads the rows evenly, whatever their pattern. */
        const int64_t row = first + evenly_spaced(i, some.rows, count) * period +
                            (int64_t)(fmod(0.6180339887498949 * (double)i, 1) * (double)size);
        for (int64_t k = 0; k < s->nodes; k++) AT(some, i, k) = AT(s->records, row, k);
    }
    fit->arena.backend = arena.backend;
    fit->polynomials = &s->polynomials;
    /* Pooled data are never scaled, so the weights sum to 1, which keeps a distribution's mass. */
    if (some.data)
        fit_select(
            fit,
            (struct sample){FIT_VALUE, which != FIELD_FIT, some, .counted = some.rows, .skip = 1},
            columns_of(s->points, 0, s->nodes));
    arena_free(&arena);
}

/* The rows of a portrait that one of the weighing fits is for. */
static struct share part_of_portrait(const struct problem *problem, int which)
{
    const int64_t points = field_points(&problem->plasma->grid), bins = problem->portraits->bins;
    if (which == FIELD_FIT) return (struct share){0, points, 0};
    return (struct share){
        points + (which - FIRST_DISTRIBUTION_FIT) * bins,
        which - FIRST_DISTRIBUTION_FIT < problem->plasma->species_count ? bins : 0, 0};
}

void auto_fit_weighings(struct auto_model *a)
{
    const struct problem *problem = &a->solves.model.problem;
    const int64_t times = a->surrogate.times, particles = portrait_row(problem, times);
    fit_weighing(a, STATE_FIT, particles, record_size(problem) - particles, 1, 0);
    for (int which = FIELD_FIT; which < WEIGHING_FITS && has_portraits(problem->portraits);
         which++) {
        const struct share part = part_of_portrait(problem, which);
        if (part.count)
            fit_weighing(a, which, portrait_row(problem, 0) + part.first, part.count, times,
                         portrait_size(problem));
    }
}

void auto_blend(const struct auto_model *a, const double *point, int64_t slot, double *weights,
                double *portrait)
{
    const struct problem *problem = &a->solves.model.problem;
    const struct surrogate *s = &a->surrogate;
    for (int which = FIELD_FIT; which < WEIGHING_FITS; which++) {
        const struct share part = part_of_portrait(problem, which);
        if (!part.count) continue;
        fit_weights(&a->weighing[which], point, s->nodes, weights, weights + s->nodes);
        blend_columns(
            columns_of(rows_of(s->records, portrait_row(problem, slot) + part.first, part.count), 0,
                       s->nodes),
            weights, portrait + part.first);
    }
}
