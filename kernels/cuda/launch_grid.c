/* The launches for the grid in phase space. Both ways give the same bits. */
#include "host.h"

/* Roughly, the instructions on doubles for one point in a half step. */
enum { POINT_WORK = 30 };
/* A launch of more could meet a display's watchdog. */
enum { MAX_RESIDENT_HALF_STEPS = 128 };

static double points_of(const struct evolve_args *a)
{
    double points = 0;
    for (int64_t k = 0; k < a->species_count; k++)
        points += (double)(a->cells * a->species[k].velocities);
    return points;
}

/* The shared memory of a resident member; 0 if it cannot reside. */
static size_t resident_bytes(const struct cuda *cuda, const struct evolve_args *a)
{
    if (a->has_electrons || a->stage_count > 1) return 0;
    int64_t doubles = grid_work_size(a), longest = a->cells;
    for (int64_t k = 0; k < a->species_count; k++) {
        doubles += a->cells * resident_pitch(a->species[k].velocities);
        longest = max64(longest, a->species[k].velocities);
    }
    const size_t bytes = (size_t)doubles * sizeof(double);
    return longest <= (int64_t)BLOCK * GRID_RUN && bytes <= cuda->grid_shared_bytes ? bytes : 0;
}

static void evolve_resident(struct cuda *cuda, const struct evolve_args *a, size_t bytes)
{
    const int64_t half_steps = 2 * a->steps * a->intervals;
    struct grid_resident_job job = {*a, 0, 0};
    do {
        job.from = job.upto;
        job.upto = min64(half_steps, job.from + MAX_RESIDENT_HALF_STEPS);
        LAUNCH(cuda, grid_resident_kernel, job, .tasks = a->members, BLOCK, bytes,
               POINT_WORK * points_of(a) * (double)(1 + job.upto - job.from),
               2 * sizeof(double) * points_of(a) * (double)a->members);
    } while (job.upto < half_steps);
}

/* For the kernels that give each row a warp. */
static struct launch by_warps(const struct grid_job *job)
{
    const int64_t tasks = ceil_div(job->count * job->a.species_count * job->a.cells, BLOCK / WARP);
    const double points = points_of(&job->a) * (double)job->count;
    return (struct launch){.tasks = tasks,
                           .work = 2 * POINT_WORK * points / (double)tasks,
                           2 * sizeof(double) * points};
}

static void collision_stage(struct cuda *cuda, struct grid_job job)
{
    const struct launch size = by_warps(&job);
    LAUNCH(cuda, grid_collision_kernel, job, .tasks = ceil_div(size.tasks, WARP),
           .work = 4 * WARP * size.work, 4 * size.bytes);
}

/* Its drift is left to the next half step, whose sums it makes too. */
static void advection_stage(struct cuda *cuda, struct grid_job job)
{
    const struct launch size = by_warps(&job);
    LAUNCH(cuda, grid_kick_kernel, job, .tasks = size.tasks, .work = size.work, size.bytes);
}

static void (*const stages[STAGE_KINDS])(struct cuda *, struct grid_job) = {
    [COLLISION_STAGE] = collision_stage, [ADVECTION_STAGE] = advection_stage};

static void evolve_some(struct cuda *cuda, struct grid_job job)
{
    const struct evolve_args *a = &job.a;
    const struct launch size = by_warps(&job);
    for (; !cuda->backend.failure.status; job.half_steps++) {
        LAUNCH(cuda, grid_drift_kernel, job, .tasks = size.tasks, .work = size.work, size.bytes);
        if (a->has_electrons)
            LAUNCH(cuda, grid_boltzmann_kernel, job, .tasks = job.count);
        else
            LAUNCH(cuda, grid_field_kernel, job, .tasks = job.count);
        if (job.half_steps == 2 * a->steps * a->intervals) return;
        for (int i = 0; i < a->stage_count; i++) stages[a->stages[i]](cuda, job);
    }
}

static void evolve(struct backend *backend, const struct evolve_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const size_t bytes = resident_bytes(cuda, a);
    if (bytes) evolve_resident(cuda, a, bytes);
    for (int64_t first = 0; !bytes && first < a->members; first += a->spares)
        evolve_some(cuda, (struct grid_job){*a, first, min64(a->spares, a->members - first), 0});
}

void cuda_install_grid(struct operations *ops) { ops->evolve = evolve; }
