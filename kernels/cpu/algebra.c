/* Vector kernels for tall, thin matrices, on which BLAS spends its time packing. */
#include "kernels.h"

/* 3 x 3 sums and their operands fill sixteen registers, and AVX-512 has more. */
enum { PATCH = LANES == 8 ? 4 : 3 };

KERNEL void patch_step(vec sums[PATCH][PATCH], struct matrix left, struct matrix right, int64_t i,
                       int64_t valid, int height, int width)
{
    vec l[PATCH];
    for (int k = 0; k < height; k++) l[k] = vec_head(vec_load(&AT(left, i, k)), valid);
    for (int j = 0; j < width; j++) {
        const vec r = vec_head(vec_load(&AT(right, i, j)), valid);
        for (int k = 0; k < height; k++) sums[k][j] = vec_fma(l[k], r, sums[k][j]);
    }
}

KERNEL void add_patch(struct matrix left, struct matrix right, struct matrix out, int height,
                      int width)
{
    vec sums[PATCH][PATCH] = {0};
    int64_t i = 0;
    for (; i + LANES <= left.rows; i += LANES)
        patch_step(sums, left, right, i, LANES, height, width);
    if (i < left.rows) patch_step(sums, left, right, i, left.rows - i, height, width);
    for (int j = 0; j < width; j++)
        for (int k = 0; k < height; k++) AT(out, k, j) += vec_sum(sums[k][j]);
}

#define WITH_PATCH(n, kernel, ...)                    \
    ((n) == 1                ? kernel(__VA_ARGS__, 1) \
     : (n) == 2              ? kernel(__VA_ARGS__, 2) \
     : (n) == 3 && PATCH > 3 ? kernel(__VA_ARGS__, 3) \
                             : kernel(__VA_ARGS__, PATCH))

KERNEL void add_strip(struct matrix left, struct matrix right, struct matrix out, int height)
{
    for (int64_t j = 0; j < right.columns; j += PATCH)
        WITH_PATCH(right.columns - j, add_patch, left, columns_of(right, j, PATCH),
                   columns_of(out, j, PATCH), height);
}

void ISA(add_products)(struct matrix left, struct matrix right, struct matrix out)
{
    for (int64_t k = 0; k < left.columns; k += PATCH)
        WITH_PATCH(left.columns - k, add_strip, columns_of(left, k, PATCH), right,
                   rows_of(out, k, PATCH));
}

void ISA(sum_partials)(struct matrix sums, double *partials, int64_t blocks)
{
    for (int64_t b = 1; b < blocks; b++)
        for (int64_t e = 0; e < sums.rows * sums.columns; e++)
            partials[e] += partials[b * partial_size(sums) + e];
    for (int64_t j = 0; j < sums.columns; j++)
        for (int64_t k = 0; k < sums.rows; k++) AT(sums, k, j) = partials[k + sums.rows * j];
}

static void gram(struct backend *backend, const struct gram_args *a)
{
    const struct blocks blocks = blocks_of(a->left.rows);
    double *partials =
        backend_scratch(backend, (size_t)(blocks.count * partial_size(a->out)) * sizeof *partials);
    if (!partials) return;
#pragma omp parallel for schedule(static) num_threads(threads_for(backend, blocks.count))
    for (int64_t b = 0; b < blocks.count; b++) {
        const struct matrix partial = partial_start(partials, a->out, b);
        for (int64_t row = b * blocks.size; row < block_end(blocks, b); row += TILE) {
            const int64_t rows = min64(TILE, blocks.rows - row);
            ISA(add_products)(rows_of(a->left, row, rows), rows_of(a->right, row, rows), partial);
        }
    }
    ISA(sum_partials)(a->out, partials, blocks.count);
}

enum { DEPTH = 4 }; /* vectors at a time */

