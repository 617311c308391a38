#include "particle_set.h"

#include "shared/pic/mesh.h"

static void push(const struct particle_set *particle_set, double kick, double drift, int64_t steps)
{
    RUN(particle_set->problem->backend, push, .mesh = particle_set->problem->mesh,
        .particles = particle_set->particles, .kick = kick, .drift = drift, .steps = steps);
}

static struct particle_set load(struct arena *arena, const struct problem *problem,
                                struct ensemble members, struct fields fields)
{
    struct particle_set particle_set = {.problem = problem, .particles.fields = fields};
    particle_set.particles.x = particle_matrix(arena, problem, members.count);
    particle_set.particles.v = particle_matrix(arena, problem, members.count);
    particle_set.sums = arena_matrix(arena, members.count, SUMS);
    arena_count_shared(arena, (double)(members.count * SUMS * block_count(&problem->mesh)));
    particle_set.host_sums = arena_host_matrix(arena, members.count, SUMS);
    const struct loader loader = loader_create(arena, problem, members.count);
    if (arena_ready(arena) && members.count)
        loader_load(&loader, members, NULL, particle_set.particles.x, particle_set.particles.v);
    return particle_set;
}

struct particle_set particle_set_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members)
{
    struct particle_set particle_set =
        load(arena, problem, members, fields_create(arena, &problem->mesh, members.count, 0));
    particle_set.lag = problem->schedule->step / 2;
    /* The field starts as zero, so the first of these only finds it, and the second staggers. */
    if (arena_ready(arena) && members.count) push(&particle_set, -particle_set.lag, 0, 2);
    return particle_set;
}

struct particle_set particle_set_create_linearised(struct arena *arena,
                                                   const struct problem *problem,
                                                   struct ensemble members)
{
    return load(arena, problem, members,
                fields_create(arena, &problem->mesh, 2 * members.count, 1));
}

void particle_set_advance(const struct particle_set *particle_set, int64_t steps)
{
    const double step = particle_set->problem->schedule->step;
    push(particle_set, step, step, steps);
}

struct matrix particle_set_measure(const struct particle_set *particle_set, int64_t first,
                                   int64_t count, struct measure_args wanted)
{
    const struct problem *problem = particle_set->problem;
    const struct particles *all = &particle_set->particles;
    const struct matrix sums = rows_of(particle_set->sums, 0, count);
    RUN(problem->backend, measure, .mesh = problem->mesh,
        .particles = {columns_of(all->x, first, count),
                      columns_of(all->v, first, count),
                      {.field = all->fields.field + first * field_size(&problem->mesh)}},
        .kick = particle_set->lag, .basis = wanted.basis, .y = wanted.y, .w = wanted.w,
        .velocity = wanted.velocity, .sums = sums);
    download_matrix(problem->backend, particle_set->host_sums, sums);
    return rows_of(particle_set->host_sums, 0, count);
}

void particle_set_exchange(const struct particle_set *particle_set, struct share members,
                           struct archive *archive)
{
    const struct mesh *mesh = &particle_set->problem->mesh;
    const struct particles *all = &particle_set->particles;
    const int64_t k = mesh->degree;
    archive_part(archive, "x", all->x, particle_share(mesh), members);
    archive_part(archive, "v", all->v, particle_share(mesh), members);
    if (particle_set->lag)
        archive_part(archive, "field",
                     (struct matrix){.data = all->fields.field, .stride = mesh->stride},
                     all_of(mesh->cells),
                     (struct share){k * members.first, k * members.count, k * members.total});
}
