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
    int64_t doubles = grid_work_size(a->cells, a->species_count), longest = a->cells;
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

static void evolve_some(struct cuda *cuda, struct grid_job job)
{
    const struct evolve_args *a = &job.a;
    const int64_t tasks = ceil_div(job.count * a->species_count * a->cells, BLOCK / WARP);
    const double points = points_of(a) * (double)job.count,
                 work = 2 * POINT_WORK * points / (double)tasks,
                 bytes = 2 * sizeof(double) * points;
    for (; !cuda->backend.failure.status; job.half_steps++) {
        LAUNCH(cuda, grid_drift_kernel, job, .tasks = tasks, .work = work, bytes);
        LAUNCH(cuda, grid_field_kernel, job, .tasks = job.count);
        if (job.half_steps == 2 * a->steps * a->intervals) return;
        LAUNCH(cuda, grid_kick_kernel, job, .tasks = tasks, .work = work, bytes);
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
