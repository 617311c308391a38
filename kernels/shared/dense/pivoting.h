/* Pivoted Gram-Schmidt, which chooses rows of a matrix, and the least-squares fit of all rows by
 * the chosen ones. On the rows of [y w] it is the paper's QR factorisation with column pivoting. */
#ifndef PICROM_PIVOTING_H
#define PICROM_PIVOTING_H

#include "small.h"

enum { PIVOT_CHUNK = 256 };

/* A grid of members has exact ties. Without this margin, rounding would break them. */
#define PIVOT_TIE 1e-6
/* A squared residual below this fraction of the largest squared row norm is rounding error. */
#define PIVOT_FLOOR 1e-18

/* What pivoting carries from one pass over the rows to the next. */
struct pivot_state {
    double *floor;
    double *direction;
    double *peaks; /* the largest squared residual of each chunk of rows */
};

FORMULA int64_t pivot_chunks(const struct pivot_args *a)
{
    return ceil_div(a->source.rows, PIVOT_CHUNK);
}
FORMULA size_t pivot_doubles(const struct pivot_args *a)
{
    return (size_t)(1 + a->source.columns + pivot_chunks(a));
}

/* The last pass only finds coordinates. */
FORMULA int pivot_passes(const struct pivot_args *a)
{
    return a->count + (a->coordinates.data != NULL);
}

FORMULA struct pivot_state pivot_state_of(const struct pivot_args *a, double *scratch)
{
    const struct pivot_state state = {scratch, scratch + 1, scratch + 1 + a->source.columns};
    return state;
}

/* Pass 0 sets a row's residual to the row itself, and each later pass projects one direction out
 * of it. Returns the residual's squared norm. */
FORMULA double pivot_row(const struct pivot_args *a, const double *direction, int pass, int64_t row)
{
    const int64_t width = a->source.columns;
    double along = 0, norm = 0;
    bool excluded = false;
    if (pass == 0) {
        for (int k = 0; k < a->taken; k++) excluded |= a->chosen[k] == row;
    } else {
        for (int64_t j = 0; j < width; j++) along += direction[j] * AT(a->work, row, j);
        if (a->coordinates.data) AT(a->coordinates, row, pass - 1) = along;
    }
    for (int64_t j = 0; j < width; j++) {
        const double value = pass       ? AT(a->work, row, j) - along * direction[j]
                             : excluded ? 0
                                        : AT(a->source, row, j);
        AT(a->work, row, j) = value;
        norm += value * value;
    }
    AT(a->work, row, width) = norm;
    return norm;
}

FORMULA void pivot_chunk(const struct pivot_args *a, struct pivot_state state, int pass,
                         int64_t chunk)
{
    const int64_t first = chunk * PIVOT_CHUNK;
    double peak = 0;
    TEAM_FOR (i, min64(PIVOT_CHUNK, a->source.rows - first))
        peak = fmax(peak, pivot_row(a, state.direction, pass, first + i));
    peak = team_max(peak);
    if (THREAD_INDEX == 0) state.peaks[chunk] = peak;
    team_sync();
}

/* The squared residual that a pivot must exceed. `peak` is the pass's largest. */
FORMULA double pivot_cut(struct pivot_state state, int pass, double peak)
{
    return pass ? *state.floor : PIVOT_FLOOR * peak;
}

/* The squared residual from which a row ties with the largest. */
FORMULA double pivot_tie(double peak) { return (1 - PIVOT_TIE) * peak; }

FORMULA const double *pivot_norms(const struct pivot_args *a)
{
    return &AT(a->work, 0, a->source.columns);
}

/* Records a pass's pivot, or -1, and its direction. */
FORMULA void pivot_take(const struct pivot_args *a, struct pivot_state state, int pass, double cut,
                        int64_t row)
{
    TEAM_FOR (j, a->source.columns)
        state.direction[j] = row < 0 ? 0 : AT(a->work, row, j) / sqrt(pivot_norms(a)[row]);
    if (THREAD_INDEX == 0) {
        if (pass == 0) *state.floor = cut;
        a->chosen[a->taken + pass] = row;
    }
    team_sync();
}

