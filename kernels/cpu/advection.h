/* The kick and the drift of the grid in phase space. A strip is a vector's velocities at all cells.
 * A few strips are kicked into the first-level cache, and drift from there. */
#ifndef PICROM_ADVECTION_H
#define PICROM_ADVECTION_H

#include "kernels.h"
#include "shared/grid/stencil.h"

/* The strips that are kicked together, and the outputs that are formed side by side, so that they
 * share their loads and hide the latency of a multiply-add. */
enum { CHUNK = 128, CHUNK_STRIPS = CHUNK / LANES, ABREAST = 4 };

/* stencil_at() for a vector of offsets. Returns the whole shifts. */
KERNEL vec vec_stencil_at(vec offset, double filter, vec *weights)
{
    const vec whole = vec_floor(offset + 0.5), rest = offset - whole;
    vec before = splat(1), after = splat(1);
    OVER_STENCIL (k) {
        weights[k] = before * lagrange_scale(k);
        before *= rest - (double)(k - HALF_STENCIL);
    }
    OVER_STENCIL (k) {
        const int node = STENCIL - 1 - k;
        weights[node] = weights[node] * after - filter * filter_weight(node);
        after *= rest - (double)(node - HALF_STENCIL);
    }
    return whole;
}

KERNEL vec vec_velocities(struct velocity_axis axis, int64_t first)
{
    static const double lane[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return axis.first + axis.spacing * (vec_load(lane) + (double)first);
}

/* ---- The kick ---- */

/* The stencils of LANES cells. */
struct kicks {
    vec weights[STENCIL];
    int64_t shifts[LANES];
};

/* The vector that begins that many lanes after `from`, where `two` have been loaded. With 512 bits
 * nearly every load would span two cache lines, so most are permuted from those instead. */
KERNEL vec vec_across(const double *from, const vec *two, int64_t lanes)
{
#if VECTOR_LANES == 8
    const wordvec places = (wordvec){0, 1, 2, 3, 4, 5, 6, 7} + (uint64_t)lanes;
    if (lanes != LANES / 2) return _mm512_permutex2var_pd(two[0], (__m512i)places, two[1]);
#endif
    (void)two;
    return vec_held(vec_load(from + lanes));
}

/* `count` vectors in a row, whose first stencil begins at `from`. They go `stride` apart. */
KERNEL void kick_vectors(const vec *weights, const double *from, const double *restoring, vec *to,
                         int64_t stride, int count)
{
    vec sums[ABREAST];
#pragma GCC unroll 8
    for (int64_t v = 0; v < count; v++) sums[v] = vec_load(restoring + v * LANES);
    /* The vectors that begin at multiples of LANES. */
    vec whole[ABREAST + (STENCIL - 1) / LANES];
#pragma GCC unroll 16
    for (int64_t v = 0; v < count + (STENCIL - 1) / LANES; v++)
        whole[v] = vec_held(vec_load(from + v * LANES));
#pragma GCC unroll 8
    for (int64_t lane = 0; lane < LANES; lane++)
#pragma GCC unroll 16
        for (int64_t v = 0; v < count + (STENCIL - 1 - lane) / LANES; v++) {
            const vec values = lane ? vec_across(from + v * LANES, whole + v, lane) : whole[v];
#pragma GCC unroll 8
            for (int64_t k = lane; k < STENCIL; k += LANES)
                if (v >= k / LANES && v - k / LANES < count)
                    sums[v - k / LANES] = vec_fma(weights[k], values, sums[v - k / LANES]);
        }
#pragma GCC unroll 8
    for (int64_t v = 0; v < count; v++) to[v * stride] = sums[v];
}

/* The velocities from `first` on of one row, into that many strips. */
KERNEL void kick_row(const struct kicks *kicks, int lane, const double *row,
                     const double *restoring, int64_t velocities, int64_t first, int64_t strips,
                     vec *to, int64_t stride)
{
    vec weights[STENCIL];
    OVER_STENCIL (k) weights[k] = splat(((const double *)&kicks->weights[k])[lane]);
    /* A stencil that lies beyond these would read only zeros, as it does here. */
    const int64_t lowest = -GRID_GAP, highest = velocities + GRID_GAP - STENCIL + 1 - LANES;
    const int64_t start = first + kicks->shifts[lane] - HALF_STENCIL;
    int64_t s = 0;
    if (start >= lowest && start + (strips - 1) * LANES <= highest)
        for (; s + ABREAST <= strips; s += ABREAST)
            kick_vectors(weights, row + start + s * LANES, restoring + first + s * LANES,
                         to + s * stride, stride, ABREAST);
    for (; s < strips; s++)
        kick_vectors(weights, row + max64(lowest, min64(start + s * LANES, highest)),
                     restoring + first + s * LANES, to + s * stride, stride, 1);
}

/* ---- The drift ---- */

/* The lanes of a strip may have different whole shifts. Their stencils are then parts of one wider
 * stencil, with zeros in the rest. */
struct strip {
    int64_t taps;  /* of that stencil */
    int64_t start; /* the cell whose stencil begins at cell 0 */
    const vec *weights;
};

/* The most taps that any strip has. Whole shifts that differ by a box are the same. */
KERNEL int64_t widest_stencil(struct velocity_axis axis, double time, int64_t cells)
{
    return STENCIL + (int64_t)fmin((double)cells, 2 + (LANES - 1) * time * axis.spacing);
}

KERNEL struct strip plan_strip(struct velocity_axis axis, int64_t first, double time, int64_t cells,
                               vec *weights)
{
    vec own[STENCIL];
    const vec whole = vec_stencil_at(-time * vec_velocities(axis, first), 0, own),
              apart = whole - whole[LANES - 1];
    const vec places = apart - (double)cells * vec_floor((apart + 0.5) / (double)cells);
    const int64_t taps = STENCIL + (int64_t)vec_highest(places);
    for (int64_t t = 0; t < taps; t++) weights[t] = splat(0);
    for (int64_t place = 0; place + STENCIL <= taps; place++)
        OVER_STENCIL (k)
            weights[place + k] =
                vec_select((wordvec)(places == (double)place), own[k], weights[place + k]);
    return (struct strip){taps, (cells - drift_start(whole[LANES - 1], cells)) % cells, weights};
}

/* Where a strip's results go, cell after cell. */
struct drift_target {
    double *column; /* in the first row */
    int64_t pitch;
    vec *densities; /* which they are added to */
};

KERNEL void drift_vectors(const vec *weights, const vec *from, struct drift_target to, int64_t cell,
                          int count, int64_t taps)
{
    vec sums[ABREAST] = {0};
    if (__builtin_constant_p(taps)) {
#pragma GCC unroll 24
        for (int64_t place = 0; place < count - 1 + taps; place++) {
            const vec values = vec_held(from[place]);
#pragma GCC unroll 8
            for (int64_t v = 0; v < count; v++)
                if (place >= v && place - v < taps)
                    sums[v] = vec_fma(weights[place - v], values, sums[v]);
        }
    } else {
        for (int64_t t = 0; t < taps; t++)
#pragma GCC unroll 8
            for (int64_t v = 0; v < count; v++) sums[v] = vec_fma(weights[t], from[t + v], sums[v]);
    }
#pragma GCC unroll 8
    for (int64_t v = 0; v < count; v++) {
        vec_store(to.column + (cell + v) * to.pitch, sums[v]);
        to.densities[cell + v] += sums[v];
    }
}

/* The cells from `cell` up to `end`, the first of whose stencils begins at `from`. */
KERNEL void drift_cells(const vec *weights, const vec *from, struct drift_target to, int64_t cell,
                        int64_t end, int64_t taps)
{
    for (; cell + ABREAST <= end; cell += ABREAST, from += ABREAST)
        drift_vectors(weights, from, to, cell, ABREAST, taps);
    for (; cell < end; cell++, from++) drift_vectors(weights, from, to, cell, 1, taps);
}

KERNEL void drift_with(const vec *weights, struct strip strip, const vec *kicked,
                       struct drift_target to, int64_t cells, int64_t taps)
{
    /* The first cells of the box read on from the end of the strip. That part is a whole number of
     * ABREAST cells, so that only the last cells of the box can be left over. */
    const int64_t split = min64(cells, ABREAST * ceil_div(strip.start, ABREAST));
    drift_cells(weights, kicked + cells - strip.start, to, 0, split, taps);
    drift_cells(weights, kicked + split - strip.start, to, split, cells, taps);
}

KERNEL void drift_held(struct strip strip, const vec *kicked, struct drift_target to, int64_t cells,
                       int64_t taps)
{
    vec weights[STENCIL + 2];
#pragma GCC unroll 16
    for (int64_t t = 0; t < taps; t++) weights[t] = strip.weights[t];
    drift_with(weights, strip, kicked, to, cells, taps);
}

/* `kicked` has room after its cells for ABREAST more than the taps. */
KERNEL void drift_strip(struct strip strip, vec *kicked, struct drift_target to, int64_t cells)
{
    for (int64_t t = 0; t < strip.taps + ABREAST - 2; t++) kicked[cells + t] = vec_held(kicked[t]);
    switch (strip.taps) {
    case STENCIL: drift_held(strip, kicked, to, cells, STENCIL); break;
    case STENCIL + 1: drift_held(strip, kicked, to, cells, STENCIL + 1); break;
    case STENCIL + 2: drift_held(strip, kicked, to, cells, STENCIL + 2); break;
    default: drift_with(strip.weights, strip, kicked, to, cells, strip.taps);
    }
}

#endif
