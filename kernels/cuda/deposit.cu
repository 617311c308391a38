/* Kernels that deposit particles on the mesh, and the field that follows. */
#include "shared/pic/mesh.h"
#include "words.cuh"

/* Where a block adds its particles: to its words, or without copies of those straight to the sums.
 */
struct target {
    struct words words;
    uint64_t *sums; /* the member's */
    bool in_shared;
    int first_row;
};

FORMULA int64_t moment_words(const struct mesh *mesh, const struct deposit_plan *plan)
{
    return (int64_t)plan->words.rows * mesh->stride;
}

FORMULA struct target target_of(const struct mesh *mesh, const struct deposit_plan *plan,
                                int64_t member)
{
    const struct target to = {block_words(mesh, &plan->words, (int)member & (plan->group - 1)),
                              plan->sums + member * moment_words(mesh, plan),
                              plan->words.copies > 0, plan->words.first_row};
    return to;
}

/* Clears the words of the block's whole group of members, and returns the target of one. */
FORMULA struct target moments_start(const struct mesh *mesh, const struct deposit_plan *plan,
                                    int64_t member)
{
    const struct target to = target_of(mesh, plan, member);
    clear_words(to.words, plan->group);
    return to;
}

/* The same target, with what a variant knows about it written out as constants. */
FORMULA struct target target_known_as(struct target to, bool weighted, bool usual)
{
    to.first_row = !weighted;
    if (usual) to.in_shared = true;
    if (usual) to.words.copies = MAX_COPIES;
    return to;
}

FORMULA void add_global(uint64_t *word, uint64_t value)
{
    atomicAdd((unsigned long long *)word, (unsigned long long)value);
}

/* Without weights, adding to row 1 counts the particle as well. */
FORMULA void moments_add(const struct mesh *mesh, const struct target *to, int row, int cell,
                         double scaled)
{
    const uint64_t value = fixed(scaled);
    const bool counts = row == 1 && to->first_row;
    if (to->in_shared) {
        add_to_words(to->words, (row - to->first_row) * mesh->stride + cell, value, counts);
        return;
    }
    if (counts) add_global(to->sums + cell, 1);
    add_global(to->sums + (int64_t)row * mesh->stride + cell, value);
}

FORMULA void deposit_particle(const struct mesh *mesh, const struct target *to, struct place at,
                              double charge)
{
    if (!to->first_row) moments_add(mesh, to, 0, at.cell, mesh->offset_scale * charge);
    double scaled = mesh->offset_scale * charge * at.offset;
    moments_add(mesh, to, 1, at.cell, scaled);
    ROLLED
    for (int j = 2; j <= mesh->degree; j++) moments_add(mesh, to, j, at.cell, scaled *= at.offset);
}

FORMULA void deposit_by_basis(const struct mesh *mesh, const struct target *to, struct place at,
                              int column, double scaled)
{
    ROLLED
    for (int power = 0; power < mesh->degree; power++, scaled *= at.offset)
        moments_add(mesh, to, basis_row(mesh, column, power), at.cell, scaled);
}

FORMULA void moments_flush(const struct mesh *mesh, const struct target *to)
{
    team_sync();
    ROLLED
    for (int e = THREAD_INDEX; to->in_shared && e < to->words.entries; e += TEAM_SIZE) {
        const struct entry_sum total = take_words(to->words, e, to->first_row && e < mesh->stride);
        if (total.count) add_global(to->sums + e, total.count);
        if (total.sum) add_global(to->sums + to->first_row * mesh->stride + e, total.sum);
    }
}

/* Whether this is the last block of a group of members, and is to solve for their fields. */
FORMULA bool finishes(const struct deposit_plan *plan, int64_t group)
{
    return plan->arrivals && is_last_to_arrive(plan->arrivals + group, plan->slices.count);
}

/* Stores a member's charge moments, and solves for its field. */
FORMULA void moments_finish(const struct mesh *mesh, const struct deposit_plan *plan,
                            struct fields out, int64_t member, const int64_t *live)
{
    const int64_t words = moment_words(mesh, plan);
    uint64_t *sums = plan->sums + member * words, *moments = out.moments + member * words;
    TEAM_FOR (e, words) {
        moments[e] = sums[e];
        sums[e] = 0;
    }
    team_sync();
    solve_field(mesh, fields_at(mesh, out, member, words, live));
}

#define BATCH_FOR(k, batch) \
    UNROLL                  \
    for (int k = 0; k < (batch); k++)

/* Whether a slice has a whole batch for the thread whose next particle is the i-th. */
FORMULA bool has_batch(int i, struct slice slice)
{
    return i + (DEPOSIT_BATCH - 1) * BLOCK < (int)slice.count;
}

/* Kick, drift and the next deposit of `batch` particles, which lie a block's width apart. They are
 * all loaded first, because filling the memory bus takes more loads in flight than a processor has
 * threads. `weights` is NULL for equal particles. */
