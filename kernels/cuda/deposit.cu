/* Kernels that deposit particles on the mesh, and the field that follows. */
#include "shared/pic/mesh.h"
#include "words.cuh"

enum { BATCH = 4 }; /* particles that a thread loads before it uses any */

FORMULA void add_global(uint64_t *word, uint64_t value)
{
    atomicAdd((unsigned long long *)word, (unsigned long long)value);
}

/* The low words of the rows from the plan's first on, and then their high words. */
FORMULA unsigned *block_words(void) { return (unsigned *)SHARED_MEMORY; }
FORMULA int block_entries(const struct mesh *mesh, const struct deposit_plan *plan)
{
    return plan->in_shared ? (plan->rows - plan->first_row) * mesh->stride : 0;
}

FORMULA void moments_start(const struct mesh *mesh, const struct deposit_plan *plan)
{
    for (int e = THREAD_INDEX; e < 2 * block_entries(mesh, plan); e += TEAM_SIZE)
        block_words()[e] = 0;
    team_sync();
}

/* Without weights, adding to row 1 counts the particle as well. */
FORMULA void moments_add(const struct mesh *mesh, const struct deposit_plan *plan,
                         uint64_t *moments, int row, int cell, double scaled)
{
    const uint64_t value = fixed(scaled);
    const bool counts = row == 1 && plan->first_row;
    if (!plan->in_shared) {
        if (counts) add_global(moments + cell, 1);
        add_global(moments + (int64_t)row * mesh->stride + cell, value);
        return;
    }
    unsigned *word = block_words() + (row - plan->first_row) * mesh->stride + cell;
    add_to_words(word, word + block_entries(mesh, plan), value, counts);
}

FORMULA void deposit_particle(const struct mesh *mesh, const struct deposit_plan *plan,
                              uint64_t *moments, struct place at, double charge)
{
    if (!plan->first_row) moments_add(mesh, plan, moments, 0, at.cell, mesh->offset_scale * charge);
    double scaled = mesh->offset_scale * charge * at.offset;
    moments_add(mesh, plan, moments, 1, at.cell, scaled);
    ROLLED
    for (int j = 2; j <= mesh->degree; j++)
        moments_add(mesh, plan, moments, j, at.cell, scaled *= at.offset);
}

FORMULA void deposit_by_basis(const struct mesh *mesh, const struct deposit_plan *plan,
                              uint64_t *moments, struct place at, int column, double scaled)
{
    ROLLED
    for (int power = 0; power < mesh->degree; power++, scaled *= at.offset)
        moments_add(mesh, plan, moments, basis_row(mesh, column, power), at.cell, scaled);
}

FORMULA void moments_flush(const struct mesh *mesh, const struct deposit_plan *plan,
                           uint64_t *moments)
{
    const int entries = block_entries(mesh, plan);
    team_sync();
    for (int e = THREAD_INDEX; e < entries; e += TEAM_SIZE) {
        unsigned high = block_words()[entries + e];
        if (plan->first_row && e < mesh->stride && high) {
            add_global(moments + e, high >> COUNT_SHIFT);
            high &= (1u << COUNT_SHIFT) - 1;
        }
        const uint64_t sum = (uint64_t)high << 32 | block_words()[e];
        if (sum) add_global(moments + plan->first_row * mesh->stride + e, sum);
    }
}

FORMULA int64_t moment_words(const struct mesh *mesh, const struct deposit_plan *plan)
{
    return (int64_t)plan->rows * mesh->stride;
}

/* In the last block of a member, stores its charge moments and solves for its field. */
FORMULA void moments_finish(const struct mesh *mesh, const struct deposit_plan *plan,
                            struct fields out, int64_t member, const int64_t *live)
{
    if (!plan->arrivals || !is_last_to_arrive(plan->arrivals + member, plan->slices.count)) return;
    const int64_t words = moment_words(mesh, plan);
    uint64_t *sums = plan->sums + member * words, *moments = out.moments + member * words;
    TEAM_FOR (e, words) {
        moments[e] = sums[e];
        sums[e] = 0;
    }
    team_sync();
    solve_field(mesh, fields_at(mesh, out, member, words, live));
}

/* Kick, drift and the next deposit in one pass. It goes in batches, because filling the memory bus
 * takes more loads in flight than a processor has threads. */
FORMULA void push_slice(const struct push_job *job, struct slice slice, uint64_t *moments,
                        const struct coupling *coupling, int degree)
{
    struct deposit_plan plan = job->plan;
    plan.first_row = !coupling; /* a constant too */
    const double kick = coupling ? job->a.kick * coupling->response : job->a.kick,
                 charge = coupling ? coupling->charge : 1;
    struct mesh mesh = job->a.mesh;
    mesh.degree = degree; /* a constant, where the caller's is */
    const struct particles *all = &job->a.particles;
    const double *field = all->fields.field + slice.member * field_size(&mesh);
    double *xs = &AT(all->x, slice.first + THREAD_INDEX, slice.member),
           *vs = &AT(all->v, slice.first + THREAD_INDEX, slice.member);
    for (int left = (int)slice.count - THREAD_INDEX; left > 0;
         left -= BATCH * BLOCK, xs += BATCH * BLOCK, vs += BATCH * BLOCK) {
        double x[BATCH], v[BATCH];
        UNROLL
        for (int k = 0; k < BATCH; k++) {
            x[k] = k * BLOCK < left ? xs[k * BLOCK] : 0;
            v[k] = k * BLOCK < left ? vs[k * BLOCK] : 0;
        }
        UNROLL
        for (int k = 0; k < BATCH; k++) {
            v[k] = fma(-kick, field_at(&mesh, field, x[k]), v[k]);
            x[k] = fma(job->a.drift, v[k], x[k]);
        }
        UNROLL
        for (int k = 0; k < BATCH; k++) {
            if (k * BLOCK >= left) break;
            xs[k * BLOCK] = x[k];
            vs[k * BLOCK] = v[k];
            const int64_t i = slice.first + slice.count - left + k * BLOCK;
            deposit_particle(&mesh, &plan, moments, locate(&mesh, x[k]),
                             coupling ? charge * mesh.populations.weights[i] : 1);
        }
    }
}

