/* The grid in phase space, in plain loops. */
#include "ref.h"
#include "shared/grid/collisions.h"
#include "shared/grid/field.h"

/* From a member's f to the spare. */
static void kick(const struct evolve_args *a, int64_t member, int64_t k, struct grid_work w)
{
    const struct grid_species *s = &a->species[k];
    const double *f = s->f + member * a->cells * s->pitch,
                 *restoring = s->restoring + member * s->pitch;
    for (int64_t i = 0; i < a->cells; i++) {
        const struct stencil stencil =
            stencil_at(w.shifts[k * a->cells + i], axes_of(a, member)[k].filter);
        for (int64_t j = 0; j < s->velocities; j++)
            s->spare[i * s->pitch + j] =
                kicked_value(&stencil, f + i * s->pitch, s->velocities, j, restoring[j]);
    }
}

/* From the spare to a member's f. */
static void drift(const struct evolve_args *a, int64_t member, int64_t k)
{
    const struct grid_species *s = &a->species[k];
    double *f = s->f + member * a->cells * s->pitch;
    for (int64_t j = 0; j < s->velocities; j++) {
        const struct stencil stencil =
            stencil_at(-a->step / 2 * velocity_at(axes_of(a, member)[k], j), 0);
        for (int i = 0; i < a->cells; i++)
            f[i * s->pitch + j] = drifted_value(&stencil, s->spare + j, s->pitch, (int)a->cells, i);
    }
}

static void collision_stage(const struct evolve_args *a, int64_t member, int64_t half_steps,
                            struct grid_work w)
{
    for (int64_t k = 0; k < a->species_count; k++) {
        const struct grid_species *s = &a->species[k];
        for (int64_t i = 0; collides(s, member) && i < a->cells; i++)
            collide_cell(s->collision_operator,
                         colliding_in(s, member, kick_kind(a, half_steps), s->room, 1),
                         w.shifts[k * a->cells + i], s->f + (member * a->cells + i) * s->pitch);
    }
}

static void advection_stage(const struct evolve_args *a, int64_t member, int64_t half_steps,
                            struct grid_work w)
{
    (void)half_steps;
    for (int64_t k = 0; k < a->species_count; k++) {
        kick(a, member, k, w);
        drift(a, member, k);
    }
}

static void (*const stages[STAGE_KINDS])(const struct evolve_args *, int64_t, int64_t,
                                         struct grid_work) = {
    [COLLISION_STAGE] = collision_stage, [ADVECTION_STAGE] = advection_stage};

static void evolve(struct backend *backend, const struct evolve_args *a)
{
    (void)backend;
    const struct grid_work w = grid_work_at(a, a->work);
    for (int64_t member = 0; member < a->members; member++)
        for (int64_t half_steps = 0;; half_steps++) {
            for (int64_t k = 0; k < a->species_count; k++)
                for (int64_t i = 0; i < a->cells; i++)
                    sum_row(a, w, axes_of(a, member)[k], k, i,
                            a->species[k].f + (member * a->cells + i) * a->species[k].pitch, true);
            turn_to_kick(a, member, half_steps, w, a->has_electrons);
            if (half_steps == 2 * a->steps * a->intervals) break;
            for (int i = 0; i < a->stage_count; i++) stages[a->stages[i]](a, member, half_steps, w);
        }
}

void ref_install_grid(struct operations *ops) { ops->evolve = evolve; }