FORMULA void push_batch(const struct mesh *mesh, const struct target *to, const double *field,
                        double kick, double drift, double *xs, double *vs, double charge,
                        const double *weights, int batch)
{
    double x[DEPOSIT_BATCH], v[DEPOSIT_BATCH], charges[DEPOSIT_BATCH];
    BATCH_FOR (k, batch) {
        x[k] = xs[k * BLOCK];
        v[k] = vs[k * BLOCK];
        charges[k] = to->first_row ? 1 : charge * weights[k * BLOCK];
    }
    BATCH_FOR (k, batch) {
        v[k] = fma(-kick, field_at(mesh, field, x[k]), v[k]);
        x[k] = fma(drift, v[k], x[k]);
    }
    BATCH_FOR (k, batch) {
        xs[k * BLOCK] = x[k];
        vs[k * BLOCK] = v[k];
        deposit_particle(mesh, to, locate(mesh, x[k]), charges[k]);
    }
}

/* Whole batches test nothing, and the few particles after them go one by one. */
FORMULA void push_slice(const struct push_args *a, struct slice slice, struct target to,
                        const struct coupling *coupling, bool usual, int degree)
{
    struct mesh mesh = known_as(a->mesh, usual);
    mesh.degree = degree; /* a constant, where the caller's is */
    to = target_known_as(to, coupling != NULL, usual);
    const double kick = coupling ? a->kick * coupling->response : a->kick,
                 charge = coupling ? coupling->charge : 1,
                 *field = a->particles.fields.field + slice.member * field_size(&mesh),
                 *weights = coupling ? mesh.populations.weights + slice.first : NULL;
    double *xs = &AT(a->particles.x, slice.first, slice.member),
           *vs = &AT(a->particles.v, slice.first, slice.member);
    int i = THREAD_INDEX;
    ROLLED
    for (; has_batch(i, slice); i += DEPOSIT_BATCH * BLOCK)
        push_batch(&mesh, &to, field, kick, a->drift, xs + i, vs + i, charge,
                   coupling ? weights + i : NULL, DEPOSIT_BATCH);
    ROLLED
    for (; i < (int)slice.count; i += BLOCK)
        push_batch(&mesh, &to, field, kick, a->drift, xs + i, vs + i, charge,
                   coupling ? weights + i : NULL, 1);
}

FORMULA void push_part(const struct push_args *a, struct slice part, struct target to,
                       const struct coupling *coupling)
{
    if (has_usual_words(&a->mesh, to.words))
        push_slice(a, part, to, coupling, true, 1);
    else
        WITH_DEGREE(a->mesh.degree, push_slice, a, part, to, coupling, false);
}

KERNEL(push_kernel, struct push_job, BLOCK, DEPOSIT_BLOCKS)
{
    const struct mesh *mesh = &job.a.mesh;
    const struct slice slice = slice_of(job.plan.slices, mesh->particles, TASK);
    const struct target to = moments_start(mesh, &job.plan, slice.member);
    push_part(&job.a, slice, to, NULL);
    moments_flush(mesh, &to);
    if (finishes(&job.plan, slice.member))
        moments_finish(mesh, &job.plan, job.a.particles.fields, slice.member, NULL);
}

/* A slice is pushed population by population. */
KERNEL(weighted_push_kernel, struct push_job, BLOCK, WEIGHTED_DEPOSIT_BLOCKS)
{
    const struct mesh *mesh = &job.a.mesh;
    const struct slice slice = slice_of(job.plan.slices, mesh->particles, TASK);
    const int64_t end = slice.first + slice.count;
    const struct target to = moments_start(mesh, &job.plan, slice.member);
    ROLLED
    for (struct slice part = slice; part.first < end; part.first += part.count) {
        const int64_t p = population_of(mesh, part.first);
        const struct coupling coupling =
            job.a.particles.couplings[slice.member * mesh->populations.count + p];
        part.count = min64(end, mesh->populations.ends[p] - mesh->first) - part.first;
        push_part(&job.a, part, to, &coupling);
    }
    moments_flush(mesh, &to);
    if (finishes(&job.plan, slice.member))
        moments_finish(mesh, &job.plan, job.a.particles.fields, slice.member, NULL);
}

/* Deposits `batch` particles from the i-th on, which lie a block's width apart. Their positions are
 * those of rebuild(), formed column by column so that they share each coefficient. */
