/* Convolves a row with a Gaussian of any width, in stencils of nine points. */
#ifndef PICROM_SMEARING_H
#define PICROM_SMEARING_H

#include "lanes.h"

/* One stencil is stable up to this variance, and an offset of one of its strides. */
#define STENCIL_VARIANCE 1.2

/* The weights that have the first eight moments of a Gaussian. They are the means, over that
 * Gaussian, of the terms of Stirling's interpolation. */
FORMULA void gaussian_weights(lanes offset, lanes variance, lanes *weights)
{
    lanes m[STENCIL];
    m[0] = lanes_of(1);
    m[1] = offset;
    OVER_STENCIL (n)
        if (n > 1) m[n] = offset * m[n - 1] + (double)(n - 1) * variance * m[n - 2];
    const lanes p1 = m[1], p3 = (m[3] - m[1]) * (1.0 / 6),
                p5 = (m[5] - 5 * m[3] + 4 * m[1]) * (1.0 / 120),
                p7 = (m[7] - 14 * m[5] + 49 * m[3] - 36 * m[1]) * (1.0 / 5040);
    const lanes p2 = m[2] / 2, p4 = (m[4] - m[2]) * (1.0 / 24),
                p6 = (m[6] - 5 * m[4] + 4 * m[2]) * (1.0 / 720),
                p8 = (m[8] - 14 * m[6] + 49 * m[4] - 36 * m[2]) * (1.0 / 40320);
    const lanes even[HALF_STENCIL] = {p2 - 4 * p4 + 15 * p6 - 56 * p8, p4 - 6 * p6 + 28 * p8,
                                      p6 - 8 * p8, p8};
    const lanes odd[HALF_STENCIL] = {(p1 - 2 * p3 + 5 * p5 - 14 * p7) / 2,
                                     (p3 - 4 * p5 + 14 * p7) / 2, (p5 - 6 * p7) / 2, p7 / 2};
    weights[HALF_STENCIL] = 1 - 2 * (even[0] + even[1] + even[2] + even[3]);
    OVER_STENCIL (k)
        if (k < HALF_STENCIL) {
            weights[HALF_STENCIL + 1 + k] = even[k] + odd[k];
            weights[HALF_STENCIL - 1 - k] = even[k] - odd[k];
        }
}

FORMULA void apply_stencil(const lanes *weights, int stride, struct velocity_row from,
                           struct velocity_row to)
{
    lanes own[STENCIL]; /* which no store can change, so they stay in registers */
    OVER_STENCIL (k) own[k] = weights[k];
    ROLLED
    for (int64_t j = 0; j < from.count; j++) {
        lanes sum = lanes_of(0);
        OVER_STENCIL (k)
            sum = lanes_fma(own[k], POINT(from, j + (int64_t)(k - HALF_STENCIL) * stride), sum);
        POINT(to, j) = sum;
    }
}

/* Gives each point the mean of `row` over a Gaussian at that offset from it. Each stencil smooths
 * the row enough for the next to take twice the stride, up to the `widest`. So few are needed, and
 * the moments up to the eighth are exact. A lane that has finished gets stencils that change
 * nothing. */
FORMULA void smear(struct velocity_row *row, struct velocity_row *spare, lanes offset,
                   lanes variance, int widest)
{
    offset = lanes_clamp(offset, -row->count, row->count);
    ROLLED
    for (int stride = 1; lanes_any(offset) || lanes_any(variance);
         stride = (int)min64(widest, 2 * (int64_t)stride)) {
        const double unit = stride;
        const lanes own_offset = lanes_clamp(offset, -unit, unit),
                    own_variance = lanes_clamp(variance, 0, STENCIL_VARIANCE * unit * unit);
        const struct velocity_row from = *row;
        lanes weights[STENCIL];
        gaussian_weights(own_offset / unit, own_variance / (unit * unit), weights);
        apply_stencil(weights, stride, from, *spare);
        *row = *spare;
        *spare = from;
        offset -= own_offset;
        variance -= own_variance;
    }
}

#endif
