/* Everything that differs between instruction sets. The kernels beside this file are compiled once
 * for each, with VECTOR_LANES and ISA_NAME set by the build. */
#ifndef PICROM_CPU_VECTOR_H
#define PICROM_CPU_VECTOR_H

#include "shared/pic/mesh.h"

#if VECTOR_LANES > 2 && !defined(INTRINSICS_EMULATED)
#include <immintrin.h>
#endif

#define PASTE(name, isa) name##_##isa
#define EXPAND_AND_PASTE(name, isa) PASTE(name, isa)
#define ISA(name) EXPAND_AND_PASTE(name, ISA_NAME)

/* Inlined even when large, so that a constant rank or degree unrolls the loops. */
#define KERNEL static inline __attribute__((always_inline))

enum { LANES = VECTOR_LANES };
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t wordvec __attribute__((vector_size(8 * LANES)));
typedef uint32_t cellvec __attribute__((vector_size(4 * LANES)));
typedef double loose_vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t loose_wordvec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint32_t loose_cellvec __attribute__((vector_size(4 * LANES), aligned(4)));

KERNEL vec vec_load(const double *from) { return *(const loose_vec *)from; }
KERNEL void vec_store(double *to, vec value) { *(loose_vec *)to = value; }
KERNEL vec splat(double value) { return value - (vec){0}; }

/* Keeps a loaded vector in a register. The compiler would load it again for each use. */
KERNEL vec vec_held(vec value)
{
#if VECTOR_LANES > 2 && !defined(INTRINSICS_EMULATED)
    __asm__("" : "+v"(value));
#endif
    return value;
}

KERNEL vec vec_select(wordvec mask, vec yes, vec no)
{
    return (vec)((mask & (wordvec)yes) | (~mask & (wordvec)no));
}

/* Reads a vector's cells two at a time, since loads are scarcer than shifts. */
KERNEL void cells_read(const uint32_t *from, uint64_t *cell)
{
    const int second = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    for (int i = 0; i < LANES; i += 2) {
        uint64_t two;
        memcpy(&two, from + i, sizeof two);
        cell[i + second] = two >> 32;
        cell[i + !second] = (uint32_t)two;
    }
}

KERNEL vec vec_gather(const double *t, const uint32_t *cells)
{
    uint64_t c[LANES];
    cells_read(cells, c);
#if VECTOR_LANES == 8
    return (vec){t[c[0]], t[c[1]], t[c[2]], t[c[3]], t[c[4]], t[c[5]], t[c[6]], t[c[7]]};
#elif VECTOR_LANES == 4
    return (vec){t[c[0]], t[c[1]], t[c[2]], t[c[3]]};
#else
    return (vec){t[c[0]], t[c[1]]};
#endif
}

/* A row of a table over the mesh, ready for look-ups. Gather instructions are slower than single
 * loads on AMD processors and on Intel's with current microcode, so none is used. */
struct row {
    const double *values;
#if VECTOR_LANES == 8
    bool in_registers;
    vec part[8];
#endif
};

#if VECTOR_LANES == 8

