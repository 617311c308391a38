/* The Cayley retraction on orthonormal bases, and its inverse tangent, in n x n algebra.
 *
 * A tangent at the basis B is B skew + K with K orthogonal to B. Its retraction is
 *     B (2T - I) + K T,  T = (I - skew / 2 + K^T K / 4)^-1.
 * Every tall matrix of a step is a combination of B and the two rates A1 and A2, so their overlaps
 * are all that is needed. Below, Pi = B^T Ai, Ki = Ai - B Pi and Sij = Ki^T Kj. */
#ifndef PICROM_SHARED_CAYLEY_H
#define PICROM_SHARED_CAYLEY_H

#include "shared/dense/small.h"

/* The tangent B skew + K1 part[0] + K2 part[1]. */
struct tangent {
    struct matrix skew, part[2];
};

struct frame {
    struct matrix p[2], s11, s12, s22;
    struct matrix t; /* T of the last retraction */
    struct matrix work[3];
};

FORMULA size_t retract_doubles(int64_t rank) { return (size_t)(10 * rank * rank); }

FORMULA struct frame frame_of(struct matrix overlap, int64_t n, int rates, double **work)
{
    struct frame f;
    f.s11 = small_take(work, n);
    f.s12 = small_take(work, n);
    f.s22 = small_take(work, n);
    f.t = small_take(work, n);
    for (int i = 0; i < 3; i++) f.work[i] = small_take(work, n);
    f.p[0] = small_block(overlap, n, 0, 1);
    f.p[1] = small_block(overlap, n, 0, 2);
    small_set(f.s11, 1, small_block(overlap, n, 1, 1), 0);
    small_add(f.s11, -1, f.p[0], TRANSPOSED, f.p[0]);
    if (rates == 1) return f;
    small_set(f.s12, 1, small_block(overlap, n, 1, 2), 0);
    small_add(f.s12, -1, f.p[0], TRANSPOSED, f.p[1]);
    small_set(f.s22, 1, small_block(overlap, n, 2, 2), 0);
    small_add(f.s22, -1, f.p[1], TRANSPOSED, f.p[1]);
    return f;
}

FORMULA struct tangent tangent_take(double **work, int64_t n)
{
    struct tangent tangent;
    tangent.skew = small_take(work, n);
    tangent.part[0] = small_take(work, n);
    tangent.part[1] = small_take(work, n);
    return tangent;
}

/* Finds T for the tangent K1. */
FORMULA void retract_first(const struct frame *f)
{
    small_set(f->work[0], 0.25, f->s11, 1);
    small_invert(f->t, f->work[0]);
}

/* Finds T for any tangent. */
FORMULA void retract_tangent(const struct frame *f, const struct tangent *tangent)
{
    const struct matrix system = f->work[0], sk = f->work[1];
    small_set(system, -0.5, tangent->skew, 1);
    small_product(sk, f->s11, tangent->part[0]);
    small_add(sk, 1, f->s12, PLAIN, tangent->part[1]);
    small_add(system, 0.25, tangent->part[0], TRANSPOSED, sk);
    small_product(sk, f->s22, tangent->part[1]);
    small_add(sk, 1, f->s12, TRANSPOSED, tangent->part[0]);
    small_add(system, 0.25, tangent->part[1], TRANSPOSED, sk);
    small_invert(f->t, system);
}

/* Applies the inverse tangent map: finds the velocity of the tangent K1 that moves its retraction H
 * at the rate A2 - H H^T A2. retract_first() must have run. */
FORMULA void inverse_tangent(const struct frame *f, const struct tangent *velocity)
{
    const struct matrix h = f->work[0], along = f->work[1], part = f->work[2];
    const struct matrix d = velocity->part[1];
    small_set(d, 0.25, f->s11, 1); /* T^-1 */
    small_set(h, -1, f->p[1], 0);  /* H^T A2 */
    small_add(h, 2, f->t, TRANSPOSED, f->p[1]);
    small_add(h, 1, f->t, TRANSPOSED, f->s12);
    small_set(part, 2, f->t, -1);
    small_set(along, 1, f->p[1], 0); /* B^T rate */
    small_add(along, -1, part, PLAIN, h);
    small_set(part, -0.5, along, 0);
    small_add(part, -1, f->t, PLAIN, h);
    small_product(velocity->part[0], part, d);
    small_product(part, along, d);
    small_product(h, d, part);
    TEAM_FOR (e, h.rows * h.rows) {
        const int i = (int)e % (int)h.rows, j = (int)e / (int)h.rows;
        AT(velocity->skew, i, j) = (AT(h, i, j) - AT(h, j, i)) / 2;
    }
    team_sync();
}

/* The retract operation: the paper's equation 4.4, as the factor that combines the frame. */
FORMULA void cayley_retraction(const struct retract_args *a, double *work)
{
    const int64_t n = a->factor.columns;
    const int rates = (int)(a->factor.rows / n) - 1;
    const struct frame f = frame_of(a->overlap, n, rates, &work);
    const struct tangent step = tangent_take(&work, n);
    retract_first(&f);
    if (rates == 1) {
        small_set(step.part[0], 0, f.t, 1);
    } else { /* Heun: the mean of K1 and the velocity found at its end */
        inverse_tangent(&f, &step);
        small_set(step.skew, 0.5, step.skew, 0);
        small_set(step.part[0], 0.5, step.part[0], 0.5);
        small_set(step.part[1], 0.5, step.part[1], 0);
        retract_tangent(&f, &step);
    }
    const struct matrix of_basis = small_block(a->factor, n, 0, 0);
    small_set(of_basis, 2, f.t, -1);
    for (int r = 0; r < 2; r++) {
        if (r == rates) break;
        const struct matrix of_rate = small_block(a->factor, n, r + 1, 0);
        small_product(of_rate, step.part[r], f.t);
        small_add(of_basis, -1, f.p[r], PLAIN, of_rate);
    }
}

#define ORTHOGONALITY_LIMIT 1e-13

FORMULA bool has_drifted(struct matrix overlap)
{
    double worst = 0;
    TEAM_FOR (j, overlap.rows)
        for (int64_t i = 0; i <= j; i++) worst = fmax(worst, fabs(AT(overlap, i, j) - (i == j)));
    return team_max(worst) > ORTHOGONALITY_LIMIT;
}

/* Multiplies row i of the basis by R^-1, and row i of y and w by R^T, where those rows exist. */
FORMULA void reorthonormalise_row(const struct reorthonormalise_args *a, struct matrix r, int64_t i)
{
    for (int64_t j = 0; j < r.rows && i < a->basis.rows; j++) {
        double value = AT(a->basis, i, j);
        for (int64_t k = 0; k < j; k++) value -= AT(a->basis, i, k) * AT(r, k, j);
        AT(a->basis, i, j) = value / AT(r, j, j);
    }
    for (int64_t j = 0; j < r.rows && i < a->y.rows; j++) {
        double y = 0, w = 0;
        for (int64_t k = j; k < r.rows; k++) {
            y += AT(r, j, k) * AT(a->y, i, k);
            w += AT(r, j, k) * AT(a->w, i, k);
        }
        AT(a->y, i, j) = y;
        AT(a->w, i, j) = w;
    }
}

#endif
