/* One thread's deposit. A particle's count and offset share a 64-bit word, so for degree 1 it costs
 * one scalar addition. A weighted particle needs a word for each, and adds both as a pair.
 *
 * Placing a tile's particles keeps the vector units busy, and adding their words the scalar ones.
 * On the usual mesh the two are therefore overlapped: a tile's words wait, and are added while the
 * next tile is placed. */
#ifndef PICROM_CPU_COUNTER_H
#define PICROM_CPU_COUNTER_H

#include "kernels.h"

/* A word has room for BURST offsets of up to 2^38 below its count. */
enum { COUNT_SHIFT = 51, BURST = 4096 };
#define OFFSET_BITS (((uint64_t)1 << COUNT_SHIFT) - 1)

/* A word is the double ROUNDER + offset as it stands, so each particle adds the odd number
 * ROUNDER_BITS >> COUNT_SHIFT to the count. This is its inverse, modulo the count's range. */
enum { COUNT_INVERSE = 4951 };
_Static_assert((ROUNDER_BITS & OFFSET_BITS) == 0 &&
                   ROUNDER_BITS * COUNT_INVERSE == (uint64_t)1 << COUNT_SHIFT,
               "the inverse must fit ROUNDER");

/* Neighbouring particles often share a cell. Taking turns among copies keeps their additions from
 * waiting on each other, as long as the copies fit in the cache. Past PACKED_CELLS, emptying the
 * words after each burst would cost more than packing saves. */
enum { COPIES = 4, COPY_PITCH = USUAL_CELLS, PACKED_CELLS = 2048 };

struct counter {
    uint64_t packed[PACKED_CELLS];
    uint64_t word[2 * TILE]; /* a weighted particle has two */
    uint64_t row_word[TILE];
    double offset[TILE]; /* kept only for the rows after the first two */
    uint32_t no_cells[TILE];
    const uint32_t *waiting; /* the cells of the words that wait; if none does, the words are 0 */
} __attribute__((aligned(64)));

KERNEL int64_t copy_pitch(const struct mesh *mesh)
{
    return mesh->cells <= USUAL_CELLS ? COPY_PITCH : 0;
}

KERNEL void counter_start(struct counter *counter)
{
    memset(counter, 0, sizeof *counter);
    counter->waiting = counter->no_cells;
}

/* Adds a vector's words, from `i` on. */
KERNEL void counter_add_lanes(struct counter *counter, const uint32_t *cells, int64_t i,
                              int64_t pitch)
{
    uint64_t cell[LANES];
    cells_read(cells + i, cell);
    for (int j = 0; j < LANES; j++)
        (counter->packed + j % COPIES * pitch)[cell[j]] += counter->word[i + j];
}

/* Locates the tile's particles from `i` on. To overlap, pass the counter's `waiting`; else NULL. */
KERNEL void counter_place(struct counter *counter, const struct mesh *mesh, int64_t i, vec x,
                          uint32_t *cells, const uint32_t *waiting, bool keep_offset)
{
    if (waiting) counter_add_lanes(counter, waiting, i, COPY_PITCH);
    const vec offset = vec_locate(mesh, x, cells + i);
    *(loose_wordvec *)(counter->word + i) =
        (wordvec)vec_fma(offset, splat(mesh->offset_scale), splat(ROUNDER));
    if (keep_offset) vec_store(counter->offset + i, offset);
}

/* What counter_place() takes, in a form that leaves no test in a loop if `overlapped` is constant.
 */
KERNEL const uint32_t *counter_waiting(const struct counter *counter, bool overlapped)
{
    if (!counter->waiting) __builtin_unreachable();
    return overlapped ? counter->waiting : NULL;
}

/* Adds scale * factor * t^power to a row of the charge moments. A NULL factor is 1. */
KERNEL void counter_add_row(struct counter *counter, uint64_t *row, const uint32_t *cells,
                            int64_t count, double scale, const double *factor, int power)
{
    for (int64_t i = 0; i < count; i += LANES) {
        vec value = factor ? vec_load(factor + i) * scale : splat(scale);
        for (int j = 0; j < power; j++) value *= vec_load(counter->offset + i);
        *(loose_wordvec *)(counter->row_word + i) = (wordvec)(value + ROUNDER) - ROUNDER_BITS;
    }
#pragma GCC unroll 4
    for (int64_t i = 0; i < count; i++) row[cells[i]] += counter->row_word[i];
}

/* Deposits a placed tile. If it was `overlapped` and is full, it waits, and its cells must last
 * until the next tile or counter_finish(). */
