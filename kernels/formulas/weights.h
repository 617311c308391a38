/* From the greedy's choice to a mode's terms: weights with which they sum the chosen snapshots. */
#ifndef PICROM_FORMULAS_WEIGHTS_H
#define PICROM_FORMULAS_WEIGHTS_H

#include "greedy.h"

/* One mode's terms, while their particles are still rows of the residual. */
struct choice {
    int count;
    int64_t *rows;
    int *snapshots;
    double *weights;
};

/* Each chosen residual vanishes at the rows chosen before it: a triangular system. */
FORMULA void interpolating_weights(const struct greedy *g, struct choice c)
{
    for (int m = c.count - 1; m >= 0; m--) {
        const double weight = g->sums[c.snapshots[m]] / AT(g->residual, c.rows[m], c.snapshots[m]);
        TEAM_FOR (k, m)
            g->sums[c.snapshots[k]] -= weight * AT(g->residual, c.rows[m], c.snapshots[k]);
        if (TEAM_RANK == 0) c.weights[m] = weight;
        team_sync();
    }
}

/* Recombines the chosen residuals, and their sums, into a basis that is the identity at their rows.
 */
FORMULA void make_cardinal(const struct greedy *g, struct choice c)
{
    for (int m = c.count - 1; m >= 0; m--) {
        double *pivot = &AT(g->residual, 0, c.snapshots[m]);
        const double scale = 1 / pivot[c.rows[m]], sum = scale * g->sums[c.snapshots[m]];
        TEAM_FOR (k, m) g->ratios[k] = AT(g->residual, c.rows[m], c.snapshots[k]);
        team_sync();
        TEAM_FOR (i, g->residual.rows) pivot[i] *= scale;
        TEAM_FOR (k, m + 1)
            g->sums[c.snapshots[k]] = k == m ? sum : g->sums[c.snapshots[k]] - g->ratios[k] * sum;
        team_sync();
        WARP_FOR (k, m)
            eliminate(&AT(g->residual, 0, c.snapshots[k]), g->ratios[k], pivot, g->residual.rows);
        team_sync();
    }
}

/* The row, not yet a term, where the basis is largest; -1 if it vanishes at all of them. */
FORMULA int64_t least_covered_row(const struct greedy *g, struct choice c, int terms)
{
    TEAM_FOR (i, g->residual.rows) {
        double square = 0;
        for (int k = 0; k < c.count; k++)
            square += AT(g->residual, i, c.snapshots[k]) * AT(g->residual, i, c.snapshots[k]);
        g->leverage[i] = square;
    }
    team_sync();
    TEAM_FOR (m, terms) g->leverage[c.rows[m]] = 0;
    team_sync();
    const int64_t row = team_argmax(g->leverage, g->residual.rows);
    return g->leverage[row] > 0 ? row : -1;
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

/* Adds rows while keeping the basis orthonormal over the terms' rows: with a new row l, it is
 * multiplied by (I + l l^T)^(-1/2). The least-squares weights are then plain products. Returns the
 * number of terms. */
FORMULA int oversample(const struct greedy *g, struct choice c, int extra)
{
    int terms = c.count;
    make_cardinal(g, c);
    for (; terms < c.count + extra; terms++) {
        const int64_t row = least_covered_row(g, c, terms);
        if (row < 0) break;
        const double root = sqrt(1 + g->leverage[row]), shrink = 1 / (root * (1 + root));
        TEAM_FOR (k, c.count) g->ratios[k] = AT(g->residual, row, c.snapshots[k]);
        team_sync();
        TEAM_FOR (i, g->residual.rows)
            shrink_along(g, c, &AT(g->residual, i, 0), g->residual.stride, shrink);
        if (TEAM_RANK == 0) {
            shrink_along(g, c, g->sums, 1, shrink);
            c.rows[terms] = row;
            c.snapshots[terms] = -1;
        }
        team_sync();
    }
    TEAM_FOR (m, terms) {
        double weight = 0;
        for (int k = 0; k < c.count; k++)
            weight += AT(g->residual, c.rows[m], c.snapshots[k]) * g->sums[c.snapshots[k]];
        c.weights[m] = weight;
    }
    team_sync();
    return terms;
}

FORMULA void interpolate_mode(const struct interpolate_args *a, int mode, int slot)
{
    const struct greedy g = greedy_of(a, slot);
    const int64_t first = (int64_t)mode * a->terms.capacity;
    struct choice c = {0, a->terms.particle + first, a->terms.snapshot + first,
                       a->terms.weight + first};
    take_snapshots(a, &g, mode);
    c.count = greedy_select(a, &g, c.rows, c.snapshots);
    if (a->oversampling)
        c.count = oversample(&g, c, a->oversampling);
    else
        interpolating_weights(&g, c);
    TEAM_FOR (m, c.count) c.rows[m] = candidate(a, c.rows[m]);
    if (TEAM_RANK == 0) a->terms.count[mode] = c.count;
    team_sync();
}

#endif
