#include "particle_set.h"

#include "shared/pic/mesh.h"

/* The steps for which the drive is evaluated at once, and a member stays in the cache. */
enum { DRIVEN_STEPS = 64 };

void push_particles(const struct problem *problem, struct particles particles, double kick_time,
                    double drift_time, int64_t steps)
{
    RUN(problem->backend, push, .mesh = *mesh_of(problem), .particles = particles,
        .kick = kick_time, .drift = drift_time, .steps = steps);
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
    set.particles.x = state_matrix(arena, problem, members.count);
    set.particles.v = state_matrix(arena, problem, members.count);
    set.sums = arena_matrix(arena, members.count, SUMS);
    arena_count_shared(arena, (double)(members.count * SUMS * block_count(mesh_of(problem))));
    set.host_sums =
        arena_host_matrix(arena, members.count, 2 * (int64_t)SUMS + problem->columns->species);
    set.particles.couplings = couplings_create(arena, problem, members);
    set.drive = drive_table_create(arena, problem, members, DRIVEN_STEPS);
    const struct loader loader = loader_create(arena, problem, members.count);
    if (arena_ready(arena) && members.count)
        load_particles(&loader, members, NULL, set.particles.x, set.particles.v);
    return set;
}

struct particle_set particle_set_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members)
{
    struct particle_set set =
        load(arena, problem, members, fields_create(arena, mesh_of(problem), members.count, 0));
    set.lag = problem->schedule->step / 2;
    if (problem->plasma->wave_count)
        set.own_fields = arena_backend(arena, members.count,
                                       (size_t)field_size(mesh_of(problem)) * sizeof(double));
    if (!arena_ready(arena) || !members.count) return set;
    set.particles.fields.drive = drive_at(&set.drive, 0, 1);
    deposit_and_solve(problem, set.particles);
    push_particles(problem, set.particles, -set.lag, 0, 1);
    return set;
}

struct particle_set particle_set_create_linearised(struct arena *arena,
                                                   const struct problem *problem,
                                                   struct ensemble members)
{
    return load(arena, problem, members,
                fields_create(arena, mesh_of(problem), 2 * members.count, 1));
}

void stormer_verlet(const struct particle_set *set, int64_t step, int64_t steps)
{
    const double time = set->problem->schedule->step;
    struct particles particles = set->particles;
    for (int64_t done = 0, count; done < steps && !set->problem->backend->failure.status;
         done += count) {
        count = set->drive.host ? min64(DRIVEN_STEPS, steps - done) : steps;
        particles.fields.drive = drive_at(&set->drive, step + done + 1, count);
        push_particles(set->problem, particles, time, time, count);
    }
}

struct matrix particle_set_measure(const struct particle_set *set, int64_t first, int64_t count,
                                   struct measure_args wanted)
{
    const struct problem *problem = set->problem;
    const struct particles *all = &set->particles;
    const struct matrix sums = rows_of(set->sums, 0, count);
    RUN(problem->backend, measure, .mesh = *mesh_of(problem),
        .particles = {columns_of(all->x, first, count),
                      columns_of(all->v, first, count),
                      {.field = all->fields.field + first * field_size(mesh_of(problem))},
                      all->couplings ? all->couplings + first * mesh_of(problem)->populations.count
                                     : NULL},
        .kick = set->lag, .basis = wanted.basis, .y = wanted.y, .w = wanted.w,
        .velocity = wanted.velocity, .from = wanted.from, .upto = wanted.upto, .sums = sums);
    download_matrix(problem->backend, set->host_sums, sums);
    return corner(set->host_sums, count, SUMS);
}

/* Each species is measured by itself, which in all is still one pass over the particles. */
struct matrix particle_set_sums(const struct particle_set *set)
{
    const struct pic *pic = pic_of(set->problem);
    const int64_t members = set->sums.rows, species = set->problem->columns->species;
    if (!species) return particle_set_measure(set, 0, members, (struct measure_args){0});
    const struct matrix all = columns_of(set->host_sums, SUMS, SUMS + species);
    for (int k = 0, from = 0, upto = 0; k < species; k++, from = upto) {
        while (upto < pic->population_count && pic->populations[upto].species == k) upto++;
        const struct matrix own = particle_set_measure(
            set, 0, members, (struct measure_args){.from = from, .upto = upto});
        for (int64_t s = 0; s < members; s++) {
            for (int j = 0; j < SUMS; j++) AT(all, s, j) = (k ? AT(all, s, j) : 0) + AT(own, s, j);
            AT(all, s, SUMS + k) = AT(own, s, SUM_VV);
        }
    }
    return all;
}

/* They are solved for again, from the charge moments that the last push left. */
const double *particle_set_own_fields(const struct particle_set *set)
{
    const struct mesh *mesh = mesh_of(set->problem);
    if (!set->own_fields) return set->particles.fields.field;
    RUN(set->problem->backend, solve, .mesh = *mesh,
        .fields = {.moments = set->particles.fields.moments, .field = set->own_fields},
        .members = set->sums.rows, .moment_words = moments_size(mesh, 0));
    return set->own_fields;
}

void particle_set_exchange(const struct particle_set *set, struct share members,
                           struct archive *archive)
{
    const struct mesh *mesh = mesh_of(set->problem);
    const struct particles *all = &set->particles;
    const int64_t k = mesh->degree;
    archive_part(archive, "x", all->x, set->problem->discretisation->rows, members);
    archive_part(archive, "v", all->v, set->problem->discretisation->rows, members);
    if (set->lag)
        archive_part(archive, "field",
                     (struct matrix){.data = all->fields.field, .stride = mesh->stride},
                     all_of(mesh->cells),
                     (struct share){k * members.first, k * members.count, k * members.total});
}
