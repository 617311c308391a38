/* The stage of collisions. Each lane of a vector takes one cell, so a few rows of f are transposed
 * into the first-level cache, and back. */
#ifndef PICROM_COLLIDING_H
#define PICROM_COLLIDING_H

#include "advection.h"

typedef vec lanes;

KERNEL lanes lanes_of(double value) { return splat(value); }
KERNEL lanes lanes_fma(lanes a, lanes b, lanes c) { return vec_fma(a, b, c); }
KERNEL bool lanes_any(lanes a) { return vec_sum(vec_max(a, -a)) != 0; }
KERNEL lanes lanes_clamp(lanes a, double low, double high)
{
    return -vec_max(-vec_max(a, splat(low)), splat(-high));
}
KERNEL int64_t lanes_offset(int64_t point, int64_t stride)
{
    (void)stride;
    return point;
}

#include "shared/grid/collisions.h"

/* Each round interleaves the first half of the vectors with the second. */
KERNEL void transpose(vec *v)
{
    UNROLLED
    for (int round = 1; round < LANES; round *= 2) {
        vec mixed[LANES];
        UNROLLED
        for (int64_t i = 0; i < LANES / 2; i++)
            vec_interleave(v[i], v[i + LANES / 2], mixed + 2 * i);
        UNROLLED
        for (int i = 0; i < LANES; i++) v[i] = mixed[i];
    }
}

/* Both ways, the points past the last velocity are the zeros of a gap. */
KERNEL void move_rows(double *const *rows, struct velocity_row f, bool is_loading)
{
    for (int j = 0; j < f.count; j += LANES) {
        vec v[LANES];
        UNROLLED
        for (int i = 0; i < LANES; i++) v[i] = is_loading ? vec_load(rows[i] + j) : f.first[j + i];
        transpose(v);
        UNROLLED
        for (int i = 0; i < LANES; i++)
            if (is_loading)
                f.first[j + i] = v[i];
            else
                vec_store(rows[i] + j, v[i]);
    }
}

/* A thread's room for one species. */
struct collision_cache {
    vec *room;
    /* The contractions of the even and the odd half steps, and the relaxations that they are of. */
    struct stencil *contractions[2];
    const struct relaxation *tabled[2];
};

KERNEL const struct stencil *contractions_for(struct collision_cache *cache,
                                              const struct colliding *c, int kind)
{
    const int place = kind == MIDDLE_KICK;
    const struct relaxation *wanted = &c->start->over[kind];
    for (int j = 0; cache->tabled[place] != wanted && j < c->f.count; j++)
        cache->contractions[place][j] = contraction_at(c->start, *wanted, j);
    cache->tabled[place] = wanted;
    return cache->contractions[place];
}

/* The cells of a member's `f` from `first` up to `end`. The last one fills any lanes that are left.
 */
static inline void collide_cells(const struct grid_species *s, int64_t member, int kind,
                                 struct collision_cache *cache, double *f, const double *kicks,
                                 int64_t first, int64_t end)
{
    struct colliding c = colliding_in(s, member, kind, cache->room, 1);
    if (s->collision_operator == DOUGHERTY || s->collision_operator == LENARD_BERNSTEIN)
        c.contraction = contractions_for(cache, &c, kind);
    for (int64_t cell = first; cell < end; cell += LANES) {
        double *rows[LANES];
        for (int i = 0; i < LANES; i++) {
            rows[i] = f + min64(cell + i, end - 1) * s->pitch;
            c.kick[i] = kicks[min64(cell + i, end - 1)];
        }
        move_rows(rows, c.f, true);
        collide(s->collision_operator, &c);
        move_rows(rows, c.f, false);
    }
}

#endif
