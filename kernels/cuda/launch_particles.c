/* The operations that visit particles. */
#include "formulas/loading.h"
#include "formulas/mesh.h"
#include "host.h"

/* Slices of at most `largest` particles, and smaller ones if the device would not be full. */
static struct slicing slice_up(const struct cuda *cuda, int64_t particles, int64_t members,
                               int64_t largest)
{
    const int64_t wanted = pieces((int64_t)16 * cuda->processors, members);
    const int64_t size = least(largest, BLOCK * most(4, pieces(particles, wanted * BLOCK)));
    return (struct slicing){size, pieces(particles, size)};
}

static void load(struct backend *backend, const struct load_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const size_t count = 4 * (size_t)a->mesh.total;
    uint32_t *words = a->random ? backend_scratch(backend, count * sizeof *words) : NULL;
    if (words)
        (void)(LIBRARY(cuda, curandSetPseudoRandomGeneratorSeed, cuda->generator, a->seed) &&
               LIBRARY(cuda, curandSetGeneratorOffset, cuda->generator, 0) &&
               LIBRARY(cuda, curandGenerate, cuda->generator, words, count));
    const struct load_job job = {*a, words};
    LAUNCH(cuda, load_kernel, job,
           .tasks = pieces(load_slots(a) * pieces(load_members(a), LOAD_GROUP), BLOCK));
}

static size_t shared_tally_bytes(const struct mesh *mesh, int rows)
{
    return (size_t)(rows - 1) * (size_t)mesh->stride * sizeof(uint64_t);
}

/* Clears the tallies, and plans the kernel that fills them. */
static struct tally_plan start_tallies(struct cuda *cuda, const struct solve_args *job,
                                       struct launch *size)
{
    struct tally_plan plan = {
        slice_up(cuda, job->mesh.particles, job->members, LARGEST_TALLY_SLICE),
        .rows = (int)(job->tally_words / job->mesh.stride)};
    const size_t bytes = shared_tally_bytes(&job->mesh, plan.rows);
    plan.in_shared = bytes <= SHARED_BYTES;
    *size = (struct launch){.tasks = job->members * plan.slices.count,
                            .shared_bytes = plan.in_shared ? bytes : 0};
    (void)RUNTIME(cuda, cudaMemsetAsync, job->fields.tally, 0,
                  (size_t)(job->members * job->tally_words) * sizeof(uint64_t), cuda->stream);
    return plan;
}

static void solve(struct backend *backend, const struct solve_args *job)
{
    LAUNCH(cuda_of(backend), solve_kernel, *job, .tasks = job->members,
           .threads = (int)least(BLOCK, job->mesh.stride));
}

static void push_once(void *context)
{
    struct cuda *cuda = context;
    const struct push_args *a = &cuda->pushed;
    const struct solve_args fields = {a->mesh, a->particles.fields, a->particles.x.columns,
                                      tally_size(&a->mesh, 0), NULL};
    struct launch size;
    const struct push_job job = {*a, start_tallies(cuda, &fields, &size)};
    LAUNCH(cuda, push_kernel, job, size.tasks, size.threads, size.shared_bytes);
    solve(&cuda->backend, &fields);
}

static void push(struct backend *backend, const struct push_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    struct push_args once = *a;
    once.steps = 1;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): a false difference only records again
    if (memcmp(&once, &cuda->pushed, sizeof once) != 0) {
        cuda->pushed = once;
        graph_record(cuda, &cuda->push_graph, push_once, cuda);
    }
    graph_launch(cuda, &cuda->push_graph, a->steps);
}

static void deposit(struct backend *backend, const struct deposit_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const struct solve_args fields = {a->mesh, a->out, a->members.y.rows, deposit_tally_size(a),
                                      a->members.live};
    struct launch size;
    const struct deposit_job job = {*a, start_tallies(cuda, &fields, &size)};
    LAUNCH(cuda, deposit_kernel, job, size.tasks, size.threads, size.shared_bytes);
    solve(&cuda->backend, &fields);
}

static void linearise(struct backend *backend, const struct linearise_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const struct solve_args fields = {a->mesh, a->particles.fields, a->y.rows,
                                      tally_size(&a->mesh, 1), NULL};
    if (a->part != PUSH_ONLY) {
        struct launch size;
        const struct linearise_job job = {*a, start_tallies(cuda, &fields, &size)};
        LAUNCH(cuda, shift_kernel, job, size.tasks, size.threads, size.shared_bytes);
    }
    if (a->part == TALLY_ONLY) return;
    LAUNCH(cuda, shifted_kernel, *a, .tasks = a->y.rows,
           .threads = (int)least(BLOCK, a->mesh.stride));
    LAUNCH(cuda, linear_kernel, *a, .tasks = pieces(a->mesh.particles, BLOCK));
}

/* In the scratch, unless there is `room`. */
static struct partials start_partials(struct cuda *cuda, struct slicing slices, struct matrix out,
                                      double *room)
{
    const size_t bytes = (size_t)(slices.count * out.rows * out.columns) * sizeof(double);
    return (struct partials){slices, room ? room : backend_scratch(&cuda->backend, bytes), out};
}

static void total(struct cuda *cuda, const struct partials *partials)
{
    LAUNCH(cuda, total_kernel, *partials,
           .tasks = pieces(partials->out.rows * partials->out.columns, BLOCK));
}

static void measure(struct backend *backend, const struct measure_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const struct slicing blocks = {a->mesh.block, block_count(&a->mesh)};
    const struct measure_job job = {*a, start_partials(cuda, blocks, a->sums, a->partials)};
    LAUNCH(cuda, measure_kernel, job, .tasks = a->sums.rows * job.partials.slices.count);
    total(cuda, &job.partials);
}

static void gather(struct backend *backend, const struct gather_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    if (a->force.data) {
        const struct slicing slices = slice_up(cuda, a->mesh.particles, a->force.rows, INT64_MAX);
        const struct force_job job = {*a, start_partials(cuda, slices, a->force, NULL)};
        LAUNCH(cuda, force_kernel, job, .tasks = a->force.rows * job.partials.slices.count);
        total(cuda, &job.partials);
    }
    if (!a->rate.data) return;
    LAUNCH(cuda, rate_kernel, *a, .tasks = pieces(a->rate.rows, BLOCK));
    RUN(backend, gram, .left = a->frame, .right = a->rate, .out = a->overlap);
}

void cuda_install_particles(struct operations *ops)
{
    ops->load = load;
    ops->push = push;
    ops->measure = measure;
    ops->deposit = deposit;
    ops->solve = solve;
    ops->gather = gather;
    ops->linearise = linearise;
}
