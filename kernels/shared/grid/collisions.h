/* The stage of collisions, which comes before each kick and lasts as long. Together with that kick
 * it solves the collisions and the force at once, which no other order of the two would. */
#ifndef PICROM_COLLISIONS_H
#define PICROM_COLLISIONS_H

#include "diffusion.h"
#include "replacement.h"

FORMULA int kick_kind(const struct evolve_args *a, int64_t half_steps)
{
    return half_steps % 2                    ? MIDDLE_KICK
           : pending_kick(a, half_steps) > 0 ? MERGED_KICK
                                             : SHORT_KICK;
}

FORMULA bool collides(const struct grid_species *s, int64_t member)
{
    return s->collision_operator && s->collisions[member].over[SHORT_KICK].lost > 0;
}

/* `room` has collision_room() of them, `stride` apart. The caller fills `f` and the kick. */
FORMULA struct colliding colliding_in(const struct grid_species *s, int64_t member, int kind,
                                      lanes *room, int64_t stride)
{
    const int gap = (int)collision_gap(s->velocities), count = (int)s->velocities;
    const struct velocity_row all = {room, stride, count};
    ROLLED
    for (int j = 0; j < gap; j++) {
        UNROLLED for (int row = 0; row < 4; row++) POINT(all, row * (gap + count) + j) =
            lanes_of(0);
    }
    const struct colliding c = {{&POINT(all, gap), stride, count},
                                {&POINT(all, 2 * gap + count), stride, count},
                                {&POINT(all, 3 * gap + 2 * count), stride, count},
                                &s->collisions[member],
                                s->collisions[member].over[kind],
                                lanes_of(0),
                                s->background + member * s->pitch,
                                NULL};
    return c;
}

FORMULA void collide(int64_t collision_operator, struct colliding *c)
{
    switch (collision_operator) {
    case DOUGHERTY: collide_dougherty(c); break;
    case LENARD_BERNSTEIN: collide_lenard_bernstein(c); break;
    case BGK: collide_bgk(c); break;
    default: collide_krook(c);
    }
}

#ifndef VECTOR_LANES
/* One cell's row of f, in place. */
FORMULA void collide_cell(int64_t collision_operator, struct colliding c, double kick, double *row)
{
    c.kick = kick;
    ROLLED
    for (int j = 0; j < c.f.count; j++) POINT(c.f, j) = row[j];
    collide(collision_operator, &c);
    ROLLED
    for (int j = 0; j < c.f.count; j++) row[j] = POINT(c.f, j);
}
#endif

#endif
