/* A fit's values and errors at new points, and the calibration of those errors. */
#include "base/ascending.h"
#include "base/widest.h"
#include "fit.h"
#include "outputs/statistics.h"
#include "regression.h"

#include <omp.h>
#include <stdlib.h>

/* Points are taken in tiles of this many, whatever the number of threads. */
enum { TILE = 128 };

/* Room for the work on a tile of points. Each matrix has a row for each point. */
struct tile {
    struct matrix nearness;  /* to each node: at first the squared distance, and then a weight */
    struct matrix functions; /* that the coefficients multiply */
    struct matrix parts, squares, orthonormal;
    double strengths[TILE], variances[TILE];
};

static struct tile tile_create(struct arena *arena, const struct fit *f, int64_t points,
                               int64_t parts)
{
    struct tile t = {.nearness = arena_host_matrix(arena, min64(TILE, points), fit_nodes(f))};
    t.functions = arena_host_matrix(arena, t.nearness.rows, f->coefficients.columns);
    t.orthonormal = arena_host_matrix(arena, t.nearness.rows, f->recipe.functions);
    t.parts = arena_host_matrix(arena, t.nearness.rows, parts);
    t.squares = arena_host_matrix(arena, t.nearness.rows, parts);
    return t;
}

/* Finds the functions at the points, the strengths of scaled data, and the distances if they are
 * `wanted`. */
static void tile_fill(struct tile *t, const struct fit *f, struct matrix points, bool wanted)
{
    const int64_t count = points.columns;
    t->nearness.rows = t->orthonormal.rows = t->functions.rows = t->parts.rows = t->squares.rows =
        count;
    if (wanted || !f->recipe.functions) kriging_distances(&f->kriging, points, t->nearness);
    if (!f->recipe.functions) kriging_covariances(t->nearness, t->functions);
    for (int64_t p = 0; p < count; p++)
        if (f->recipe.functions)
            polynomials_at(f->polynomials, &AT(points, 0, p), f->recipe.functions,
                           &AT(t->functions, p, 0), t->functions.stride);
        else
            AT(t->functions, p, fit_nodes(f)) = 1;
    if (!f->recipe.scaled) return;
    host_product_by_rows(packed_matrix(t->strengths, count, 1), 0, 1, t->functions,
                         rows_of(f->coefficients, 0, 1));
    for (int64_t p = 0; p < count; p++) t->strengths[p] = exp(t->strengths[p]);
}

/* This uses up the functions. That of polynomials is 1 more than their leverage, which is at most 1
 * among the nodes. Beyond them the missing degrees grow faster than the fitted ones, and so must
 * the variance. */
static void find_variances(struct tile *t, const struct fit *f)
{
    if (!f->recipe.functions) {
        kriging_whiten(&f->kriging, columns_of(t->functions, 0, fit_nodes(f)), t->variances);
        return;
    }
    host_product(t->orthonormal, 0, 1, t->functions, false, f->orthogonal);
    for (int64_t p = 0; p < t->orthonormal.rows; p++) {
        double leverage = 0;
        for (int64_t k = 0; k < t->orthonormal.columns; k++)
            leverage += pow(AT(t->orthonormal, p, k), 2);
        t->variances[p] = 1 + leverage * fmax(1, sqrt(leverage));
    }
}

/* Turns squared distances into Shepard's weights, which sum to 1. They fall so fast that the many
 * far nodes do not outweigh the near ones, and `flat` is the squared distance within which they
 * hardly differ. */
static void weigh_nodes(const struct fit *f, struct matrix nearness, double flat)
{
    const int64_t power = max64(2, (f->data.points.rows + 3) / 2);
    double nearest[TILE], sums[TILE] = {0}, bases[TILE];
    for (int64_t p = 0; p < nearness.rows; p++) nearest[p] = INFINITY;
    for (int64_t i = 0; i < nearness.columns; i++)
        for (int64_t p = 0; p < nearness.rows; p++)
            nearest[p] = AT(nearness, p, i) < nearest[p] ? AT(nearness, p, i) : nearest[p];
    for (int64_t i = 0; i < nearness.columns; i++) {
        double *weights = &AT(nearness, 0, i);
        for (int64_t p = 0; p < nearness.rows; p++)
            weights[p] = bases[p] = (nearest[p] + flat) / (weights[p] + nearest[p] + flat);
        for (int64_t k = 1; k < power; k++)
            for (int64_t p = 0; p < nearness.rows; p++) weights[p] *= bases[p];
        for (int64_t p = 0; p < nearness.rows; p++) sums[p] += weights[p];
    }
    for (int64_t p = 0; p < nearness.rows; p++) sums[p] = 1 / sums[p];
    for (int64_t i = 0; i < nearness.columns; i++)
        for (int64_t p = 0; p < nearness.rows; p++) AT(nearness, p, i) *= sums[p];
}

/* An error bar averages over more nodes than the choice of the next solve does, since the residual
 * of a single one may be small by luck. */
#define ERROR_BAR_REACH 4.0