/* Chooses a pass's pivot: the first row whose residual ties with the largest. */
FORMULA void pivot_choose(const struct pivot_args *a, struct pivot_state state, int pass)
{
    const int64_t chunks = pivot_chunks(a);
    const double peak = state.peaks[team_argmax(state.peaks, chunks)];
    const double cut = pivot_cut(state, pass, peak), tie = pivot_tie(peak);
    int64_t row = -1;
    if (peak > cut) {
        row = team_first(state.peaks, chunks, tie) * PIVOT_CHUNK;
        row += team_first(pivot_norms(a) + row, min64(PIVOT_CHUNK, a->source.rows - row), tie);
    }
    pivot_take(a, state, pass, cut, row);
}

/* Runs the whole pivot operation in a single team. */
FORMULA void pivot_alone(const struct pivot_args *a, double *scratch)
{
    const struct pivot_state state = pivot_state_of(a, scratch);
    for (int pass = 0; pass < pivot_passes(a); pass++) {
        for (int64_t chunk = 0; chunk < pivot_chunks(a); chunk++)
            pivot_chunk(a, state, pass, chunk);
        if (pass < a->count) pivot_choose(a, state, pass);
    }
}

FORMULA size_t sample_doubles(const struct sample_args *a)
{
    return (size_t)(a->fit.columns * a->fit.columns);
}

/* The three parts of sample_fit(), which a device launches apart if the fit is large. */

FORMULA void sample_pick(const struct sample_args *a)
{
    TEAM_FOR (s, a->fit.rows) {
        const int64_t row = a->chosen[s];
        for (int64_t j = 0; j < a->picked.columns; j++)
            AT(a->picked, s, j) = row < 0 ? 0 : AT(a->source, row, j);
        for (int64_t j = 0; j < a->fit.columns; j++)
            AT(a->fit, s, j) = row < 0 ? 0 : AT(a->coordinates, row, j);
    }
    team_sync();
}

/* Orthogonalises the later columns of `fit` against column k. The columns of Q are not normalised:
 * the diagonal of t holds their squared norms, and above it lies the unit triangular factor T. */
FORMULA void sample_orthogonalise(struct matrix fit, struct matrix t, int64_t k)
{
    TEAM_FOR (j, fit.columns) {
        if (j < k) continue;
        double square = 0, dot = 0;
        for (int64_t s = 0; s < fit.rows; s++) {
            square += AT(fit, s, k) * AT(fit, s, k);
            dot += AT(fit, s, k) * AT(fit, s, j);
        }
        AT(t, k, j) = j == k || square == 0 ? square : dot / square;
        for (int64_t s = 0; s < fit.rows && j > k; s++)
            AT(fit, s, j) -= AT(t, k, j) * AT(fit, s, k);
    }
    team_sync();
}

FORMULA void sample_solve(struct matrix fit, struct matrix t, int64_t s)
{
    ROLLED
    for (int64_t k = fit.columns - 1; k >= 0; k--) {
        double value = AT(t, k, k) == 0 ? 0 : AT(fit, s, k) / AT(t, k, k);
        UNROLL_BY_4
        for (int64_t j = k + 1; j < fit.columns; j++) value -= AT(t, k, j) * AT(fit, s, j);
        AT(fit, s, k) = value;
    }
}

/* With the chosen coordinates factored as Q T, the fit is Q T^-T. */
FORMULA void sample_fit(const struct sample_args *a, double *work)
{
    const struct matrix t = small_take(&work, a->fit.columns);
    sample_pick(a);
    ROLLED
    for (int64_t k = 0; k < t.rows; k++) sample_orthogonalise(a->fit, t, k);
    TEAM_FOR (s, a->fit.rows) sample_solve(a->fit, t, s);
    team_sync();
}

#endif
