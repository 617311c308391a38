/* Finds the weights of a mode's terms, so that their weighted sum reproduces each chosen snapshot's
 * sum over all particles. */
#ifndef PICROM_SHARED_WEIGHTS_H
#define PICROM_SHARED_WEIGHTS_H

#include "greedy.h"

/* Each chosen residual vanishes at the rows chosen before it, so the weights follow by
 * back substitution. */
FORMULA void interpolating_weights(const struct greedy *g, struct choice c)
{
    for (int m = c.count - 1; m >= 0; m--) {
        const double weight = g->sums[c.snapshots[m]] / AT(g->residual, c.rows[m], c.snapshots[m]);
        TEAM_FOR (k, m)
            g->sums[c.snapshots[k]] -= weight * AT(g->residual, c.rows[m], c.snapshots[k]);
        if (THREAD_INDEX == 0) c.weights[m] = weight;
        team_sync();
    }
}

/* Called for m from the last term down, cardinal_ratios() and cardinal_rows() recombine the chosen
 * residuals and their sums into a cardinal basis, which is the identity at the chosen rows.
 * cardinal_rows() may be called on one range of rows at a time. */

FORMULA void cardinal_ratios(const struct greedy *g, struct choice c, int m)
{
    const double scale = 1 / AT(g->residual, c.rows[m], c.snapshots[m]),
                 sum = scale * g->sums[c.snapshots[m]];
    TEAM_FOR (k, m + 1) g->ratios[k] = k == m ? scale : AT(g->residual, c.rows[m], c.snapshots[k]);
    team_sync();
    TEAM_FOR (k, m + 1)
        g->sums[c.snapshots[k]] = k == m ? sum : g->sums[c.snapshots[k]] - g->ratios[k] * sum;
    team_sync();
}

FORMULA void cardinal_rows(const struct greedy *g, struct choice c, int m)
{
    double *pivot = &AT(g->residual, 0, c.snapshots[m]);
    const double scale = g->ratios[m];
    TEAM_FOR (i, g->residual.rows) pivot[i] *= scale;
    team_sync();
    WARP_FOR (k, m)
        eliminate(&AT(g->residual, 0, c.snapshots[k]), g->ratios[k], pivot, g->residual.rows);
    team_sync();
}

/* Finds each row's leverage, its squared norm in that basis, or 0 if the row is a term already. The
 * rows at hand are numbered from `first`. */
FORMULA void find_leverage(const struct greedy *g, struct choice c, int terms, int64_t first)
{
    TEAM_FOR (i, g->residual.rows) {
        double square = 0;
        for (int k = 0; k < c.count; k++)
            square += AT(g->residual, i, c.snapshots[k]) * AT(g->residual, i, c.snapshots[k]);
        g->leverage[i] = square;
    }
    team_sync();
    TEAM_FOR (m, terms)
        if (c.rows[m] >= first && c.rows[m] < first + g->residual.rows)
            g->leverage[c.rows[m] - first] = 0;
    team_sync();
}

/* vector -= shrink (vector . l) l, with l in `ratios` */
FORMULA void shrink_along(const struct greedy *g, struct choice c, double *vector, int64_t stride,
                          double shrink)
{
    double along = 0;
    for (int k = 0; k < c.count; k++) along += vector[stride * c.snapshots[k]] * g->ratios[k];
    for (int k = 0; k < c.count; k++)
        vector[stride * c.snapshots[k]] -= shrink * along * g->ratios[k];
}

/* The next three functions add the row of the largest leverage as an extra term, and keep the basis
 * orthonormal over the terms' rows: with a new row l, it is multiplied by (I + l l^T)^(-1/2). The
 * least-squares weights are then plain products. */

FORMULA double shrink_for(const struct greedy *g, int64_t row)
{
    const double root = sqrt(1 + g->leverage[row]);
    return 1 / (root * (1 + root));
}

FORMULA void take_extra_row(const struct greedy *g, struct choice c, int term, int64_t row)
{
    TEAM_FOR (k, c.count) g->ratios[k] = AT(g->residual, row, c.snapshots[k]);
    team_sync();
    if (THREAD_INDEX == 0) {
        shrink_along(g, c, g->sums, 1, shrink_for(g, row));
        c.rows[term] = row;
        c.snapshots[term] = -1;
    }
    team_sync();
}

FORMULA void shrink_rows(const struct greedy *g, struct choice c, double shrink)
{
    TEAM_FOR (i, g->residual.rows)
        shrink_along(g, c, &AT(g->residual, i, 0), g->residual.stride, shrink);
    team_sync();
}

FORMULA void least_squares_weights(const struct greedy *g, struct choice c, int terms)
{
    TEAM_FOR (m, terms) {
        double weight = 0;
        for (int k = 0; k < c.count; k++)
            weight += AT(g->residual, c.rows[m], c.snapshots[k]) * g->sums[c.snapshots[k]];
        c.weights[m] = weight;
    }
    team_sync();
}

/* Finds the weights of a mode's terms, the extra ones included, and replaces their row numbers by
 * particle numbers. */
FORMULA void finish_mode(const struct eim_build_args *a, const struct greedy *g, int mode,
                         struct choice c, int terms)
{
    if (a->oversampling)
        least_squares_weights(g, c, terms);
    else
        interpolating_weights(g, c);
    TEAM_FOR (m, terms) {
        c.rows[m] = candidate(a, c.rows[m]);
        if (c.rows[m] >= 0)
            c.weights[m] *= charge_of(&a->mesh, c.rows[m]); /* as in its snapshots */
    }
    if (THREAD_INDEX == 0) a->terms.count[mode] = terms;
    team_sync();
}

#endif