static void fill_errors(struct tile *t, const struct fit *f, int64_t first_part,
                        struct matrix errors)
{
    const enum fitting fitting = f->data.sample.fitting;
    const int64_t width = parts_per_row(fitting);
    weigh_nodes(f, t->nearness, ERROR_BAR_REACH * f->spacing);
    host_product_by_rows(t->squares, 0, 1, t->nearness,
                         rows_of(f->data.parts, first_part, t->squares.columns));
    find_variances(t, f);
    for (int64_t row = 0; row < errors.columns; row++)
        for (int64_t p = 0; p < errors.rows; p++) {
            const int64_t a = row * width, b = a + width - 1;
            const double error = f->recipe.calibration * (f->recipe.scaled ? t->strengths[p] : 1) *
                                 sqrt((AT(t->squares, p, a) + AT(t->squares, p, b)) / 2 *
                                      t->variances[p]),
                         part = AT(t->parts, p, a);
            /* A square moves by twice this if its root moves by two errors. */
            AT(errors, p, row) = fitting == FIT_ROOT ? 2 * error * (fabs(part) + error)
                                 : fitting == FIT_ANGLE
                                     ? fmin(M_PI, error / hypot(part, AT(t->parts, p, b)))
                                     : error;
        }
}

/* Each fitting has a loop of its own, which the compiler can then vectorise. */
WIDEST static void join_parts(enum fitting fitting, const double *first, const double *second,
                              int64_t count, double *restrict values)
{
    for (int64_t p = 0; fitting == FIT_ROOT && p < count; p++)
        values[p] = from_parts(FIT_ROOT, first[p], 0);
    for (int64_t p = 0; fitting == FIT_MAGNITUDE && p < count; p++)
        values[p] = from_parts(FIT_MAGNITUDE, first[p], 0);
    for (int64_t p = 0; fitting == FIT_ANGLE && p < count; p++)
        values[p] = from_parts(FIT_ANGLE, first[p], second[p]);
    if (fitting == FIT_VALUE) memcpy(values, first, (size_t)count * sizeof *values);
}

void fit_evaluate(const struct fit *f, struct matrix points, int64_t first, struct matrix values,
                  struct matrix errors)
{
    const enum fitting fitting = f->data.sample.fitting;
    const int64_t width = parts_per_row(fitting), first_part = 1 + first * width;
    const int threads = (int)min64(backend_threads(f->arena.backend), 1 + points.columns / 1024);
    struct arena arena = {.backend = f->arena.backend};
    struct tile *tiles = arena_host(&arena, threads, sizeof *tiles);
    for (int k = 0; tiles && k < threads; k++)
        tiles[k] = tile_create(&arena, f, points.columns, values.columns * width);
    const int64_t end = tiles && arena_ready(&arena) ? points.columns : 0;
#pragma omp parallel for schedule(static) num_threads(threads) if (threads > 1)
    for (int64_t start = 0; start < end; start += TILE) {
        struct tile *t = &tiles[omp_get_thread_num()];
        const int64_t count = min64(TILE, end - start);
        tile_fill(t, f, columns_of(points, start, count), errors.data);
        host_product_by_rows(t->parts, 0, 1, t->functions,
                             rows_of(f->coefficients, first_part, t->parts.columns));
        for (int64_t i = 0; f->recipe.scaled && i < t->parts.columns; i++)
            for (int64_t p = 0; p < count; p++) AT(t->parts, p, i) *= t->strengths[p];
        for (int64_t row = 0; row < values.columns; row++)
            join_parts(fitting, &AT(t->parts, 0, row * width),
                       &AT(t->parts, 0, (row + 1) * width - 1), count, &AT(values, start, row));
        if (errors.data) fill_errors(t, f, first_part, rows_of(errors, start, count));
    }
    arena_free(&arena);
}

/* Where an output changes its sign, its strength has a kink that no fit of the strength follows, so
 * this takes the norm of the predicted parts. */
static void measure_strengths(struct tile *t, const struct fit *f)
{
    host_product_by_rows(t->parts, 0, 1, t->functions,
                         rows_of(f->coefficients, 1, t->parts.columns));
    for (int64_t p = 0; p < t->parts.rows; p++) t->strengths[p] = 0;
    for (int64_t i = 0; i < t->parts.columns; i++)
        for (int64_t p = 0; p < t->parts.rows; p++)
            t->strengths[p] += AT(t->parts, p, i) * AT(t->parts, p, i);
    for (int64_t p = 0; p < t->parts.rows; p++) t->strengths[p] = sqrt(t->strengths[p]);
}

