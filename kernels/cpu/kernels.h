/* What the vector kernels share: how work is cut up, and the pieces that one file lends another. */
#ifndef PICROM_CPU_KERNELS_H
#define PICROM_CPU_KERNELS_H

#include "backend.h"
#include "vector.h"

#include <omp.h>

/* A tile's columns stay in the first-level cache while several loops pass over them. */
enum { TILE = 256 };

/* Floating-point sums are formed block by block and then added in order. The blocks depend on the
 * row count alone, so the result does not depend on the threads. */
struct blocks {
    int64_t rows, size, count;
};

KERNEL struct blocks blocks_of(int64_t rows)
{
    const int64_t size = TILE * max64(4, ceil_div(rows, (int64_t)256 * TILE));
    return (struct blocks){rows, size, ceil_div(rows, size)};
}

KERNEL int64_t block_end(struct blocks blocks, int64_t block)
{
    return min64(blocks.rows, (block + 1) * blocks.size);
}

/* Each block's share of a matrix of sums. */
KERNEL int64_t partial_size(struct matrix sums)
{
    return ceil_div(sums.rows * sums.columns, 8) * 8;
}

KERNEL struct matrix partial_of(double *partials, struct matrix sums, int64_t block)
{
    return packed_matrix(partials + block * partial_size(sums), sums.rows, sums.columns);
}

/* A block's share, set to zero. */
KERNEL struct matrix partial_start(double *partials, struct matrix sums, int64_t block)
{
    const struct matrix partial = partial_of(partials, sums, block);
    memset(partial.data, 0, (size_t)partial_size(sums) * sizeof(double));
    return partial;
}

/* Threads that have `tasks` to share. */
KERNEL int threads_for(const struct backend *backend, int64_t tasks)
{
    return tasks > 1 ? backend_threads(backend) : 1;
}

/* The usual mesh has a power of two of cells, and at most this many. */
enum { USUAL_CELLS = 256 };

KERNEL bool is_usual(const struct mesh *mesh)
{
    return mesh->cells > mesh->mask && mesh->cells <= USUAL_CELLS;
}

/* A copy from which the compiler can tell that the mesh is a usual one, if `usual` is a constant.
 */
KERNEL struct mesh mesh_known(const struct mesh *mesh, bool usual)
{
    struct mesh known = *mesh;
    if (usual) known.cells = known.mask + 1;
    return known;
}

/* locate() of shared/pic/mesh.h: stores the cells and returns the offsets. */
KERNEL vec vec_locate(const struct mesh *mesh, vec x, uint32_t *cell)
{
    vec whole = vec_floor(x);
    const vec offset = x - whole;
    if (mesh->cells <= mesh->mask)
        whole = vec_fma(splat(-mesh->cells), vec_floor((whole + 0.5) * mesh->per_cell), whole);
    *(loose_cellvec *)cell = narrow((wordvec)(whole + ROUNDER)) & (uint32_t)mesh->mask;
    return offset;
}

/* A table over the mesh, with a polynomial in each cell. */
struct table {
    struct row row[MAX_DEGREE + 1];
};

KERNEL void table_open(struct table *table, const struct mesh *mesh, const double *values,
                       int terms)
{
    for (int64_t j = 0; j < terms; j++) table->row[j] = row_of(mesh, values + j * mesh->stride);
}

KERNEL vec table_read(const struct table *table, int terms, const uint32_t *cell, vec offset)
{
    vec value = row_read(&table->row[terms - 1], cell);
    for (int j = terms - 2; j >= 0; j--)
        value = vec_fma(value, offset, row_read(&table->row[j], cell));
    return value;
}

/* The same with the polynomial's slope, by Horner's scheme. */
KERNEL vec table_read_slope(const struct table *table, int terms, const uint32_t *cell, vec offset,
                            vec *slope)
{
    vec value = row_read(&table->row[terms - 1], cell);
    *slope = splat(0);
    for (int j = terms - 2; j >= 0; j--) {
        *slope = j == terms - 2 ? value : vec_fma(*slope, offset, value);
        value = vec_fma(value, offset, row_read(&table->row[j], cell));
    }
    return value;
}