FORMULA void deposit_batch(const struct mesh *mesh, const struct target *to, struct reduced members,
                           int64_t member, bool by_basis, int64_t i, int batch)
{
    const double *column = &AT(members.basis, i, 0), *y = &AT(members.y, member, 0);
    double x[DEPOSIT_BATCH] = {0};
    UNROLL_BY_4
    for (int j = 0; j < (int)members.basis.columns; j++) {
        BATCH_FOR (k, batch) x[k] = fma(column[k * BLOCK], *y, x[k]);
        column += members.basis.stride;
        y += members.y.stride;
    }
    BATCH_FOR (k, batch) {
        const double charge = charge_of(mesh, i + k * BLOCK),
                     stretch = stretch_of(mesh, i + k * BLOCK);
        const struct place at = locate(mesh, x[k] * stretch);
        deposit_particle(mesh, to, at, charge);
        ROLLED
        for (int j = 0; by_basis && j < (int)members.basis.columns; j++)
            deposit_by_basis(mesh, to, at, j,
                             mesh->basis_scale * charge * stretch *
                                 AT(members.basis, i + k * BLOCK, j));
    }
}

/* `threads` of the block take the slice of this member. They stand in for the others in turn. */
FORMULA void deposit_slice(const struct deposit_args *a, struct slice slice, struct target to,
                           int threads, bool weighted, bool usual, int64_t rank)
{
    struct mesh mesh = known_as(a->mesh, usual);
    struct reduced members = a->members;
    mesh.populations.count = weighted; /* these two are constants, where the caller's are */
    members.basis.columns = rank;
    to = target_known_as(to, weighted, usual);
    const bool by_basis = !usual && a->by_basis;
    ROLLED
    for (int thread = THREAD_INDEX & (threads - 1); thread < BLOCK; thread += threads) {
        int i = thread;
        ROLLED
        for (; has_batch(i, slice); i += DEPOSIT_BATCH * BLOCK)
            deposit_batch(&mesh, &to, members, slice.member, by_basis, slice.first + i,
                          DEPOSIT_BATCH);
        ROLLED
        for (; i < (int)slice.count; i += BLOCK)
            deposit_batch(&mesh, &to, members, slice.member, by_basis, slice.first + i, 1);
    }
}

/* The members of a group each have some of the block's warps. Those read the same rows of the basis
 * at about the same time, so that the processor's own cache serves all but the first. */
FORMULA void deposit_task(const struct deposit_job *job, int64_t task, bool weighted)
{
    const struct deposit_args *a = &job->a;
    const struct deposit_plan *plan = &job->plan;
    const int threads = BLOCK / plan->group;
    struct slice slice = slice_of(plan->slices, a->mesh.particles, task);
    const int first = (int)slice.member * plan->group;
    slice.member = first + THREAD_INDEX / threads;
    const struct target to = moments_start(&a->mesh, plan, slice.member);
    if (slice.member < a->members.y.rows && is_live(a->members.live, slice.member)) {
        if (has_usual_words(&a->mesh, to.words) && !a->by_basis)
            WITH_RANK(a->members.basis.columns, deposit_slice, a, slice, to, threads, weighted,
                      true);
        else
            deposit_slice(a, slice, to, threads, weighted, false, a->members.basis.columns);
    }
    const int end = (int)min64(first + plan->group, a->members.y.rows);
    ROLLED
    for (int member = first; member < end; member++) {
        const struct target filled = target_of(&a->mesh, plan, member);
        moments_flush(&a->mesh, &filled);
    }
    if (!finishes(plan, first / plan->group)) return;
    ROLLED
    for (int member = first; member < end; member++)
        if (is_live(a->members.live, member))
            moments_finish(&a->mesh, plan, a->out, member, a->members.live);
}

KERNEL(deposit_kernel, struct deposit_job, BLOCK, DEPOSIT_BLOCKS)
{
    deposit_task(&job, TASK, false);
}

KERNEL(weighted_deposit_kernel, struct deposit_job, BLOCK, WEIGHTED_DEPOSIT_BLOCKS)
{
    deposit_task(&job, TASK, true);
}

KERNEL(solve_kernel, struct solve_args, BLOCK, 2)
{
    if (is_live(job.live, TASK))
        solve_field(&job.mesh, fields_at(&job.mesh, job.fields, TASK, job.moment_words, job.live));
}

/* The charge moments of the linearise operation. */
KERNEL(shift_kernel, struct linearise_job, BLOCK, 4)
{
    const struct mesh *mesh = &job.a.mesh;
    const struct slice slice = slice_of(job.plan.slices, mesh->particles, TASK);
    const struct target to = moments_start(mesh, &job.plan, slice.member);
    TEAM_FOR (j, slice.count) {
        const double rebuilt = rebuild(mesh, job.a.basis, job.a.y, slice.first + j, slice.member);
        const double shift =
            limited_shift(AT(job.a.particles.x, slice.first + j, slice.member) - rebuilt);
        const struct place at = locate(mesh, rebuilt);
        const double charge = charge_of(mesh, slice.first + j);
        deposit_particle(mesh, &to, at, charge);
        deposit_by_basis(mesh, &to, at, 0, shift_scale(mesh) * charge * shift);
    }
    moments_flush(mesh, &to);
}

KERNEL(shifted_kernel, struct linearise_args, BLOCK, 2) { solve_linearised(&job, TASK); }