void fit_local_errors(const struct fit *f, struct matrix points, double *squares, double *strengths)
{
    struct arena arena = {.backend = f->arena.backend};
    const struct sample *sample = &f->data.sample;
    struct tile t =
        tile_create(&arena, f, points.columns,
                    f->recipe.scaled ? 0 : sample->counted * parts_per_row(sample->fitting));
    for (int64_t start = 0; arena_ready(&arena) && start < points.columns; start += TILE) {
        tile_fill(&t, f, columns_of(points, start, min64(TILE, points.columns - start)), true);
        if (!f->recipe.scaled) measure_strengths(&t, f);
        weigh_nodes(f, t.nearness, 1e-30);
        if (f->recipe.functions) find_variances(&t, f);
        for (int64_t p = 0; p < t.nearness.rows; p++) {
            double relative = 0, absolute = 0;
            for (int64_t i = 0; i < t.nearness.columns; i++) {
                relative += AT(t.nearness, p, i) * f->errors[i];
                absolute += AT(t.nearness, p, i) * f->errors[i] * pow(f->data.strengths[i], 2);
            }
            /* The same miss counts for more in a member that is weaker than its neighbours. */
            const double own = pow(t.strengths[p], 2) + 1e-12 * pow(f->data.typical, 2);
            const bool weakens = !f->data.sample.pooled && !f->recipe.scaled && own > 0;
            squares[start + p] = weakens ? fmax(relative, absolute / own) : relative;
            if (f->recipe.functions) squares[start + p] *= t.variances[p];
            strengths[start + p] = t.strengths[p];
        }
    }
    arena_free(&arena);
}

void fit_weights(const struct fit *f, const double *point, int64_t count, double *weights,
                 double *room)
{
    const int64_t n = fit_nodes(f);
    const struct kriging *k = &f->kriging;
    double strength = 0;
    memset(weights, 0, (size_t)count * sizeof *weights);
    if (!n) return;
    if (f->recipe.functions) {
        double functions[MAX_FITTED_FUNCTIONS];
        polynomials_at(f->polynomials, point, f->recipe.functions, functions, 1);
        for (int64_t i = 0; i < n; i++)
            room[i] = dot(functions, &AT(f->inverse, 0, i), f->inverse.rows);
    } else {
        kriging_weights(k, point, room);
    }
    for (int64_t i = 0; i < n; i++) strength += room[i] * AT(f->data.parts, 0, i);
    for (int64_t i = 0; i < n; i++)
        weights[f->data.solves[i]] =
            room[i] * (f->recipe.scaled ? exp(strength) / f->data.strengths[i] : 1);
}

/* ---- Calibrating ---- */

enum { CALIBRATED_ROWS = 40 };
/* A held-out solve counts as this many nodes, since the fit was not tuned to it. */
enum { HELD_OUT_WEIGHT = 3 };

/* Lists each node's residuals over the error that the other nodes would give it. */
static int64_t node_ratios(const struct fit *f, struct matrix nearness, int64_t skip,
                           double *ratios)
{
    const struct data *d = &f->data;
    const int64_t width = parts_per_row(d->sample.fitting);
    int64_t count = 0;
    for (int64_t i = 0; i < nearness.columns; i++) {
        kriging_distances(&f->kriging, columns_of(d->points, i, 1), nearness);
        AT(nearness, 0, i) = INFINITY;
        weigh_nodes(f, nearness, ERROR_BAR_REACH * f->spacing);
        for (int64_t part = 1; part <= d->sample.counted * width; part += skip * width) {
            double square = 0;
            for (int64_t k = 0; k < nearness.columns; k++)
                square += AT(nearness, 0, k) * AT(d->parts, part, k);
            if (square > 0) ratios[count++] = sqrt(AT(d->parts, part, i) / square);
        }
    }
    return count;
}

void fit_calibrate(struct fit *f, struct sample sample, struct matrix points, int64_t first)
{
    const int64_t n = fit_nodes(f), held_out = points.columns - first,
                  skip = ceil_div(sample.counted, CALIBRATED_ROWS);
    struct arena arena = {.backend = f->arena.backend};
    const struct matrix values = arena_host_matrix(&arena, held_out, sample.counted),
                        errors = arena_host_matrix(&arena, held_out, sample.counted),
                        nearness = arena_host_matrix(&arena, 1, n);
    double *ratios =
        arena_host(&arena, (n + HELD_OUT_WEIGHT * held_out) * CALIBRATED_ROWS, sizeof *ratios);
    f->recipe.calibration = 1;
    if (n && arena_ready(&arena)) {
        int64_t count = node_ratios(f, nearness, skip, ratios);
        fit_evaluate(f, columns_of(points, first, held_out), 0, values, errors);
        for (int64_t k = 0; k < HELD_OUT_WEIGHT * held_out; k++)
            for (int64_t row = 0, p = k % held_out; row < sample.counted; row += skip) {
                double miss = AT(values, p, row) - AT(sample.values, row, first + p);
                if (sample.fitting == FIT_ANGLE) miss = remainder(miss, 2 * M_PI);
                if (AT(errors, p, row) > 0 && !isnan(miss))
                    ratios[count++] = fabs(miss) / AT(errors, p, row);
            }
        qsort(ratios, (size_t)count, sizeof *ratios, ascending_reals);
        if (count) f->recipe.calibration = fmin(10, fmax(0.5, ratios[count * 95 / 100] / 2));
    }
    arena_free(&arena);
}
