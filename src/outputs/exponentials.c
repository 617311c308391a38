/* A sum of n exponentials has a Hankel matrix of rank n, and a shift in time multiplies each by a
 * factor. So the factors are the eigenvalues of the shift within that matrix's leading singular
 * vectors. The matrix takes only some rows and columns, at irregular times, so that no two
 * frequencies look alike at all of them. */
#include "exponentials.h"

#include "shared/team.h"

#include <lapacke.h>
#include <stdlib.h>

enum { ROWS = 40, COLUMNS = 16, POINTS = 64, WORK = 64 * COLUMNS };
/* A further wave must lower the misfit by this factor. */
#define WORTH 2.0

struct pencil {
    int order;    /* the most waves that it can tell */
    double shift; /* in time */
    double complex
        matrix[MAX_EXPONENTIALS][MAX_EXPONENTIALS]; /* by columns; its corners serve fewer waves */
};

/* The k-th of `count` places from 0 up to `range`, each in a stretch of its own. */
static int64_t scattered(int64_t k, int64_t count, int64_t range)
{
    const double turns = 0.618033988749895 * (double)(k * k);
    return count >= range
               ? k
               : (int64_t)(((double)k + turns - floor(turns)) * (double)range / (double)count);
}

static double square(double complex z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

static double complex inner(const double complex *a, const double complex *b, int64_t count)
{
    double real = 0, imaginary = 0;
    for (int64_t i = 0; i < count; i++) {
        real += creal(a[i]) * creal(b[i]) + cimag(a[i]) * cimag(b[i]);
        imaginary += creal(a[i]) * cimag(b[i]) - cimag(a[i]) * creal(b[i]);
    }
    return real + I * imaginary;
}

static struct pencil pencil_of(struct samples_in_time s)
{
    const int64_t shift = (int64_t)fmax(
                      1, fmin((double)s.count / 12, 2 / (s.highest_frequency * s.interval))),
                  lags = (s.count - shift) * 2 / 5, starts = s.count - shift - lags + 1;
    const int rows = (int)min64(ROWS, starts), columns = (int)min64(COLUMNS, lags);
    double complex hankel[2][COLUMNS][ROWS], gram[COLUMNS][COLUMNS],
        turned[2][MAX_EXPONENTIALS][ROWS] = {{{0}}}, work[WORK];
    double squares[COLUMNS], real_work[3 * COLUMNS];
    struct pencil p = {.shift = (double)shift * s.interval};
    for (int j = 0; j < columns; j++) {
        for (int i = 0; i < rows; i++)
            for (int later = 0; later < 2; later++)
                hankel[later][j][i] = s.values[scattered(i, rows, starts) +
                                               scattered(j, columns, lags) + later * shift];
        for (int i = 0; i <= j; i++) gram[j][i] = inner(hankel[0][i], hankel[0][j], rows);
    }
    if (LAPACKE_zheev_work(LAPACK_COL_MAJOR, 'V', 'U', columns, gram[0], COLUMNS, squares, work,
                           WORK, real_work))
        return p;
    for (; p.order < min64(MAX_EXPONENTIALS, columns - 1); p.order++) {
        const int vector = columns - 1 - p.order;
        if (!(squares[vector] > 1e-13 * squares[columns - 1])) break;
        for (int j = 0; j < columns; j++) {
            const double complex part = gram[vector][j] / sqrt(squares[vector]);
            for (int later = 0; later < 2; later++)
                for (int i = 0; i < rows; i++)
                    turned[later][p.order][i] += part * hankel[later][j][i];
        }
    }
    for (int j = 0; j < p.order; j++)
        for (int i = 0; i < p.order; i++) p.matrix[j][i] = inner(turned[0][i], turned[1][j], rows);
    return p;
}

/* Finds the sizes of the waves by least squares. The signal is the last column. */
static void find_sizes(struct waves *w, struct samples_in_time s)
{
    const int64_t points = min64(POINTS, s.count);
    const double length = (double)(s.count - 1) * s.interval;
    double complex columns[MAX_EXPONENTIALS + 1][POINTS], work[WORK],
        *amplitudes = columns[w->count];
    double norms[MAX_EXPONENTIALS] = {0};
    for (int64_t i = 0; i < points; i++) {
        const int64_t at = scattered(i, points, s.count);
        for (int j = 0; j < w->count; j++)
            columns[j][i] = cexp(-I * w->root[j] *
                                 ((double)at * s.interval - (cimag(w->root[j]) > 0 ? length : 0)));
        columns[w->count][i] = s.values[at];
    }
    for (int j = 0; j < w->count; j++) norms[j] = creal(inner(columns[j], columns[j], points));
    if (LAPACKE_zgels_work(LAPACK_COL_MAJOR, 'N', (int)points, w->count, 1, columns[0], POINTS,
                           amplitudes, POINTS, work, WORK))
        return;
    const double complex *residual = amplitudes + w->count;
    w->misfit = sqrt(creal(inner(residual, residual, points - w->count)) / (double)points);
    for (int j = 0; j < w->count; j++) {
        w->size[j] = sqrt(square(amplitudes[j]) * norms[j] / (double)points);
        w->last_size[j] = cabs(amplitudes[j]) * exp(fmin(0, cimag(w->root[j])) * length);
    }
}

/* Whether two of the waves beat less than once in that time. */
static bool has_close_pair(const struct waves *w, double length)
{
    for (int j = 0; j < w->count; j++)
        for (int k = 0; k < j; k++)
            if (cabs(w->root[j] - w->root[k]) * length < 2 * M_PI) return true;
    return false;
}

static struct waves waves_of_order(struct pencil p, struct samples_in_time s, int order)
{
    struct waves w = {.count = order, .misfit = INFINITY};
    double complex work[WORK];
    double real_work[2 * MAX_EXPONENTIALS];
    if (LAPACKE_zgeev_work(LAPACK_COL_MAJOR, 'N', 'N', order, p.matrix[0], MAX_EXPONENTIALS, w.root,
                           NULL, 1, NULL, 1, work, WORK, real_work))
        return w;
    for (int j = 0; j < order; j++) w.root[j] = I * clog(w.root[j]) / p.shift;
    for (int j = 0; j < order; j++)
        if (!isfinite(cabs(w.root[j]))) return w;
    if (!s.may_drift || !has_close_pair(&w, (double)(s.count - 1) * s.interval)) find_sizes(&w, s);
    return w;
}

struct waves waves_fit(struct samples_in_time s)
{
    const struct pencil p = pencil_of(s);
    struct waves best = {0};
    double lowest = INFINITY, penalty = 1;
    for (int order = 1; order <= p.order && s.noise * penalty * WORTH < lowest; order++) {
        const struct waves w = waves_of_order(p, s, order);
        penalty *= WORTH;
        if (!(w.misfit * penalty < lowest)) continue;
        lowest = fmax(w.misfit, s.noise) * penalty;
        best = w;
    }
    return best;
}
