/* What the host gives a species that collides. */
#include "shared/grid/collisions.h"
#include "batch.h"

#include <stdio.h>
#include <string.h>

void grid_allocate_collisions(struct grid_batch *g, int k, struct arena *arena)
{
    const struct evolve_args *a = &g->args;
    struct grid_species *s = &g->args.species[k];
    if (!s->collision_operator) return;
    const int64_t room = collision_room(s->velocities);
    s->collisions = arena_backend(arena, a->members, sizeof *s->collisions);
    s->background = arena_backend(arena, a->members * s->pitch, sizeof(double));
    s->room = arena_backend(arena, (arena->backend->own_memory ? a->spares * a->cells : 1) * room,
                            sizeof(double));
    g->collision_rooms[k] = arena_host(arena, room, sizeof(double));
}

static struct relaxation relaxation_over(double folds)
{
    const double kept = exp(-folds), lost = -expm1(-folds);
    if (folds < 1e-4)
        return (struct relaxation){kept, lost, 1 - folds / 2 + folds * folds / 6, 0.5 - folds / 12};
    return (struct relaxation){kept, lost, lost / folds, 1 / folds - kept / lost};
}

void grid_load_collisions(const struct grid_batch *g, int64_t member, int k, const double *f)
{
    const struct problem *problem = &g->batch.problem;
    const struct grid_species *s = &g->args.species[k];
    if (!s->collision_operator) return;
    double *background = memset(g->rows, 0, (size_t)s->velocities * sizeof *background), sum = 0;
    for (int64_t i = 0; i < g->args.cells; i++)
        for (int64_t j = 0; j < s->velocities; j++) background[j] += f[i * s->pitch + j];
    for (int64_t j = 0; j < s->velocities; j++) sum += background[j];

    struct collisions c = {0};
    for (int64_t j = 0; sum > 0 && j < s->velocities; j++)
        c.mean += (double)j * (background[j] /= sum);
    for (int64_t j = 0; j < s->velocities; j++)
        c.variance += pow((double)j - c.mean, 2) * background[j];
    const double rate =
        expression_of(problem->plasma->species[k].collisions.rate, problem->ensemble, member);
    for (int kind = 0; kind < KICKS; kind++)
        c.over[kind] = relaxation_over(rate * problem->schedule->step * (1 << kind) / 6);
    upload(problem->backend, (struct collisions *)s->collisions + member, &c, 1, sizeof c);
    upload(problem->backend, (double *)s->background + member * s->pitch, background, s->velocities,
           sizeof sum);
}

void grid_exchange_collisions(const struct grid_batch *g, int k, struct share members,
                              struct archive *archive)
{
    enum { NUMBERS_OF_EACH = sizeof(struct collisions) / sizeof(double) };
    const struct grid_species *s = &g->args.species[k];
    if (!s->collision_operator) return;
    char name[NAME_SIZE + 16];
    snprintf(name, sizeof name, "collisions_%s", g->batch.problem.plasma->species[k].name);
    archive->exchange(archive, &(struct array){name, (void *)s->collisions, all_of(NUMBERS_OF_EACH),
                                               members, NUMBERS_OF_EACH, ELEMENT_REAL, false});
    snprintf(name, sizeof name, "background_%s", g->batch.problem.plasma->species[k].name);
    archive->exchange(archive, &(struct array){name, (void *)s->background, all_of(s->velocities),
                                               members, s->pitch, ELEMENT_REAL, false});
}

void grid_collide_pending(const struct grid_batch *g, int64_t member, int k, const double *kicks)
{
    struct grid_species s = g->args.species[k];
    struct collisions own = {0};
    if (!s.collision_operator || !g->reached) return;
    download(g->batch.problem.backend, &own, s.collisions + member, 1, sizeof own);
    download(g->batch.problem.backend, g->rows, s.background + member * s.pitch, s.velocities,
             sizeof(double));
    s.collisions = &own;
    s.background = g->rows;
    for (int64_t i = 0; collides(&s, 0) && i < g->args.cells; i++)
        collide_cell(s.collision_operator,
                     colliding_in(&s, 0, SHORT_KICK, g->collision_rooms[k], 1), kicks[i],
                     g->f + i * s.pitch);
}
