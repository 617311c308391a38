#include "fit.h"

#include "regression.h"

/* These two find the coefficients, and for each node the residual and the factor that makes it the
 * residual of a prediction from the others. */

static void solve_polynomials(struct fit *f, struct arena *temporary, struct matrix residual,
                              double *gains)
{
    const struct data *d = &f->data;
    const int64_t n = d->points.columns, m = f->recipe.functions;
    struct regression r = regression_create(temporary, n, m);
    f->inverse = arena_host_matrix(&f->arena, m, n);
    f->orthogonal = r.map = arena_host_matrix(&f->arena, m, m);
    if (!arena_ready(temporary)) return;
    for (int64_t i = 0; i < n; i++)
        polynomials_at(f->polynomials, &AT(d->points, 0, i), m, &AT(r.values, i, 0), n);
    while (r.count < m) regression_add(&r);
    regression_invert(&r, f->inverse);
    host_product_by_rows(f->coefficients, 0, 1, d->parts, f->inverse);
    host_product_by_rows(residual, 1, -1, f->coefficients, r.values);
    for (int64_t i = 0; i < n; i++) gains[i] = 1 / fmax(1e-6, 1 - r.leverage[i]);
}

static void solve_kriging(const struct fit *f, struct matrix residual, double *gains)
{
    const int64_t n = residual.columns;
    kriging_solve(&f->kriging, residual, &AT(f->coefficients, 0, n));
    memcpy(f->coefficients.data, residual.data, (size_t)(residual.rows * n) * sizeof(double));
    kriging_precisions(&f->kriging, gains);
    for (int64_t i = 0; i < n; i++) gains[i] = 1 / gains[i];
}

static double mean_spacing(const struct fit *f, double *squares)
{
    const int64_t n = f->data.points.columns;
    double sum = 0;
    for (int64_t i = 0; i < n; i++) {
        double nearest = INFINITY;
        kriging_distances(&f->kriging, columns_of(f->data.points, i, 1),
                          packed_matrix(squares, 1, n));
        for (int64_t k = 0; k < n; k++)
            nearest = k != i && squares[k] < nearest ? squares[k] : nearest;
        sum += nearest;
    }
    return sum / (double)n + 1e-30;
}

void fit_build(struct fit *f, struct sample sample, struct matrix points)
{
    arena_free(&f->arena);
    f->coefficients = (struct matrix){0};
    f->data = data_create(&f->arena, sample, points, f->recipe.scaled);
    const struct matrix parts = f->data.parts;
    const int64_t n = parts.columns;
    if (n < FEWEST_NODES) return;
    struct arena temporary = {.backend = f->arena.backend};
    const struct matrix residual = arena_host_matrix(&temporary, parts.rows, n);
    double *gains = arena_host(&temporary, n, sizeof *gains),
           *misses = arena_host(&temporary, max64(n, parts.rows), sizeof *misses);
    f->kriging = kriging_create(&f->arena, n, points.rows);
    f->errors = arena_host(&f->arena, n, sizeof *f->errors);
    f->coefficients =
        arena_host_matrix(&f->arena, parts.rows, f->recipe.functions ? f->recipe.functions : n + 1);
    if (arena_ready(&temporary)) {
        kriging_factor_surely(&f->kriging, &f->recipe.kernel, f->data.points);
        f->spacing = mean_spacing(f, misses);
        memcpy(residual.data, parts.data, (size_t)(parts.rows * n) * sizeof(double));
        if (f->recipe.functions)
            solve_polynomials(f, &temporary, residual, gains);
        else
            solve_kriging(f, residual, gains);
    }
    for (int64_t i = 0; arena_ready(&temporary) && i < n; i++) {
        const double variance = gains[i]; /* of that prediction, as it happens */
        f->errors[i] = data_error(&f->data, i, &AT(residual, 0, i), gains[i], misses) / variance;
        for (int64_t t = 1; t < parts.rows; t++) AT(parts, t, i) = pow(misses[t - 1], 2) / variance;
    }
    if (!arena_ready(&temporary)) f->coefficients = (struct matrix){0};
    arena_free(&temporary);
}
