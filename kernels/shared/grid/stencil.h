/* Semi-Lagrangian advection: each point takes the value from where its particles were, by Lagrange
 * interpolation. */
#ifndef PICROM_STENCIL_H
#define PICROM_STENCIL_H

#include "operations.h"

/* A stencil's loops must be unrolled, so that its weights stay in registers. */
// NOLINTBEGIN(bugprone-macro-parentheses): `k` is a declarator
#ifdef __CUDACC__
#define UNROLLED UNROLL
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif
#define OVER_STENCIL(k) UNROLLED for (int k = 0; k < STENCIL; k++)
// NOLINTEND(bugprone-macro-parentheses)

/* The eighth difference over 256. It is 1 for the shortest wave on the grid, and has no moment
 * below the eighth, so a filter by it keeps the density, the momentum and the energy. */
FORMULA double filter_weight(int k)
{
    const int away = k < HALF_STENCIL ? HALF_STENCIL - k : k - HALF_STENCIL;
    return (away == 0 ? 70 : away == 1 ? -56 : away == 2 ? 28 : away == 3 ? -8 : 1) / 256.0;
}

/* One over the product of a node's distances from the others. */
FORMULA double lagrange_scale(int k) { return filter_weight(k) * (256.0 / 40320); }

struct stencil {
    double whole; /* the nearest point, from which the weights reach HALF_STENCIL either way */
    double weights[STENCIL];
};

/* For the value at that many points from the present one. */
FORMULA struct stencil stencil_at(double offset, double filter)
{
    struct stencil s;
    s.whole = floor(offset + 0.5);
    const double rest = offset - s.whole;
    double before = 1, after = 1;
    OVER_STENCIL (k) {
        s.weights[k] = before * lagrange_scale(k);
        before *= rest - (k - HALF_STENCIL);
    }
    OVER_STENCIL (k) {
        const int node = STENCIL - 1 - k;
        s.weights[node] = s.weights[node] * after - filter * filter_weight(node);
        after *= rest - (node - HALF_STENCIL);
    }
    return s;
}

/* A kick's whole shift, cut to where nothing is left of a row anyway. A NaN gives a bound too. */
FORMULA int kick_shift(double whole, int64_t velocities)
{
    const double far = (double)(velocities + GRID_GAP);
    return (int)(whole > -far ? (whole < far ? whole : far) : -far);
}

/* The first cell that a drift's stencil for cell 0 reads, from 0 to `cells` - 1. */
FORMULA int drift_start(double whole, int64_t cells)
{
    const double first = whole - HALF_STENCIL;
    return (int)(first - (double)cells * floor((first + 0.5) / (double)cells));
}

FORMULA double velocity_at(struct velocity_axis axis, int64_t point)
{
    return axis.first + axis.spacing * (double)point;
}

/* The value at one velocity of a row after its kick. */
FORMULA double kicked_value(const struct stencil *s, const double *row, int64_t velocities,
                            int64_t point, double restoring)
{
    const int64_t first = point + kick_shift(s->whole, velocities) - HALF_STENCIL;
    double sum = restoring;
    if (first <= -STENCIL || first >= velocities) return sum;
    OVER_STENCIL (k) sum = fma(s->weights[k], row[first + k], sum);
    return sum;
}

/* The value at one cell after a drift. `column` is that velocity's number in the first row. */
FORMULA double drifted_value(const struct stencil *s, const double *column, int64_t pitch,
                             int cells, int cell)
{
    int from = cell + drift_start(s->whole, cells);
    double sum = 0;
    OVER_STENCIL (k) {
        if (from >= cells) from -= cells;
        sum = fma(s->weights[k], column[from++ * pitch], sum);
    }
    return sum;
}

#endif
