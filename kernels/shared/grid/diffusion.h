/* The operators of Dougherty and of Lenard and Bernstein. Over any time, either one draws the
 * velocities towards a mean by the factor `kept`, and then spreads them by a Gaussian. This does
 * just that, and so is stable at any rate. */
#ifndef PICROM_DIFFUSION_H
#define PICROM_DIFFUSION_H

#include "smearing.h"

/* Where a point's particles go, as they are drawn towards the mean of the start. */
FORMULA struct stencil contraction_at(const struct collisions *start, struct relaxation r,
                                      int point)
{
    return stencil_at(point - r.lost * (point - start->mean), 0);
}

/* `sums` are of the points from `first` on. This puts out the lowest of them. */
FORMULA void put_lowest(lanes *sums, struct velocity_row to, int first)
{
    if (first >= 0) POINT(to, first) = sums[0];
    OVER_STENCIL (k) sums[k] = k + 1 < STENCIL ? sums[(k + 1) % STENCIL] : lanes_of(0);
}

/* Into the spare row. Each point hands its particles to those around their new place, which keeps
 * their moments however near together they come. */
FORMULA void contract(const struct colliding *c)
{
    const struct velocity_row from = c->f, to = c->spare;
    lanes sums[STENCIL];
    OVER_STENCIL (k) sums[k] = lanes_of(0);
    int first = -HALF_STENCIL;
    ROLLED
    for (int j = 0; j < from.count; j++) {
        struct stencil own;
        if (!c->contraction) own = contraction_at(c->start, c->relaxation, j);
        const struct stencil *s = c->contraction ? &c->contraction[j] : &own;
        ROLLED
        while (first + HALF_STENCIL < (int)s->whole) put_lowest(sums, to, first++);
        OVER_STENCIL (k) sums[k] = lanes_fma(lanes_of(s->weights[k]), POINT(from, j), sums[k]);
    }
    ROLLED
    while (first < to.count) put_lowest(sums, to, first++);
}

FORMULA void diffuse(struct colliding *c, lanes offset, lanes variance)
{
    const struct velocity_row from = c->f;
    /* A longer stride would put particles into the far tails. */
    const int widest =
        (int)max64(1, min64(widest_stride(from.count), (int64_t)(sqrt(c->start->variance) / 2.4)));
    contract(c);
    c->f = c->spare;
    c->spare = from;
    smear(&c->f, &c->spare, offset, variance * c->relaxation.lost * (1 + c->relaxation.kept),
          widest);
}

FORMULA void collide_dougherty(struct colliding *c)
{
    const struct local_moments m = moments_of_row(c->f);
    diffuse(c, c->relaxation.lost * (c->start->mean - m.mean), m.variance);
}

FORMULA void collide_lenard_bernstein(struct colliding *c)
{
    diffuse(c, c->kick * (c->relaxation.share - 1), lanes_of(c->start->variance));
}

#endif
