#include "particle_set.h"

#include "shared/pic/mesh.h"

void push_particles(const struct problem *problem, struct particles particles, double kick_time,
                    double drift_time, int64_t steps)
{
    RUN(problem->backend, push, .mesh = problem->mesh, .particles = particles,
        .kick = kick_for(problem, kick_time), .drift = drift_time, .steps = steps);
}

/* A push ends with the deposit and the solve, so a push over no time does only those two. */
void deposit_and_solve(const struct problem *problem, struct particles particles)
{
    push_particles(problem, particles, 0, 0, 1);
}

static struct particle_set load(struct arena *arena, const struct problem *problem,
                                struct ensemble members, struct fields fields)
{
    struct particle_set set = {.problem = problem, .particles.fields = fields};
    set.particles.x = particle_matrix(arena, problem, members.count);
    set.particles.v = particle_matrix(arena, problem, members.count);
    set.sums = arena_matrix(arena, members.count, SUMS);
    arena_count_shared(arena, (double)(members.count * SUMS * block_count(&problem->mesh)));
    set.host_sums = arena_host_matrix(arena, members.count, SUMS);
    const struct loader loader = loader_create(arena, problem, members.count);
    if (arena_ready(arena) && members.count)
        load_particles(&loader, members, NULL, set.particles.x, set.particles.v);
    return set;
}

struct particle_set particle_set_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members)
{
    struct particle_set set =
        load(arena, problem, members, fields_create(arena, &problem->mesh, members.count, 0));
    set.lag = problem->schedule->step / 2;
    if (!arena_ready(arena) || !members.count) return set;
    deposit_and_solve(problem, set.particles);
    push_particles(problem, set.particles, -set.lag, 0, 1);
    return set;
}

struct particle_set particle_set_create_linearised(struct arena *arena,
                                                   const struct problem *problem,
                                                   struct ensemble members)
{
    return load(arena, problem, members,
                fields_create(arena, &problem->mesh, 2 * members.count, 1));
}

void stormer_verlet(const struct particle_set *set, int64_t steps)
{
    const double step = set->problem->schedule->step;
    push_particles(set->problem, set->particles, step, step, steps);
}

struct matrix particle_set_measure(const struct particle_set *set, int64_t first, int64_t count,
                                   struct measure_args wanted)
{
    const struct problem *problem = set->problem;
    const struct particles *all = &set->particles;
    const struct matrix sums = rows_of(set->sums, 0, count);
    RUN(problem->backend, measure, .mesh = problem->mesh,
        .particles = {columns_of(all->x, first, count),
                      columns_of(all->v, first, count),
                      {.field = all->fields.field + first * field_size(&problem->mesh)}},
        .kick = kick_for(problem, set->lag), .basis = wanted.basis, .y = wanted.y, .w = wanted.w,
        .velocity = wanted.velocity, .sums = sums);
    download_matrix(problem->backend, set->host_sums, sums);
    return rows_of(set->host_sums, 0, count);
}

void particle_set_exchange(const struct particle_set *set, struct share members,
                           struct archive *archive)
{
    const struct mesh *mesh = &set->problem->mesh;
    const struct particles *all = &set->particles;
    const int64_t k = mesh->degree;
    archive_part(archive, "x", all->x, particle_share(mesh), members);
    archive_part(archive, "v", all->v, particle_share(mesh), members);
    if (set->lag)
        archive_part(archive, "field",
                     (struct matrix){.data = all->fields.field, .stride = mesh->stride},
                     all_of(mesh->cells),
                     (struct share){k * members.first, k * members.count, k * members.total});
}
