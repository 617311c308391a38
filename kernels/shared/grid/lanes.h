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
FORMULA struct local_moments moments_of_row(struct velocity_row f)
{
    /* Each sums the one before it. So they weigh a point by 1, by its distance d from the end, and
     * by d (d + 1) / 2. */
    lanes density = lanes_of(0), first = lanes_of(0), second = lanes_of(0);
    ROLLED
    for (int j = 0; j < f.count; j++) {
        density += POINT(f, j);
        first += density;
        second += first;
    }
    const double count = f.count;
    const lanes distance = first / density;
    const struct local_moments m = {
        density, lanes_clamp(count - distance, 0, count),
        lanes_clamp(2 * second / density - distance * (distance + 1), 0.3, count * count / 36)};
    return m;
}

#endif
