/* Reference operations that visit particles. */
#include "ref.h"
#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

static void load(struct backend *backend, const struct load_args *a)
{
    (void)backend;
    for (int64_t slot = 0; slot < load_slots(a); slot++) {
        const struct random_words words =
            philox(a->seed, STREAM_LOADING, (uint64_t)load_particle(a, slot));
        load_slot(a, slot, words.word, 0, load_members(a));
    }
}

/* Adds first, first t, first t^2... to `count` rows of the charge moments. */
static void deposit_powers(const struct mesh *mesh, uint64_t *moments, struct place at, int row,
                           int count, double first)
{
    for (int64_t j = row; j < row + count; j++) {
        moments[j * mesh->stride + at.cell] += fixed(first);
        first *= at.offset;
    }
}

static void deposit_particle(const struct mesh *mesh, uint64_t *moments, struct place at,
                             double charge)
{
    moments[at.cell] += mesh->populations.count ? fixed(mesh->offset_scale * charge) : 1;
    deposit_powers(mesh, moments, at, 1, mesh->degree, mesh->offset_scale * charge * at.offset);
}

static void push(struct backend *backend, const struct push_args *a)
{
    (void)backend;
    const struct mesh *mesh = &a->mesh;
    for (int64_t s = 0; s < a->particles.x.columns; s++) {
        double *x = &AT(a->particles.x, 0, s), *v = &AT(a->particles.v, 0, s);
        struct fields own = fields_at(mesh, a->particles.fields, s, moments_size(mesh, 0), NULL);
        for (int64_t step = 0; step < a->steps; step++) {
            memset(own.moments, 0, (size_t)moments_size(mesh, 0) * sizeof *own.moments);
            for (int64_t i = 0; i < mesh->particles; i++) {
                const struct coupling coupling = coupling_of(mesh, &a->particles, i, s);
                v[i] -= a->kick * coupling.response * field_at(mesh, own.field, x[i]);
                x[i] += a->drift * v[i];
                deposit_particle(mesh, own.moments, locate(mesh, x[i]), coupling.charge);
            }
            solve_field(mesh, own);
            own.drive = drive_from(own.drive, 0, 1);
        }
    }
}

static void measure(struct backend *backend, const struct measure_args *a)
{
    const int64_t blocks = block_count(&a->mesh), count = a->sums.rows * blocks * SUMS;
    double *partials = a->partials ? a->partials : scratch_doubles(backend, (size_t)count);
    if (!partials) return;
    memset(partials, 0, (size_t)count * sizeof *partials);
    for (int64_t s = 0; s < a->particles.x.columns; s++)
        for (int64_t i = 0; i < a->mesh.particles; i++)
            measure_particle(a, i, s, partials + (s * blocks + i / a->mesh.block) * SUMS);
    total_partials(partials, blocks, backend->fan_in, a->sums);
}

static void solve(struct backend *backend, const struct solve_args *a)
{
    (void)backend;
    for (int64_t s = 0; s < a->members; s++)
        if (is_live(a->live, s))
            solve_field(&a->mesh, fields_at(&a->mesh, a->fields, s, a->moment_words, a->live));
}

static void deposit(struct backend *backend, const struct deposit_args *a)
{
    (void)backend;
    const struct mesh *mesh = &a->mesh;
    const struct matrix basis = a->members.basis;
    for (int64_t s = 0; s < a->members.y.rows; s++) {
        if (!is_live(a->members.live, s)) continue;
        uint64_t *moments = a->out.moments + s * deposit_moments_size(a);
        memset(moments, 0, (size_t)deposit_moments_size(a) * sizeof *moments);
        for (int64_t i = 0; i < mesh->particles; i++) {
            const struct place at = locate(mesh, rebuild(&a->mesh, basis, a->members.y, i, s));
            deposit_particle(mesh, moments, at, charge_of(mesh, i));
            for (int64_t k = 0; a->by_basis && k < basis.columns; k++)
                deposit_powers(mesh, moments, at, basis_row(mesh, k, 0), mesh->degree,
                               mesh->basis_scale * charge_of(mesh, i) * stretch_of(mesh, i) *
                                   AT(basis, i, k));
        }
        solve_field(mesh, fields_at(mesh, a->out, s, deposit_moments_size(a), a->members.live));
    }
}

static void deposit_shifts(const struct linearise_args *a, int64_t member)
{
    const struct mesh *mesh = &a->mesh;
    uint64_t *moments = a->particles.fields.moments + member * moments_size(mesh, 1);
    memset(moments, 0, (size_t)moments_size(mesh, 1) * sizeof *moments);
    for (int64_t i = 0; i < mesh->particles; i++) {
        const double rebuilt = rebuild(&a->mesh, a->basis, a->y, i, member);
        const struct place at = locate(mesh, rebuilt);
        deposit_particle(mesh, moments, at, charge_of(mesh, i));
        deposit_powers(mesh, moments, at, basis_row(mesh, 0, 0), mesh->degree,
                       shift_scale(mesh) * charge_of(mesh, i) *
                           limited_shift(AT(a->particles.x, i, member) - rebuilt));
    }
}

static void linearise(struct backend *backend, const struct linearise_args *a)
{
    (void)backend;
    for (int64_t s = 0; s < a->y.rows; s++) {
        if (a->part != PUSH_ONLY) deposit_shifts(a, s);
        if (a->part == DEPOSIT_ONLY) continue;
        solve_linearised(a, s);
        for (int64_t i = 0; i < a->mesh.particles; i++) push_linearised(a, i, s);
    }
}

static void clear(struct matrix m)
{
    for (int64_t j = 0; m.data && j < m.columns; j++)
        memset(&AT(m, 0, j), 0, (size_t)m.rows * sizeof(double));
}

static void gather(struct backend *backend, const struct gather_args *a)
{
    const struct matrix basis = a->members.basis;
    clear(a->force);
    clear(a->rate);
    for (int64_t s = 0; s < a->members.y.rows; s++) {
        for (int64_t i = 0; is_live(a->members.live, s) && i < basis.rows; i++) {
            const double e = reduced_field(a, i, s);
            for (int64_t k = 0; k < basis.columns; k++) {
                if (a->force.data) AT(a->force, s, k) += e * AT(basis, i, k);
                if (a->rate.data) AT(a->rate, i, k) += e * AT(a->weights, s, k);
            }
        }
    }
    if (a->rate.data) RUN(backend, gram, .left = a->frame, .right = a->rate, .out = a->overlap);
}

void ref_install_particles(struct operations *ops)
{
    ops->load = load;
    ops->push = push;
    ops->measure = measure;
    ops->deposit = deposit;
    ops->solve = solve;
    ops->gather = gather;
    ops->linearise = linearise;
}
