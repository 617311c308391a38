/* The operators of Bhatnagar, Gross and Krook, and of Krook alone. Either one replaces the share
 * `lost` of a cell's particles by as many of another distribution. */
#ifndef PICROM_REPLACEMENT_H
#define PICROM_REPLACEMENT_H

#include "smearing.h"

/* A Maxwellian follows from two products for each point, but rounding builds up in those, so it
 * starts afresh after this many. */
enum { MAXWELLIAN_RUN = 16 };

/* To 1e-13. It takes no less than exp(-300), which keeps those products within a double's range. */
FORMULA lanes lanes_exp(lanes x)
{
    x = lanes_clamp(x, -300, 300) * (1.0 / 1024);
    lanes y = lanes_of(1);
    UNROLLED
    for (int n = 12; n > 0; n--) y = lanes_fma(y, x * (1.0 / n), lanes_of(1));
    UNROLLED
    for (int n = 0; n < 10; n++) y *= y;
    return y;
}

/* Fills a row with a Maxwellian that is 1 at its mean, and returns the sum. */
FORMULA lanes fill_maxwellian(struct velocity_row row, struct local_moments m)
{
    const lanes rate = -0.5 / m.variance, bend = lanes_exp(2 * rate);
    lanes sum = lanes_of(0);
    ROLLED
    for (int first = 0; first < row.count; first += MAXWELLIAN_RUN) {
        /* A run that starts below the least value of lanes_exp() stays negligible. */
        const lanes w = (double)first - m.mean, is_near = lanes_clamp(rate * w * w + 301, 0, 1);
        lanes value = is_near * lanes_exp(rate * w * w), factor = lanes_exp(rate * (2 * w + 1));
        ROLLED
        for (int j = first; j < min64(row.count, first + MAXWELLIAN_RUN); j++) {
            sum += POINT(row, j) = value;
            value *= factor;
            factor *= bend;
        }
    }
    return sum;
}

FORMULA void replace_share(const struct colliding *c, lanes density)
{
    const lanes kept = lanes_of(c->relaxation.kept), added = c->relaxation.lost * density;
    const struct velocity_row f = c->f, target = c->spare;
    ROLLED
    for (int j = 0; j < f.count; j++)
        POINT(f, j) = lanes_fma(added, POINT(target, j), kept * POINT(f, j));
}

FORMULA void collide_bgk(struct colliding *c)
{
    const struct local_moments m = moments_of_row(c->f);
    replace_share(c, m.density / lanes_clamp(fill_maxwellian(c->spare, m), 1e-100, INFINITY));
}

/* The new particles have felt only the last part of the kick. */
FORMULA void collide_krook(struct colliding *c)
{
    const struct velocity_row f = c->f, target = c->spare;
    lanes density = lanes_of(0);
    ROLLED
    for (int j = 0; j < f.count; j++) {
        density += POINT(f, j);
        POINT(target, j) = lanes_of(c->background[j]);
    }
    smear(&c->spare, &c->other, c->kick * (c->relaxation.age - 1), lanes_of(0), 1);
    replace_share(c, density);
}

#endif
