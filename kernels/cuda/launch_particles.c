/* The operations that visit particles. */
#include "host.h"
#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

/* Roughly, the instructions on doubles that it takes to load one particle. */
enum { LOAD_WORK_PER_BEAM = 2000 };

static void load(struct backend *backend, const struct load_args *a)
{
    enum { WORDS = 4, PART = LARGE_DOUBLES * sizeof(double) / (WORDS * sizeof(uint32_t)) };
    struct cuda *cuda = cuda_of(backend);
    uint32_t *words = a->random && !a->probes ? (uint32_t *)cuda->queue.workspace.large : NULL;
    if (words) (void)LIBRARY(cuda, curandSetPseudoRandomGeneratorSeed, cuda->generator, a->seed);
    for (int64_t first = 0; first < load_slots(a); first += PART) {
        const struct load_job job = {*a, first, min64(PART, load_slots(a) - first), words};
        (void)(words &&
               LIBRARY(cuda, curandSetGeneratorOffset, cuda->generator,
                       WORDS * (uint64_t)(a->mesh.first + first)) &&
               LIBRARY(cuda, curandGenerate, cuda->generator, words, WORDS * (size_t)job.slots));
        LAUNCH(cuda, load_kernel, job,
               .tasks = ceil_div(job.slots * ceil_div(load_members(a), LOAD_GROUP), BLOCK),
               .work = (double)BLOCK * LOAD_GROUP * LOAD_WORK_PER_BEAM * a->beam_count);
    }
}

struct word_plan plan_words(const struct mesh *mesh, int64_t moment_words, size_t room)
{
    struct word_plan plan = {.rows = (int)(moment_words / mesh->stride),
                             .first_row = !mesh->populations.count,
                             .copies = MAX_COPIES};
    while (word_bytes(mesh, plan) > room) plan.copies /= 2;
    return plan;
}

/* Charge moments are integers, so their slices may follow the card. A block clears and flushes its
 * words however few particles it has, so the slices are as long as they may be while the blocks
 * nearly fill a whole number of waves. */
static struct slicing deposit_slices(const struct cuda *cuda, const struct solve_args *job,
                                     int64_t groups, int copies)
{
    enum { ROUND = DEPOSIT_BATCH * BLOCK };
    const int64_t particles = job->mesh.particles,
                  longest = min64(LARGEST_DEPOSIT_SLICE, PARTICLES_PER_COPY * max64(1, copies)),
                  wave = (int64_t)cuda->processors *
                         (job->mesh.populations.count ? WEIGHTED_DEPOSIT_BLOCKS : DEPOSIT_BLOCKS),
                  waves = ceil_div(groups * ceil_div(particles, longest), wave),
                  count = max64(1, waves * wave / groups),
                  size = ROUND * max64(1, ceil_div(particles, count * ROUND));
    return (struct slicing){size, ceil_div(particles, size)};
}

/* At higher ranks, reading the basis once for each member would take most of a deposit's time. But
 * the fields of a group are solved for one after another, so the lower ranks are better without. */
static int members_in_group(int64_t rank, size_t bytes_of_each)
{
    int group = rank >= 8 ? 4 : rank > 4 ? 2 : 1;
    while (group > 1 && (size_t)group * bytes_of_each > SHARED_BYTES / 2) group /= 2;
    return group;
}

struct deposit_plan start_moments(struct cuda *cuda, const struct solve_args *job, bool may_solve,
                                  int64_t rank, struct launch *size)
{
    const struct word_plan words = plan_words(&job->mesh, job->moment_words, SHARED_BYTES);
    const size_t bytes = word_bytes(&job->mesh, words);
    const int group = may_solve ? members_in_group(rank, bytes) : 1;
    const int64_t groups = ceil_div(job->members, group);
    struct deposit_plan plan = {deposit_slices(cuda, job, groups, words.copies), words, group,
                                .sums = job->fields.moments};
    *size = (struct launch){
        .tasks = groups * plan.slices.count,
        .shared_bytes = (size_t)group * bytes,
        .work = (double)(group * plan.slices.size * (VISIT_WORK + rank + words.rows))};
    if (may_solve && job->members * job->moment_words <= MOMENT_WORDS) {
        plan.sums = cuda->queue.workspace.moments;
        plan.arrivals = cuda->queue.workspace.counters;
    } else {
        (void)RUNTIME(cuda, cudaMemsetAsync, plan.sums, 0,
                      (size_t)(job->members * job->moment_words) * sizeof(uint64_t),
                      cuda->queue.stream);
    }
    return plan;
}

void launch_solve(struct backend *backend, const struct solve_args *job)
{
    LAUNCH(cuda_of(backend), solve_kernel, *job, .tasks = job->members,
           .threads = (int)min64(BLOCK, job->mesh.stride));
}

static void deposit(struct backend *backend, const struct deposit_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const struct solve_args fields = {a->mesh, a->out, a->members.y.rows, deposit_moments_size(a),
                                      a->members.live};
    struct launch size;
    const struct deposit_job job = {
        *a, start_moments(cuda, &fields, true, a->members.basis.columns, &size)};
    if (a->mesh.populations.count)
        LAUNCH(cuda, weighted_deposit_kernel, job, .tasks = size.tasks, BLOCK, size.shared_bytes,
               size.work, bytes_of(a->members.basis));
    else
        LAUNCH(cuda, deposit_kernel, job, .tasks = size.tasks, BLOCK, size.shared_bytes, size.work,
               bytes_of(a->members.basis));
    if (!job.plan.arrivals) launch_solve(&cuda->backend, &fields);
}

static void linearise(struct backend *backend, const struct linearise_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const struct solve_args fields = {a->mesh, a->particles.fields, a->y.rows,
                                      moments_size(&a->mesh, 1), NULL};
    if (a->part != PUSH_ONLY) {
        struct launch size;
        const struct linearise_job job = {
            *a, start_moments(cuda, &fields, false, a->basis.columns, &size)};
        LAUNCH(cuda, shift_kernel, job, .tasks = size.tasks, BLOCK, size.shared_bytes, size.work);
    }
    if (a->part == DEPOSIT_ONLY) return;
    LAUNCH(cuda, shifted_kernel, *a, .tasks = a->y.rows,
           .threads = (int)min64(BLOCK, a->mesh.stride));
    LAUNCH(cuda, linear_kernel, *a, .tasks = ceil_div(a->mesh.particles, BLOCK),
           .work = (double)(BLOCK * a->y.rows * (VISIT_WORK + a->basis.columns)));
}

void launch_measure(struct backend *backend, const struct measure_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    struct measure_job job = {*a, plan_tree(cuda, a->mesh.particles, a->mesh.block, SUMS, SUMS), 0};
    for (const int64_t part = trees_at_once(job.trees); job.first < a->sums.rows; job.first += part)
        LAUNCH(cuda, measure_kernel, job,
               .tasks = min64(part, a->sums.rows - job.first) * job.trees.leaves.count,
               .work = (double)(a->mesh.block * (VISIT_WORK + 2 * a->basis.columns)));
}

void cuda_install_particles(struct operations *ops)
{
    ops->load = load;

    ops->measure = launch_measure;
    ops->deposit = deposit;
    ops->solve = launch_solve;
    ops->linearise = linearise;
}