KERNEL void counter_add(struct counter *counter, const struct mesh *mesh, uint64_t *moments,
                        const uint32_t *cells, int64_t count, bool overlapped, int degree)
{
    const int64_t stride = mesh->stride, pitch = copy_pitch(mesh);
    for (int j = 2; j <= degree; j++)
        counter_add_row(counter, moments + j * stride, cells, count, mesh->offset_scale, NULL, j);
    if (overlapped && count == TILE) {
        counter->waiting = cells;
        return;
    }
    int64_t i = 0;
    if (mesh->cells <= PACKED_CELLS)
#pragma GCC unroll 2
        for (; i + LANES <= count; i += LANES) counter_add_lanes(counter, cells, i, pitch);
    for (; i < count; i++) {
        moments[cells[i]]++;
        moments[stride + cells[i]] += counter->word[i] & OFFSET_BITS;
    }
    if (!overlapped) return;
    for (i = ceil_div(count, LANES) * LANES; i < TILE && counter->waiting != counter->no_cells;
         i += LANES)
        counter_add_lanes(counter, counter->waiting, i, pitch);
    memset(counter->word, 0, TILE * sizeof *counter->word);
    counter->waiting = counter->no_cells;
}

/* Empties the packed words into the charge moments; due after at most BURST particles. The count
 * has room for a waiting tile more. */
KERNEL void counter_flush(struct counter *counter, const struct mesh *mesh, uint64_t *moments)
{
    const int64_t stride = mesh->stride, pitch = copy_pitch(mesh), cells = mesh->mask + 1;
    for (int64_t c = 0; cells <= PACKED_CELLS && c < cells; c += LANES) {
        wordvec sum = {0};
        for (int j = 0; j < (pitch ? COPIES : 1); j++) {
            loose_wordvec *packed = (loose_wordvec *)(counter->packed + j * pitch + c);
            sum += *packed;
            *packed = (wordvec){0};
        }
        *(loose_wordvec *)(moments + c) += (sum & ~OFFSET_BITS) * COUNT_INVERSE >> COUNT_SHIFT;
        *(loose_wordvec *)(moments + stride + c) += sum & OFFSET_BITS;
    }
}

/* The flush after the last tile. */
KERNEL void counter_finish(struct counter *counter, const struct mesh *mesh, uint64_t *moments)
{
    if (counter->waiting != counter->no_cells)
        counter_add(counter, mesh, moments, counter->no_cells, 0, true, 1);
    counter_flush(counter, mesh, moments);
}

/* ---- The same three steps for weighted particles ---- */

KERNEL void weighted_place(struct counter *counter, const struct mesh *mesh, int64_t i, vec x,
                           vec charge, uint32_t *cells, bool keep_offset)
{
    const vec offset = vec_locate(mesh, x, cells + i), scaled = charge * mesh->offset_scale;
    store_in_turn(counter->word + 2 * i, (wordvec)(scaled + ROUNDER) - ROUNDER_BITS,
                  (wordvec)vec_fma(scaled, offset, splat(ROUNDER)) - ROUNDER_BITS);
    if (keep_offset) vec_store(counter->offset + i, offset);
}

/* `charges` are read only for a degree above 1. */
KERNEL void weighted_add(struct counter *counter, const struct mesh *mesh, uint64_t *moments,
                         const uint32_t *cells, const double *charges, int64_t count, int degree)
{
    const int64_t stride = mesh->stride, pitch = copy_pitch(mesh);
    const wordpair *pair = (const wordpair *)counter->word;
    int64_t i = 0;
    if (2 * mesh->cells <= PACKED_CELLS) {
        wordpair *copy[COPIES];
        for (int j = 0; j < COPIES; j++) copy[j] = (wordpair *)counter->packed + j * pitch;
#pragma GCC unroll 2
        for (; i + COPIES <= count; i += COPIES)
            for (int j = 0; j < COPIES; j++) copy[j][cells[i + j]] += pair[i + j];
    }
    for (; i < count; i++) {
        moments[cells[i]] += pair[i][0];
        moments[stride + cells[i]] += pair[i][1];
    }
    for (int j = 2; j <= degree; j++)
        counter_add_row(counter, moments + j * stride, cells, count, mesh->offset_scale, charges,
                        j);
}

/* The pairs cannot overflow, so this is needed only at the end. */
KERNEL void weighted_flush(struct counter *counter, const struct mesh *mesh, uint64_t *moments)
{
    const int64_t pitch = copy_pitch(mesh);
    for (int64_t c = 0; 2 * mesh->cells <= PACKED_CELLS && c <= mesh->mask; c++)
        for (int j = 0; j < (pitch ? COPIES : 1); j++) {
            wordpair *pair = (wordpair *)counter->packed + j * pitch + c;
            moments[c] += (*pair)[0];
            moments[mesh->stride + c] += (*pair)[1];
            *pair = (wordpair){0};
        }
}

/* Adds up the threads' charge moments, `pitch` words apart, and solves for the field. */
KERNEL void merge_and_solve(const struct mesh *mesh, const uint64_t *parts, int threads,
                            int64_t pitch, int64_t words, struct fields out)
{
    memcpy(out.moments, parts, (size_t)words * sizeof *parts);
    for (int t = 1; t < threads; t++)
        for (int64_t i = 0; i < words; i++) out.moments[i] += parts[t * pitch + i];
    solve_field(mesh, out);
}

#endif
