/* The weights that let a few sample members stand for all, as in section 6.1 of the paper. */
#ifndef PICROM_SHARED_SAMPLING_H
#define PICROM_SHARED_SAMPLING_H

#include "shared/dense/pivoting.h"
#include "shared/pic/mesh.h"

FORMULA int64_t count_live(const int64_t *live, int64_t count)
{
    if (!live) return count;
    double sum = 0;
    TEAM_FOR (s, count) sum += is_live(live, s);
    return (int64_t)team_sum(sum);
}

FORMULA size_t weigh_doubles(int64_t rank) { return (size_t)(3 * rank * rank); }

/* The coefficient of sample s's field when the samples replace all members in the product of the
 * fields with column k of w. */
FORMULA double sample_share(const struct weigh_args *a, int64_t live, int64_t s, int64_t k)
{
    const int64_t n = a->w.columns;
    if (a->weighting == WEIGHTS_ALL) return s == k;
    if (a->chosen[s] < 0) return 0;
    if (a->weighting == WEIGHTS_UNIFORM)
        return AT(a->w, a->chosen[s], k) * (double)a->w.rows / (double)live;
    double share = 0;
    for (int64_t j = 0; j < a->fit.columns; j++)
        share += AT(a->fit, s, j) * AT(a->products, n + k, 2 * n + j);
    return share;
}

FORMULA void weigh_samples(const struct weigh_args *a, double *work)
{
    const int64_t n = a->w.columns;
    const struct matrix m = small_take(&work, n), vectors = small_take(&work, n);
    const struct matrix inverse = small_take(&work, n);
    TEAM_FOR (j, n)
        for (int64_t i = 0; i <= j; i++)
            AT(m, i, j) = AT(m, j, i) = AT(a->products, i, j) + AT(a->products, n + i, n + j);
    team_sync();
    small_pseudo_invert(inverse, m, vectors);
    const int64_t live =
        a->weighting == WEIGHTS_UNIFORM ? count_live(a->chosen, a->weights.rows) : 0;
    TEAM_FOR (s, a->weights.rows) {
        for (int64_t j = 0; j < n; j++) AT(a->weights, s, j) = 0;
        ROLLED
        for (int64_t k = 0; k < n; k++) {
            const double share = a->scale * sample_share(a, live, s, k);
            for (int64_t j = 0; j < n; j++) AT(a->weights, s, j) += share * AT(inverse, k, j);
        }
    }
    team_sync();
}

#endif
