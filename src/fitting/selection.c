#include "selection.h"

#include "likelihood.h"
#include "regression.h"

enum { MAX_ROWS = 100 }; /* that the choice looks at */
/* Polynomials need this many more nodes than functions. With fewer, a small error may be luck. */
enum { SPARE_NODES = 5 };
/* Kriging's error is taken as this much larger, as its kernel was tuned to the same nodes. */
#define KRIGING_HANDICAP 1.1

/* The best recipe so far, and the sum of its nodes' squared errors. */
struct choice {
    struct recipe recipe;
    double error;
};

static void consider(struct choice *best, struct recipe recipe, double error)
{
    if (error < best->error) *best = (struct choice){recipe, error};
}

static struct matrix copy_of(struct arena *arena, struct matrix packed)
{
    const struct matrix copy = arena_host_matrix(arena, packed.rows, packed.columns);
    if (copy.data)
        memcpy(copy.data, packed.data, (size_t)(copy.rows * copy.columns) * sizeof(double));
    return copy;
}

static void try_kriging(struct choice *best, struct recipe recipe, const struct data *d,
                        struct arena *arena)
{
    const int64_t n = d->parts.columns;
    struct kriging k = kriging_create(arena, n, d->points.rows);
    const struct matrix residual = copy_of(arena, d->parts);
    double *room = arena_host(arena, max64(n, residual.rows), sizeof *room), error = 0;
    if (!arena_ready(arena)) return;
    kriging_factor_surely(&k, &recipe.kernel, d->points);
    kriging_solve(&k, residual, room);
    kriging_precisions(&k, room);
    for (int64_t i = 0; i < n; i++)
        error += data_error(d, i, &AT(residual, 0, i), 1 / room[i], NULL);
    consider(best, recipe, KRIGING_HANDICAP * KRIGING_HANDICAP * error);
}

/* Adds one function after another, until two more degrees have brought nothing. */
static void try_polynomials(struct choice *best, struct recipe recipe, const struct data *d,
                            const struct polynomials *polynomials, struct arena *arena)
{
    const int64_t n = d->parts.columns;
    struct regression r = regression_create(arena, n, min64(polynomials->count, n));
    const struct matrix residual = copy_of(arena, d->parts),
                        part = arena_host_matrix(arena, residual.rows, 1);
    if (!arena_ready(arena)) return;
    for (int64_t i = 0; i < n; i++)
        polynomials_at(polynomials, &AT(d->points, 0, i), r.values.columns, &AT(r.values, i, 0), n);
    double lowest = INFINITY;
    for (int degree = 0; r.count < r.values.columns && 4 * r.rank < 3 * n &&
                         r.rank + SPARE_NODES < n &&
                         polynomials->functions[r.count].degree <= degree + 2;) {
        if (!work_goes_on(arena->backend, "fitting", NAN)) return;
        if (!regression_add(&r)) continue;
        const struct matrix q = columns_of(r.q, r.count - 1, 1);
        host_product(part, 0, 1, residual, false, q);
        host_product_by_rows(residual, 1, -1, part, q);
        double error = 0;
        for (int64_t i = 0; i < n; i++)
            error += r.leverage[i] > 1 - 1e-6
                         ? INFINITY
                         : data_error(d, i, &AT(residual, 0, i), 1 / (1 - r.leverage[i]), NULL);
        if (error < lowest) degree = polynomials->functions[r.count - 1].degree;
        lowest = fmin(lowest, error);
        recipe.functions = r.count;
        consider(best, recipe, error);
    }
}

void fit_select(struct fit *f, struct sample sample, struct matrix points)
{
    struct choice best = {.recipe.calibration = 1, .error = INFINITY};
    bool may_scale = false;
    for (int scaled = 0; scaled <= may_scale; scaled++) {
        struct arena arena = {.backend = f->arena.backend};
        const struct data d = data_create(&arena, sample_thinned(sample, MAX_ROWS), points, scaled);
        if (arena_ready(&arena) && d.parts.columns >= FEWEST_NODES) {
            may_scale = data_may_scale(&d);
            kernel_train(&f->trained[scaled], d.points,
                         rows_of(d.parts, !scaled, d.parts.rows - !scaled), arena.backend);
            const struct recipe recipe = {0, scaled, f->trained[scaled], 1};
            try_polynomials(&best, recipe, &d, f->polynomials, &arena);
            try_kriging(&best, recipe, &d, &arena);
        }
        arena_free(&arena);
    }
    f->recipe = best.recipe;
    fit_build(f, sample, points);
}
