/* Products of tall, thin matrices, which would leave most of a tile of cuBLAS empty. */
#include "products.cuh"

KERNEL(gram_kernel, struct gram_job, BLOCK, 3)
{
    grid_product(job.tree, slice_at(job.tree.leaves, job.a.left.rows, 0, TASK), job.a.left,
                 job.a.right, job.a.out);
}

/* A thread reads all of its row before it writes any, so this can work in place. */
FORMULA void combine_slice(const struct combine_args *a, struct slice slice, int64_t width)
{
    /* The factor, packed by rows, so that its entries lie at constant offsets. */
    double *factor = small_room(NULL);
    TEAM_FOR (e, a->in.columns * width) {
        const int k = (int)e / (int)width, j = (int)e % (int)width;
        factor[e] = a->transposed ? AT(a->factor, j, k) : AT(a->factor, k, j);
    }
    team_sync();
    TEAM_FOR (row, slice.count) {
        const int64_t i = slice.first + row;
        double sums[WIDEST_FUSED] = {0};
        UNROLL_BY_2
        for (int k = 0; k < (int)a->in.columns; k++) {
            const double value = AT(a->in, i, k);
            UNROLL
            for (int j = 0; j < WIDEST_FUSED; j++)
                if (j < width) sums[j] = fma(value, factor[k * width + j], sums[j]);
        }
        UNROLL
        for (int j = 0; j < WIDEST_FUSED; j++)
            if (j < width) AT(a->out, i, j) = fma(a->scale, sums[j], a->add ? AT(a->out, i, j) : 0);
    }
}

KERNEL(combine_kernel, struct combine_job, BLOCK, 3)
{
    const struct slice slice = slice_at(job.tree.leaves, job.a.in.rows, 0, TASK);
    WITH_RANK(job.a.out.columns, combine_slice, &job.a, slice);
    if (job.a.overlap.data) grid_product(job.tree, slice, job.a.out, job.a.out, job.a.overlap);
}

KERNEL(scale_kernel, struct scale_args, BLOCK, 4)
{
    for (int64_t j = 0; j < job.in.columns && ITEM < job.in.rows; j++)
        AT(job.out, ITEM, j) = job.factors[ITEM] * AT(job.in, ITEM, j);
}
