#include "swarm.h"

#include "formulas/mesh.h"

static void push(const struct swarm *swarm, double kick, double drift, int64_t steps)
{
    RUN(swarm->problem->backend, push, .mesh = swarm->problem->mesh, .particles = swarm->particles,
        .kick = kick, .drift = drift, .steps = steps);
}

static struct swarm load(struct arena *arena, const struct problem *problem,
                         struct ensemble members, struct fields fields)
{
    struct swarm swarm = {.problem = problem, .particles.fields = fields};
    swarm.particles.x = arena_matrix(arena, problem->mesh.particles, members.count);
    swarm.particles.v = arena_matrix(arena, problem->mesh.particles, members.count);
    swarm.sums = arena_matrix(arena, members.count, SUMS);
    arena_count_shared(arena, (double)(members.count * SUMS * block_count(&problem->mesh)));
    swarm.host_sums = arena_host_matrix(arena, members.count, SUMS);
    const struct loader loader = loader_create(arena, problem, members.count);
    if (arena_ready(arena) && members.count)
        loader_load(&loader, members, NULL, swarm.particles.x, swarm.particles.v);
    return swarm;
}

struct swarm swarm_create(struct arena *arena, const struct problem *problem,
                          struct ensemble members)
{
    struct swarm swarm =
        load(arena, problem, members, fields_create(arena, &problem->mesh, members.count, 0));
    swarm.lag = problem->settings->time.step / 2;
    /* The field starts as zero, so the first of these only finds it, and the second staggers. */
    if (arena_ready(arena) && members.count) push(&swarm, -swarm.lag, 0, 2);
    return swarm;
}

struct swarm swarm_create_linearised(struct arena *arena, const struct problem *problem,
                                     struct ensemble members)
{
    return load(arena, problem, members,
                fields_create(arena, &problem->mesh, 2 * members.count, 1));
}

void swarm_advance(const struct swarm *swarm, int64_t steps)
{
    const double step = swarm->problem->settings->time.step;
    push(swarm, step, step, steps);
}

struct matrix swarm_measure(const struct swarm *swarm, int64_t first, int64_t count,
                            struct measure_args wanted)
{
    const struct problem *problem = swarm->problem;
    const struct particles *all = &swarm->particles;
    const struct matrix sums = rows_of(swarm->sums, 0, count);
    RUN(problem->backend, measure, .mesh = problem->mesh,
        .particles = {columns_of(all->x, first, count),
                      columns_of(all->v, first, count),
                      {.field = all->fields.field + first * field_size(&problem->mesh)}},
        .kick = swarm->lag, .basis = wanted.basis, .y = wanted.y, .w = wanted.w,
        .velocity = wanted.velocity, .sums = sums);
    download_matrix(problem->backend, swarm->host_sums, sums);
    return rows_of(swarm->host_sums, 0, count);
}

void swarm_exchange(const struct swarm *swarm, struct share members, struct archive *archive)
{
    const struct mesh *mesh = &swarm->problem->mesh;
    const struct particles *all = &swarm->particles;
    const int64_t k = mesh->degree;
    archive_part(archive, "x", all->x, particle_share(mesh), members);
    archive_part(archive, "v", all->v, particle_share(mesh), members);
    if (swarm->lag)
        archive_part(archive, "field",
                     (struct matrix){.data = all->fields.field, .stride = mesh->stride},
                     all_of(mesh->cells),
                     (struct share){k * members.first, k * members.count, k * members.total});
}
