/* The full model's steps. They are bound by the memory bus, so over many steps the members stay in
 * registers if they are small, and otherwise go in batches that fit the L2 cache. All ways give the
 * same bits. */
#include "host.h"
#include "shared/pic/mesh.h"

/* Fewer steps gain little by either. A launch of more could meet a display's watchdog. */
enum { FEWEST_KEPT_STEPS = 4, MAX_RESIDENT_STEPS = 512 };

static void launch_step(struct cuda *cuda, const struct push_args *a)
{
    const struct solve_args fields = {a->mesh, a->particles.fields, a->particles.x.columns,
                                      moments_size(&a->mesh, 0), NULL};
    struct launch size;
    const struct push_job job = {*a, start_moments(cuda, &fields, true, 0, &size)};
    if (a->mesh.populations.count)
        LAUNCH(cuda, weighted_push_kernel, job, .tasks = size.tasks, BLOCK, size.shared_bytes,
               size.work, 4 * bytes_of(a->particles.x));
    else
        LAUNCH(cuda, push_kernel, job, .tasks = size.tasks, BLOCK, size.shared_bytes, size.work,
               4 * bytes_of(a->particles.x));
    if (!job.plan.arrivals) launch_solve(&cuda->backend, &fields);
}

static void repeat_step(void *cuda) { launch_step(cuda, &((struct cuda *)cuda)->pushed); }

/* A graph cannot be replayed for other members, or for other strengths of a drive. */
static void launch_steps(struct cuda *cuda, const struct push_args *a, bool replayed)
{
    struct push_args once = *a;
    once.steps = 1;
    for (int64_t step = 0; !replayed && step < a->steps; step++) {
        once.particles.fields.drive = drive_from(a->particles.fields.drive, 0, step);
        launch_step(cuda, &once);
    }
    if (!replayed) return;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): a false difference only records again
    if (memcmp(&once, &cuda->pushed, sizeof once) != 0) {
        cuda->pushed = once;
        graph_clear(cuda, &cuda->push_graph);
    }
    graph_run(cuda, &cuda->push_graph, repeat_step, cuda, a->steps);
}

/* Takes members first...first + count through the whole trace. */
static void trace_batch(struct cuda *cuda, const struct trace_args *a, int64_t first, int64_t count)
{
    const struct mesh *mesh = &a->push.mesh;
    const int64_t members = a->push.particles.x.columns, size = field_size(mesh);
    struct push_args part = a->push;
    struct particles *own = &part.particles;
    own->x = columns_of(own->x, first, count);
    own->v = columns_of(own->v, first, count);
    own->fields = fields_at(mesh, own->fields, first, moments_size(mesh, 0), NULL);
    if (own->couplings) own->couplings += first * mesh->populations.count;
    for (int64_t k = 0; k < a->intervals; k++) {
        const int64_t row = k * members + first;
        launch_steps(cuda, &part, count == members && !own->fields.drive.count);
        own->fields.drive = drive_from(own->fields.drive, 0, part.steps);
        if (k + 1 == a->intervals) return;
        launch_measure(
            &cuda->backend,
            &(struct measure_args){*mesh, *own, a->lag, .sums = rows_of(a->sums, row, count)});
        (void)RUNTIME(cuda, cudaMemcpyAsync, a->fields + row * size, own->fields.field,
                      (size_t)(count * size) * sizeof(double), cudaMemcpyDeviceToDevice,
                      cuda->queue.stream);
    }
}

/* A block for each member leaves the card idle if there are few. */
static bool can_reside(const struct cuda *cuda, const struct push_args *a)
{
    const struct mesh *mesh = &a->mesh;
    return mesh->degree == 1 && mesh->populations.count <= RESIDENT_POPULATIONS &&
           !a->particles.fields.drive.count && mesh->stride <= RESIDENT_CELLS &&
           block_count(mesh) <= RESIDENT_WARPS && mesh->block <= (int64_t)RESIDENT_SLOTS * WARP &&
           2 * a->particles.x.columns >= cuda->processors;
}

static void trace_resident(struct cuda *cuda, const struct trace_args *a)
{
    const struct mesh *mesh = &a->push.mesh;
    const struct word_plan words = plan_words(mesh, moments_size(mesh, 0), RESIDENT_WORD_BYTES);
    const int64_t members = a->push.particles.x.columns;
    /* With a thread for each cell, the solve adds in the order of the other kernels'. */
    const int threads = (int)max64(WARP * block_count(mesh), mesh->stride);
    for (int64_t from = 0, steps = a->intervals * a->push.steps; from < steps;
         from += MAX_RESIDENT_STEPS) {
        const struct resident_job job = {*a, words, from, min64(steps, from + MAX_RESIDENT_STEPS)};
        const double work = (double)((job.upto - from) * mesh->particles * VISIT_WORK);
        if (mesh->populations.count)
            LAUNCH(cuda, weighted_resident_kernel, job, .tasks = members, threads,
                   word_bytes(mesh, words), work, 4 * bytes_of(a->push.particles.x));
        else
            LAUNCH(cuda, resident_kernel, job, .tasks = members, threads, word_bytes(mesh, words),
                   work, 4 * bytes_of(a->push.particles.x));
    }
}

static void trace(struct backend *backend, const struct trace_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const int64_t members = a->push.particles.x.columns,
                  cached = cuda->cached_particles / a->push.mesh.particles;
    const bool keeps = a->intervals * a->push.steps >= FEWEST_KEPT_STEPS;
    if (keeps && can_reside(cuda, &a->push)) {
        trace_resident(cuda, a);
        return;
    }
    const int64_t batches = keeps && cached ? ceil_div(members, cached) : 1;
    for (int64_t b = 0; b < batches; b++)
        trace_batch(cuda, a, b * members / batches,
                    (b + 1) * members / batches - b * members / batches);
}

static void push(struct backend *backend, const struct push_args *a)
{
    trace(backend, &(struct trace_args){*a, .intervals = 1});
}

void cuda_install_full(struct operations *ops)
{
    ops->push = push;
    ops->trace = trace;
}
