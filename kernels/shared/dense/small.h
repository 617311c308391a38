/* Algebra on n x n matrices, small enough for one team. LAPACK cannot run inside a device's step,
 * and on the host its overhead would exceed the work. */
#ifndef PICROM_SHARED_SMALL_H
#define PICROM_SHARED_SMALL_H

#include "operations.h"

/* Takes the next matrix from a workspace. */
FORMULA struct matrix matrix_take(double **work, int64_t rows, int64_t columns)
{
    const struct matrix m = packed_matrix(*work, rows, columns);
    *work += rows * columns;
    return m;
}

FORMULA struct matrix small_take(double **work, int64_t n) { return matrix_take(work, n, n); }

FORMULA struct matrix small_block(struct matrix m, int64_t n, int64_t row, int64_t column)
{
    return rows_of(columns_of(m, column * n, n), row * n, n);
}

/* out = scale a + shift I */
FORMULA void small_set(struct matrix out, double scale, struct matrix a, double shift)
{
    TEAM_FOR (e, out.rows * out.rows) {
        const int i = (int)e % (int)out.rows, j = (int)e / (int)out.rows;
        AT(out, i, j) = (scale == 0 ? 0 : scale * AT(a, i, j)) + (i == j ? shift : 0);
    }
    team_sync();
}

FORMULA void small_zero(struct matrix out) { small_set(out, 0, out, 0); }

enum transposition { PLAIN, TRANSPOSED };

/* out += scale a b, or scale a^T b */
FORMULA void small_add(struct matrix out, double scale, struct matrix a, enum transposition how,
                       struct matrix b)
{
    TEAM_FOR (e, out.rows * out.rows) {
        const int i = (int)e % (int)out.rows, j = (int)e / (int)out.rows;
        double sum = 0;
        UNROLL_BY_4
        for (int k = 0; k < (int)out.rows; k++)
            sum += (how == PLAIN ? AT(a, i, k) : AT(a, k, i)) * AT(b, k, j);
        AT(out, i, j) += scale * sum;
    }
    team_sync();
}

FORMULA void small_product(struct matrix out, struct matrix a, struct matrix b)
{
    small_zero(out);
    small_add(out, 1, a, PLAIN, b);
}

/* Inverts `a` by Gauss-Jordan elimination on columns, and destroys it. Its symmetric part must be
 * positive definite, so that no pivoting is needed. */
FORMULA void small_invert(struct matrix inverse, struct matrix a)
{
    const int64_t n = a.rows;
    small_set(inverse, 0, a, 1);
    ROLLED
    for (int64_t k = 0; k < n; k++) {
        TEAM_FOR (j, n) {
            if (j == k) continue;
            const double ratio = AT(a, k, j) / AT(a, k, k);
            ROLLED
            for (int64_t i = 0; i < n; i++) {
                AT(a, i, j) -= ratio * AT(a, i, k);
                AT(inverse, i, j) -= ratio * AT(inverse, i, k);
            }
        }
        team_sync();
    }
    TEAM_FOR (e, n * n) {
        const int i = (int)e % (int)n, j = (int)e / (int)n;
        AT(inverse, i, j) /= AT(a, j, j);
    }
    team_sync();
}

FORMULA void rotate(double *first, double *second, double cosine, double sine)
{
    const double a = *first, b = *second;
    *first = cosine * a - sine * b;
    *second = sine * a + cosine * b;
}

/* Cyclic Jacobi: leaves the eigenvalues on the diagonal of the symmetric `a`. */
FORMULA void small_diagonalise(struct matrix a, struct matrix vectors)
{
    const int64_t n = a.rows;
    small_set(vectors, 0, a, 1);
    bool turned = true;
    ROLLED
    for (int pass = 0; pass < 40 && turned; pass++) {
        turned = false;
        ROLLED
        for (int64_t p = 0; p < n; p++) ROLLED
        for (int64_t q = p + 1; q < n; q++) {
            const double off = AT(a, p, q), pp = AT(a, p, p), qq = AT(a, q, q);
            if (!(off * off > 1e-32 * fabs(pp * qq))) continue;
            const double ratio = (qq - pp) / (2 * off);
            const double tangent = copysign(1.0, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio));
            const double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine;
            turned = true;
            team_sync();
            TEAM_FOR (i, n) {
                rotate(&AT(vectors, i, p), &AT(vectors, i, q), cosine, sine);
                if (i == p || i == q) {
                    AT(a, i, i) += (i == p ? -tangent : tangent) * off;
                    AT(a, i, p + q - i) = 0;
                } else {
                    rotate(&AT(a, i, p), &AT(a, i, q), cosine, sine);
                    AT(a, p, i) = AT(a, i, p);
                    AT(a, q, i) = AT(a, i, q);
                }
            }
            team_sync();
        }
    }
}

/* The pseudo-inverse drops eigenvalues below this fraction of the largest, so those directions
 * of the basis do not move. With 1e-14, rounding in their rates costs the basis seven digits
 * of orthogonality. */
#define EIGENVALUE_CUT 1e-12

/* The pseudo-inverse of the symmetric `a`, which is destroyed. */
FORMULA void small_pseudo_invert(struct matrix inverse, struct matrix a, struct matrix vectors)
{
    const int n = (int)a.rows;
    small_diagonalise(a, vectors);
    double largest = 0;
    for (int k = 0; k < n; k++) largest = fmax(largest, AT(a, k, k));
    TEAM_FOR (e, a.rows * n) {
        const int i = (int)e % n, j = (int)e / n;
        double sum = 0;
        for (int k = 0; k < n; k++)
            if (AT(a, k, k) > EIGENVALUE_CUT * largest)
                sum += AT(vectors, i, k) * AT(vectors, j, k) / AT(a, k, k);
        AT(inverse, i, j) = sum;
    }
    team_sync();
}

/* The upper triangle of `factor` becomes R, with R^T R = a. */
FORMULA void small_cholesky(struct matrix factor, struct matrix a)
{
    small_set(factor, 1, a, 0);
    for (int64_t k = 0; k < a.rows; k++) {
        const double root = sqrt(AT(factor, k, k));
        team_sync();
        TEAM_FOR (j, a.rows)
            if (j >= k) AT(factor, k, j) /= root;
        team_sync();
        TEAM_FOR (j, a.rows)
            for (int64_t i = k + 1; i <= j; i++)
                AT(factor, i, j) -= AT(factor, k, i) * AT(factor, k, j);
        team_sync();
    }
}

#endif
