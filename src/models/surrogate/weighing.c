/* The weights of auto's solves in another member's state and wide diagnostics. */
#include "auto.h"
#include "fitting/selection.h"

enum { WEIGHING_ROWS = 100 }; /* to which the weights are fitted */

/* Fits some of the `size` rows from `first` on, which recur `count` times, `period` rows apart. */
static void fit_weighing(struct auto_model *a, struct fit *fit, bool pooled, int64_t first,
                         int64_t size, int64_t count, int64_t period)
{
    const struct surrogate *s = &a->surrogate;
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
        fit_select(fit, (struct sample){FIT_VALUE, pooled, some, .counted = some.rows, .skip = 1},
                   columns_of(s->points, 0, s->nodes));
    arena_free(&arena);
}

void auto_fit_weighings(struct auto_model *a)
{
    const struct problem *problem = &a->solves.model.problem;
    const struct wide_layout wide = wide_layout(problem);
    const int64_t times = a->surrogate.times, state = wide_row(problem, times);
    fit_weighing(a, &a->state_fit, true, state, record_size(problem) - state, 1, 0);
    for (int k = 0; k < wide.count; k++) {
        const struct wide_entry *entry = &wide.entries[k];
        fit_weighing(a, &a->wide_fits[k], entry->keeps_sum, wide_row(problem, 0) + entry->first,
                     entry->axis.points, times, wide.size);
    }
}

void auto_blend(const struct auto_model *a, const double *point, int64_t slot, double *weights,
                double *values)
{
    const struct problem *problem = &a->solves.model.problem;
    const struct surrogate *s = &a->surrogate;
    const struct wide_layout wide = wide_layout(problem);
    const struct matrix nodes = columns_of(s->records, 0, s->nodes);
    for (int k = 0; k < wide.count; k++) {
        const struct wide_entry *entry = &wide.entries[k];
        fit_weights(&a->wide_fits[k], point, s->nodes, weights, weights + s->nodes);
        blend_columns(rows_of(nodes, wide_row(problem, slot) + entry->first, entry->axis.points),
                      weights, values + entry->first);
    }
}