KERNEL(push_kernel, struct push_job, BLOCK, 4)
{
    const struct mesh *mesh = &job.a.mesh;
    const struct slice slice = slice_of(job.plan.slices, mesh->particles, TASK);
    uint64_t *sums = job.plan.sums + slice.member * moment_words(mesh, &job.plan);
    moments_start(mesh, &job.plan);
    WITH_DEGREE(mesh->degree, push_slice, &job, slice, sums, NULL);
    moments_flush(mesh, &job.plan, sums);
    moments_finish(mesh, &job.plan, job.a.particles.fields, slice.member, NULL);
}

/* A slice is pushed population by population. */
KERNEL(weighted_push_kernel, struct push_job, BLOCK, 3)
{
    const struct mesh *mesh = &job.a.mesh;
    const struct slice slice = slice_of(job.plan.slices, mesh->particles, TASK);
    const int64_t end = slice.first + slice.count;
    uint64_t *sums = job.plan.sums + slice.member * moment_words(mesh, &job.plan);
    moments_start(mesh, &job.plan);
    ROLLED
    for (struct slice part = slice; part.first < end; part.first += part.count) {
        const int64_t p = population_of(mesh, part.first);
        const struct coupling coupling =
            job.a.particles.couplings[slice.member * mesh->populations.count + p];
        part.count = min64(end, mesh->populations.ends[p] - mesh->first) - part.first;
        WITH_DEGREE(mesh->degree, push_slice, &job, part, sums, &coupling);
    }
    moments_flush(mesh, &job.plan, sums);
    moments_finish(mesh, &job.plan, job.a.particles.fields, slice.member, NULL);
}

FORMULA void deposit_slice(const struct deposit_job *job, struct slice slice, uint64_t *moments,
                           bool weighted, int64_t rank)
{
    struct mesh own = job->a.mesh;
    struct deposit_plan plan = job->plan;
    own.populations.count = weighted; /* these two are constants, where the caller's is */
    plan.first_row = !weighted;
    if (weighted) own.populations.charges += slice.first;
    if (weighted) own.populations.stretch += slice.first;
    const struct mesh *mesh = &own;
    const struct matrix basis =
        columns_of(rows_of(job->a.members.basis, slice.first, slice.count), 0, rank);
    const int count = (int)slice.count;
    for (int first = THREAD_INDEX; first < count; first += BATCH * BLOCK) {
        double x[BATCH];
        UNROLL
        for (int k = 0; k < BATCH; k++)
            x[k] = rebuild(mesh, basis, job->a.members.y,
                           first + k * BLOCK < count ? first + k * BLOCK : 0, slice.member);
        UNROLL
        for (int k = 0; k < BATCH; k++) {
            if (first + k * BLOCK >= count) break;
            const struct place at = locate(mesh, x[k]);
            const int i = first + k * BLOCK;
            deposit_particle(mesh, &plan, moments, at, charge_of(mesh, i));
            ROLLED
            for (int j = 0; job->a.by_basis && j < rank; j++)
                deposit_by_basis(mesh, &plan, moments, at, j,
                                 mesh->basis_scale * charge_of(mesh, i) * stretch_of(mesh, i) *
                                     AT(basis, i, j));
        }
    }
}

FORMULA void deposit_task(const struct deposit_job *job, int64_t task, bool weighted)
{
    const struct mesh *mesh = &job->a.mesh;
    const struct slice slice = slice_of(job->plan.slices, mesh->particles, task);
    if (!is_live(job->a.members.live, slice.member)) return;
    uint64_t *sums = job->plan.sums + slice.member * moment_words(mesh, &job->plan);
    moments_start(mesh, &job->plan);
    WITH_RANK(job->a.members.basis.columns, deposit_slice, job, slice, sums, weighted);
    moments_flush(mesh, &job->plan, sums);
    moments_finish(mesh, &job->plan, job->a.out, slice.member, job->a.members.live);
}

KERNEL(deposit_kernel, struct deposit_job, BLOCK, 4) { deposit_task(&job, TASK, false); }

KERNEL(weighted_deposit_kernel, struct deposit_job, BLOCK, 3) { deposit_task(&job, TASK, true); }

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
    uint64_t *sums = job.plan.sums + slice.member * moment_words(mesh, &job.plan);
    moments_start(mesh, &job.plan);
    TEAM_FOR (j, slice.count) {
        const double rebuilt = rebuild(mesh, job.a.basis, job.a.y, slice.first + j, slice.member);
        const double shift =
            limited_shift(AT(job.a.particles.x, slice.first + j, slice.member) - rebuilt);
        const struct place at = locate(mesh, rebuilt);
        const double charge = charge_of(mesh, slice.first + j);
        deposit_particle(mesh, &job.plan, sums, at, charge);
        deposit_by_basis(mesh, &job.plan, sums, at, 0, shift_scale(mesh) * charge * shift);
    }
    moments_flush(mesh, &job.plan, sums);
}

KERNEL(shifted_kernel, struct linearise_args, BLOCK, 2) { solve_linearised(&job, TASK); }
