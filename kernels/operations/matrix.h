/* Matrices, and the operations of dense algebra on them. */
#ifndef PICROM_OPERATIONS_MATRIX_H
#define PICROM_OPERATIONS_MATRIX_H

#include "shared/team.h"

enum { MAX_RANK = 32, ROW_PADDING = 16 };

/* What the rows of a matrix stand for, where several processes may divide them. */
enum distribution {
    REPLICATED,   /* every process has the same rows */
    OVER_STATES,  /* this process's rows of a member's state */
    OVER_MEMBERS, /* a row for each member; during a repeat, a process may keep only some current */
};

/* Column-major. Rows past the end, up to a multiple of ROW_PADDING, exist and mean nothing: an
 * operation may read and overwrite them. A matrix without data stands for "not wanted". */
struct matrix {
    double *data;
    int64_t rows, stride;
    int64_t columns;
    int64_t distribution; /* as wide as the rest, so that arguments compare by their bytes */
};

/* The column stride of a matrix that operations work on; such a matrix also needs ROW_PADDING
 * doubles after its end. An odd multiple of ROW_PADDING keeps the columns from competing for the
 * same cache sets. */
FORMULA int64_t padded_stride(int64_t rows)
{
    return (ceil_div(rows, ROW_PADDING) | 1) * ROW_PADDING;
}

/* Evaluates `m` twice. */
#define AT(m, row, column) ((m).data[(row) + (m).stride * (column)])

/* A matrix over memory that has no padding. */
FORMULA struct matrix packed_matrix(double *data, int64_t rows, int64_t columns)
{
    const struct matrix m = {data, rows, rows, columns, REPLICATED};
    return m;
}

FORMULA struct matrix columns_of(struct matrix m, int64_t first, int64_t count)
{
    if (m.data) m.data += m.stride * first;
    m.columns = count;
    return m;
}

FORMULA struct matrix rows_of(struct matrix m, int64_t first, int64_t count)
{
    if (m.data) m.data += first;
    m.rows = count;
    return m;
}

FORMULA struct matrix corner(struct matrix m, int64_t rows, int64_t columns)
{
    return rows_of(columns_of(m, 0, columns), 0, rows);
}

FORMULA double dot(const double *a, const double *b, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* out = left^T right. Where the rows are distributed, the sum runs over all processes. */
struct gram_args {
    struct matrix left, right, out;
};

/* out = scale in factor, plus out if `add`; then overlap = out^T out, if wanted.
 * `out` may be the first columns of `in` if it has at most MAX_RANK of them and `add` is off. */
struct combine_args {
    struct matrix in, factor, out, overlap;
    double scale;
    bool add, transposed; /* the factor is given transposed */
};

/* Multiplies each row of `in` by its factor. `out` may be `in`. */
struct scale_args {
    struct matrix in, out;
    const double *factors;
};

/* Finds the singular values of `a` in descending order, and its right singular vectors as the rows
 * of `right`. Destroys `a`, which must have no more columns than rows. */
struct svd_args {
    struct matrix a, right;
    double *values;
};

/* Gram-Schmidt on the rows of `source`, largest residual first and near-ties to the lowest index.
 * Fills chosen[taken...taken + count), with -1 past the numerical rank, and leaves out the rows in
 * chosen[0...taken). */
struct pivot_args {
    struct matrix source;
    struct matrix work;        /* one more column than source */
    struct matrix coordinates; /* of every row, in the `count` directions found; if wanted */
    int64_t *chosen;
    int taken, count;
};

/* Pivoting yields at most as many rows as there are columns, so any more come from pivoting again
 * on the rest. Returns the arguments of the round that follows `taken` chosen rows. */
FORMULA struct pivot_args pivot_round(struct pivot_args a, int taken)
{
    if (taken) a.coordinates.data = NULL;
    a.count = (int)min64(a.source.columns, a.count - taken);
    a.taken = taken;
    return a;
}

/* One Gram-Schmidt pass over the rows, for a caller that chooses the pivots: see
 * shared/dense/pivoting.h. */
struct project_args {
    struct pivot_args a;
    double *state;
    int pass;
};

#endif