KERNEL void combine_strip(const struct combine_args *a, int64_t first, int64_t row, int64_t end,
                          int depth, int width)
{
    const struct matrix in = a->in, out = columns_of(a->out, first, width);
    const int64_t down = a->transposed ? a->factor.stride : 1;
    const int64_t across = a->transposed ? 1 : a->factor.stride;
    const double *factor = a->factor.data + first * across, scale = a->scale;
    const bool add = a->add;
    for (int64_t i = row; i < end; i += (int64_t)depth * LANES) {
        vec sums[PATCH][DEPTH] = {0};
        for (int64_t k = 0; k < in.columns; k++)
            for (int64_t d = 0; d < depth; d++) {
                const vec value = vec_load(&AT(in, i + d * LANES, k));
                for (int j = 0; j < width; j++)
                    sums[j][d] = vec_fma(value, splat(factor[k * down + j * across]), sums[j][d]);
            }
        for (int j = 0; j < width; j++)
            for (int64_t d = 0; d < depth; d++) {
                double *to = &AT(out, i + d * LANES, j);
                vec_store(to, add ? vec_fma(sums[j][d], splat(scale), vec_load(to))
                                  : sums[j][d] * scale);
            }
    }
}

/* Rows go in stretches that stay in the first-level cache for all strips. The last rows must keep
 * within ROW_PADDING. */
void ISA(combine_rows)(const struct combine_args *a)
{
    enum { DEEP = DEPTH * LANES, SHALLOW = DEEP > ROW_PADDING ? ROW_PADDING / LANES : DEPTH };
    const int64_t rows = a->in.rows, deep = SHALLOW * LANES == DEEP ? rows : rows - rows % DEEP,
                  stretch = a->out.columns > PATCH ? 2 * (int64_t)DEEP : rows;
    for (int64_t row = 0; row < deep; row += stretch)
        for (int64_t j = 0; j < a->out.columns; j += PATCH)
            WITH_PATCH(a->out.columns - j, combine_strip, a, j, row, min64(deep, row + stretch),
                       DEPTH);
    for (int64_t j = 0; deep < rows && j < a->out.columns; j += PATCH)
        WITH_PATCH(a->out.columns - j, combine_strip, a, j, deep, rows, SHALLOW);
}

static void combine_tile(const struct combine_args *a, int64_t row, int64_t rows)
{
    double buffer[MAX_RANK * TILE] __attribute__((aligned(64)));
    struct combine_args tile = *a;
    tile.in = rows_of(a->in, row, rows);
    tile.out = rows_of(a->out, row, rows);
    /* One strip reads its rows before it writes them, so it can work in place. */
    const bool buffered = a->out.data == a->in.data && a->out.columns > PATCH;
    if (buffered) tile.out = (struct matrix){buffer, rows, TILE, a->out.columns, REPLICATED};
    ISA(combine_rows)(&tile);
    for (int64_t j = 0; buffered && j < a->out.columns; j++)
        memcpy(&AT(a->out, row, j), &AT(tile.out, 0, j), (size_t)rows * sizeof(double));
}

static void combine(struct backend *backend, const struct combine_args *a)
{
    const struct blocks blocks = blocks_of(a->in.rows);
    double *partials = backend_scratch(backend, (size_t)(blocks.count * partial_size(a->overlap)) *
                                                    sizeof *partials);
    if (!partials) return;
#pragma omp parallel for schedule(static) num_threads(threads_for(backend, blocks.count))
    for (int64_t b = 0; b < blocks.count; b++) {
        const struct matrix partial = partial_start(partials, a->overlap, b);
        for (int64_t row = b * blocks.size; row < block_end(blocks, b); row += TILE) {
            const struct matrix out = rows_of(a->out, row, min64(TILE, blocks.rows - row));
            combine_tile(a, row, out.rows);
            if (a->overlap.data) ISA(add_products)(out, out, partial);
        }
    }
    if (a->overlap.data) ISA(sum_partials)(a->overlap, partials, blocks.count);
}

void ISA(install_algebra)(struct operations *ops)
{
    ops->gram = gram;
    ops->combine = combine;
}