KERNEL vec vec_fma(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
KERNEL vec vec_floor(vec a) { return _mm512_roundscale_pd(a, _MM_FROUND_TO_NEG_INF); }
KERNEL vec vec_sqrt(vec a) { return _mm512_sqrt_pd(a); }
KERNEL cellvec narrow(wordvec a) { return __builtin_convertvector(a, cellvec); }

KERNEL struct row row_of(const struct mesh *mesh, const double *values)
{
    struct row row = {.values = values, .in_registers = mesh->cells <= 64};
    for (int64_t i = 0; i < 8; i++) row.part[i] = vec_load(values + 8 * i);
    return row;
}

KERNEL vec row_read(const struct row *row, const uint32_t *cell)
{
    if (!row->in_registers) return vec_gather(row->values, cell);
    /* A permute picks among 16 entries; the next two bits of the cell pick among four permutes. */
    const __m512i index = _mm512_cvtepu32_epi64((__m256i) * (const loose_cellvec *)cell);
    const __mmask8 odd = _mm512_test_epi64_mask(index, _mm512_set1_epi64(16));
    const __mmask8 upper = _mm512_test_epi64_mask(index, _mm512_set1_epi64(32));
    vec quarter[4];
    for (int64_t i = 0; i < 4; i++)
        quarter[i] = _mm512_permutex2var_pd(row->part[2 * i], index, row->part[2 * i + 1]);
    return _mm512_mask_blend_pd(upper, _mm512_mask_blend_pd(odd, quarter[0], quarter[1]),
                                _mm512_mask_blend_pd(odd, quarter[2], quarter[3]));
}

#else

#if VECTOR_LANES == 4
KERNEL vec vec_fma(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
KERNEL vec vec_floor(vec a) { return _mm256_floor_pd(a); }
KERNEL vec vec_sqrt(vec a) { return _mm256_sqrt_pd(a); }
KERNEL cellvec narrow(wordvec a)
{
    const __m256 halves = (__m256)a;
    return (cellvec)_mm_shuffle_ps(_mm256_castps256_ps128(halves), _mm256_extractf128_ps(halves, 1),
                                   _MM_SHUFFLE(2, 0, 2, 0));
}
#else
KERNEL vec vec_fma(vec a, vec b, vec c) { return a * b + c; }
KERNEL vec vec_floor(vec a)
{
    const vec nearest = a + ROUNDER - ROUNDER;
    return nearest - (vec)((wordvec)(nearest > a) & (wordvec)splat(1));
}
KERNEL vec vec_sqrt(vec a) { return (vec){sqrt(a[0]), sqrt(a[1])}; }
KERNEL cellvec narrow(wordvec a) { return __builtin_convertvector(a, cellvec); }
#endif

KERNEL struct row row_of(const struct mesh *mesh, const double *values)
{
    (void)mesh;
    return (struct row){values};
}

KERNEL vec row_read(const struct row *row, const uint32_t *cell)
{
    return vec_gather(row->values, cell);
}

#endif

/* Two words that are added with one instruction. */
typedef uint64_t wordpair __attribute__((vector_size(16), may_alias));

/* Stores a[0], b[0], a[1], b[1]... */
KERNEL void store_in_turn(uint64_t *to, wordvec a, wordvec b)
{
#if VECTOR_LANES == 8
    const wordvec low = {a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]},
                  high = {a[4], b[4], a[5], b[5], a[6], b[6], a[7], b[7]};
#elif VECTOR_LANES == 4
    const wordvec low = {a[0], b[0], a[1], b[1]}, high = {a[2], b[2], a[3], b[3]};
#else
    const wordvec low = {a[0], b[0]}, high = {a[1], b[1]};
#endif
    *(loose_wordvec *)to = low;
    *(loose_wordvec *)(to + LANES) = high;
}

/* Fills two vectors with a[0], b[0], a[1], b[1]... */
KERNEL void vec_interleave(vec a, vec b, vec *two)
{
#if VECTOR_LANES == 8
    two[0] = (vec){a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]};
    two[1] = (vec){a[4], b[4], a[5], b[5], a[6], b[6], a[7], b[7]};
#elif VECTOR_LANES == 4
    two[0] = (vec){a[0], b[0], a[1], b[1]};
    two[1] = (vec){a[2], b[2], a[3], b[3]};
#else
    two[0] = (vec){a[0], b[0]};
    two[1] = (vec){a[1], b[1]};
#endif
}

KERNEL double vec_sum(vec a)
{
#if VECTOR_LANES == 8
    typedef double half __attribute__((vector_size(32)));
    const half sum = (half){a[0], a[1], a[2], a[3]} + (half){a[4], a[5], a[6], a[7]};
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
#else
    double sum = a[0];
    for (int i = 1; i < LANES; i++) sum += a[i];
    return sum;
#endif
}

/* Zeroes the lanes from `count` on: the padding after a column may hold anything. */
KERNEL vec vec_head(vec a, int64_t count)
{
    static const double lane[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return count >= LANES ? a : (vec)((wordvec)a & (wordvec)(vec_load(lane) < (double)count));
}

/* The greater of two; `b` if `a` is NaN. */
KERNEL vec vec_max(vec a, vec b) { return vec_select((wordvec)(a > b), a, b); }

/* The greatest lane, of lanes that are not NaN. */
KERNEL double vec_highest(vec a)
{
    double highest = a[0];
    for (int i = 1; i < LANES; i++) highest = a[i] > highest ? a[i] : highest;
    return highest;
}

#endif
