/* The collisions of a cell are written once, for `lanes`: a number of each of several cells. Here
 * that is one cell. A CPU's kernels define all of this for their vectors before they include it. */
#ifndef PICROM_LANES_H
#define PICROM_LANES_H

#include "work.h"

#ifndef VECTOR_LANES
typedef double lanes;

FORMULA lanes lanes_of(double value) { return value; }
FORMULA lanes lanes_fma(lanes a, lanes b, lanes c) { return fma(a, b, c); }
FORMULA bool lanes_any(lanes a) { return a != 0; }
/* A NaN gives `low`. */
FORMULA lanes lanes_clamp(lanes a, double low, double high)
{
    return a > low ? (a < high ? a : high) : low;
}
/* Neighbouring threads of a device take neighbouring cells, so their rows are interleaved. */
FORMULA int64_t lanes_offset(int64_t point, int64_t stride) { return point * stride; }
#endif

/* The values at all velocities, between gaps of zeros. */
struct velocity_row {
    lanes *first;
    int64_t stride;
    int count;
};

#define POINT(row, j) (row).first[lanes_offset(j, (row).stride)]

/* What an operator works on. It leaves its result in `f`, and may exchange the rows. */
struct colliding {
    struct velocity_row f, spare, other;
    const struct collisions *start;
    struct relaxation relaxation;
    /* The kick that follows is the same as without collisions. This is its stencil's offset, from
     * which an operator that takes momentum finds what it must undo. */
    lanes kick;
    const double *background;
    const struct stencil *contraction; /* contraction_at() of every point, or NULL */
};

/* The mean and the variance are in points. */
struct local_moments {
    lanes density, mean, variance;
};

/* Where a cell is all but empty, its moments are noise, so they are held within what the grid can
 * show. */
FORMULA struct local_moments moments_of_row(struct velocity_row f, double middle)
{
    lanes sums[3] = {lanes_of(0), lanes_of(0), lanes_of(0)};
    ROLLED
    for (int j = 0; j < f.count; j++) {
        const double w = (double)j - middle;
        sums[0] += POINT(f, j);
        sums[1] = lanes_fma(POINT(f, j), lanes_of(w), sums[1]);
        sums[2] = lanes_fma(POINT(f, j), lanes_of(w * w), sums[2]);
    }
    const lanes mean = sums[1] / sums[0];
    const struct local_moments m = {
        sums[0], lanes_clamp(middle + mean, 0, f.count),
        lanes_clamp(sums[2] / sums[0] - mean * mean, 0.3, (double)f.count * f.count / 36)};
    return m;
}

#endif