/* A member's coefficients, each in all lanes. */
KERNEL void broadcast_row(vec *coefficients, struct matrix m, int64_t row, int64_t n)
{
    for (int64_t k = 0; k < n; k++) coefficients[k] = splat(AT(m, row, k));
}

/* `stretch` has a factor for each row of the basis, or is NULL. */
KERNEL vec vec_rebuild(struct matrix basis, const double *stretch, const vec *coefficients,
                       int64_t particle, int64_t n)
{
    vec x = vec_load(&AT(basis, particle, 0)) * coefficients[0];
    for (int64_t k = 1; k < n; k++)
        x = vec_fma(vec_load(&AT(basis, particle, k)), coefficients[k], x);
    return stretch ? x * vec_load(stretch + particle) : x;
}

/* A vector over the particles from `first` on; NULL stays NULL. */
KERNEL const double *from_particle(const double *values, int64_t first)
{
    return values ? values + first : NULL;
}

/* The couplings of a tile's particles, without their weights. Nearly every tile lies within one
 * population, and then has only one vector of each. */
struct tile_couplings {
    double charge[TILE], mass[TILE], response[TILE];
    int64_t mask; /* for a particle's index in the tile */
};

/* Populations outside from...upto get no mass, unless `upto` is 0. */
KERNEL void couple_tile(struct tile_couplings *tile, const struct mesh *mesh,
                        const struct coupling *couplings, int64_t first, int64_t count,
                        int64_t from, int64_t upto)
{
    int64_t p = population_of(mesh, first);
    const int64_t last = population_of(mesh, first + count - 1);
    tile->mask = p == last ? 0 : TILE - 1;
    for (int64_t i = 0; i < (tile->mask ? TILE : LANES); i++) {
        while (p < last && mesh->first + first + i >= mesh->populations.ends[p]) p++;
        tile->charge[i] = couplings[p].charge;
        tile->mass[i] = !upto || (p >= from && p < upto) ? couplings[p].mass : 0;
        tile->response[i] = couplings[p].response;
    }
}

/* Calls kernel(..., n) with n as a constant, which is at most `most`. */
#define WITH_SIZE(n, most, kernel, ...)                \
    ((n) == 1                 ? kernel(__VA_ARGS__, 1) \
     : (n) == 2               ? kernel(__VA_ARGS__, 2) \
     : (n) == 3 && (most) > 3 ? kernel(__VA_ARGS__, 3) \
     : (n) == 4 && (most) > 4 ? kernel(__VA_ARGS__, 4) \
     : (n) == 5 && (most) > 5 ? kernel(__VA_ARGS__, 5) \
                              : kernel(__VA_ARGS__, most))

/* Up to this rank, a member's positions are rebuilt where they are used. Above it the loads of the
 * basis would cost more than the arithmetic, so several members share them. */
enum { FUSED_RANK = 4 };

/* out += left^T right, on one thread. `out` holds only such sums of the same columns. */
void ISA(add_products)(struct matrix left, struct matrix right, struct matrix out);
/* The combine operation without its overlap, on one thread and not in place. */
void ISA(combine_rows)(const struct combine_args *a);
void ISA(sum_partials)(struct matrix sums, double *partials, int64_t blocks);

/* Fills a column of `x` for each row of `y`. */
KERNEL void rebuild_together(struct matrix basis, struct matrix y, struct matrix x)
{
    ISA(combine_rows)
    (&(struct combine_args){.in = basis, .factor = y, .transposed = true, .out = x, .scale = 1});
}

void ISA(install_loading)(struct operations *ops);
void ISA(install_full)(struct operations *ops);
void ISA(install_deposit)(struct operations *ops);
void ISA(install_gather)(struct operations *ops);
void ISA(install_linearised)(struct operations *ops);
void ISA(install_algebra)(struct operations *ops);
void ISA(install_pivoting)(struct operations *ops);
void ISA(install_eim)(struct operations *ops);
void ISA(install_grid)(struct operations *ops);
void ISA(cpu_install)(struct operations *ops);

#endif
