#include "eim_bound.h"

#include "ref/blas.h"
#include "shared/lowrank/greedy.h"

#include <lapacke.h>

/* The EIM's snapshots of some members, evaluated at all particles and not only at the
 * candidates. */
struct eim_snapshots {
    struct eim_build_args args;
    struct greedy of_mode;
};

struct bound {
    const struct eim *eim;
    struct eim_snapshots samples, tested;
    struct matrix system, solution; /* the EIM's basis and the tested snapshots, at its particles */
    struct matrix exact, hyper_reduced, kept; /* gradients: members x rank */
    struct matrix sums;                       /* over modes, of the residuals of G and of F */
    double *lapack_work;
};

static struct eim_snapshots eim_snapshots_create(struct arena *arena, const struct eim *eim,
                                                 struct reduced members, struct fields fields)
{
    struct eim_snapshots s = {.args = eim->greedy};
    s.args.samples = members;
    s.args.fields = fields;
    s.args.candidates = NULL;
    s.args.rows = s.args.mesh.particles;
    s.args.work = arena_backend(
        arena, (int64_t)greedy_doubles(s.args.rows, members.y.rows * (members.basis.columns + 1)),
        sizeof(double));

    return s;
}

static int64_t lapack_doubles(const struct bound *s)
{
    return 2 * (s->solution.rows + s->solution.columns);
}

static struct bound bound_create(struct arena *arena, const struct eim *eim,
                                 const struct state *state, struct matrix y)
{
    const int64_t capacity = eim->greedy.terms.capacity, n = state->rank;
    struct bound s = {.eim = eim};
    s.samples = eim_snapshots_create(arena, eim, eim->greedy.samples, eim->greedy.fields);
    s.tested = eim_snapshots_create(arena, eim, (struct reduced){state->basis, y, NULL},
                                    fields_create(arena, &eim->greedy.mesh, y.rows, n));
    s.system = arena_matrix(arena, capacity, capacity);
    s.solution = arena_matrix(arena, capacity, y.rows * (n + 1));
    s.exact = arena_matrix(arena, y.rows, n);
    s.hyper_reduced = arena_matrix(arena, y.rows, n);
    s.kept = arena_matrix(arena, y.rows, n);
    s.sums = arena_matrix(arena, y.rows, 2);
    s.lapack_work = arena_backend(arena, lapack_doubles(&s), sizeof(double));
    return s;
}

double eim_error_bound_bytes(const struct eim *eim, const struct state *state, int64_t members)
{
    struct arena plan = {.backend = eim->problem->backend, .planning = true};
    bound_create(&plan, eim, state, rows_of(state->y, 0, members));
    return plan.bytes.backend;
}

/* Replaces the tested snapshots by their residuals (I - P) times them, where P is the EIM's
 * projection. */
static void subtract_interpolant(const struct bound *s, int mode)
{
    struct backend *backend = s->eim->problem->backend;
    const struct terms *terms = &s->eim->greedy.terms;
    const int64_t *particles = terms->particle + (int64_t)mode * terms->capacity;
    const int *chosen = terms->snapshot + (int64_t)mode * terms->capacity,
              count = terms->count[mode];
    const struct matrix basis = s->samples.of_mode.residual, tested = s->tested.of_mode.residual;
    int width = 0;
    while (width < count && chosen[width] >= 0) width++;
    if (width == 0) return;
    for (int m = 0; m < count; m++) {
        for (int k = 0; k < width; k++) AT(s->system, m, k) = AT(basis, particles[m], chosen[k]);
        for (int64_t j = 0; j < tested.columns; j++)
            AT(s->solution, m, j) = AT(tested, particles[m], j);
    }
    const struct blas_call call = blas_enter();
    const lapack_int info = LAPACKE_dgels_work(
        LAPACK_COL_MAJOR, 'N', count, width, (lapack_int)tested.columns, s->system.data,
        (lapack_int)s->system.stride, s->solution.data, (lapack_int)s->solution.stride,
        s->lapack_work, (lapack_int)lapack_doubles(s));
    blas_leave(call);
    if (info) backend_fail(backend, PICROM_DEVICE, "LAPACK's dgels failed with info %d", (int)info);
    for (int k = 0; k < width; k++)
        RUN(backend, combine, .in = columns_of(basis, chosen[k], 1),
            .factor = rows_of(s->solution, k, 1), .out = tested, .scale = -1, .add = true);
}

static double spectral_norm(struct backend *backend, struct matrix m)
{
    double entries[2 * MAX_RANK * MAX_RANK] = {0}, *work = entries, largest = 0;
    const struct matrix square = small_take(&work, m.columns);
    RUN(backend, gram, .left = m, .right = m, .out = square);
    small_diagonalise(square, small_take(&work, m.columns));
    for (int64_t k = 0; k < m.columns; k++) largest = fmax(largest, AT(square, k, k));
    return sqrt(largest);
}

/* The slope is at most quadratic in a cell, so it is largest at an end or at its vertex. */
static double largest_slope(const struct mesh *mesh, const double *shape)
{
    double largest = 0;
    for (int c = 0; c < mesh->cells; c++) {
        const double vertex = mesh->degree == 3
                                  ? -shape[2 * mesh->stride + c] / (3 * shape[3 * mesh->stride + c])
                                  : 0;
        const double offsets[] = {0, 1, fmin(fmax(vertex, 0), 1)};
        for (int i = 0; i < 3; i++)
            largest = fmax(largest, fabs(table_slope(mesh, shape, mesh->degree + 1,
                                                     (struct place){c, offsets[i]})));
    }
    return largest;
}

/* Adds the mode's gradient and residuals, and returns its candidate for K2. */
static double bound_mode(const struct bound *s, int mode)
{
    const struct eim_build_args *g = &s->eim->greedy;
    const int64_t n = s->kept.columns;
    const double eigenvalue = g->modes.eigenvalue[mode];
    sum_snapshots(&s->samples.args, &s->samples.of_mode, mode);
    take_snapshots(&s->samples.args, &s->samples.of_mode, mode, 0);
    sum_snapshots(&s->tested.args, &s->tested.of_mode, mode);
    take_snapshots(&s->tested.args, &s->tested.of_mode, mode, 0);
    subtract_interpolant(s, mode);
    for (int64_t t = 0; t < s->kept.rows; t++) {
        const struct matrix own = columns_of(s->tested.of_mode.residual, t * (n + 1), n + 1);
        AT(s->sums, t, 0) += spectral_norm(s->eim->problem->backend, columns_of(own, 0, 1));
        AT(s->sums, t, 1) += spectral_norm(s->eim->problem->backend, columns_of(own, 1, n));
        for (int64_t k = 0; k < n; k++)
            AT(s->kept, t, k) -= sqrt(2 * fabs(g->mesh.sources.charge) / eigenvalue) *
                                 s->tested.of_mode.sums[t * (n + 1) + k + 1];
    }
    double weights = 0;
    for (int m = 0; m < g->terms.count[mode]; m++)
        weights = hypot(weights, g->terms.weight[(int64_t)mode * g->terms.capacity + m]);
    return g->mesh.cells / sqrt((double)g->mesh.particles) / eigenvalue * weights *
           largest_slope(&g->mesh, mode_shape(&g->mesh, &g->modes, mode));
}

void eim_error_bound(const struct eim *eim, const struct state *state, struct matrix y,
                     struct eim_error *errors)
{
    const struct eim_build_args *g = &eim->greedy;
    struct backend *backend = eim->problem->backend;
    struct arena arena = {.backend = backend};
    struct bound s = bound_create(&arena, eim, state, y);
    if (!arena_ready(&arena)) goto done;
    s.samples.of_mode = greedy_of(&s.samples.args, 0);
    s.tested.of_mode = greedy_of(&s.tested.args, 0);
    const struct eim_build_args *tested = &s.tested.args;
    RUN(backend, deposit, .mesh = g->mesh, .members = tested->samples, .by_basis = true,
        .out = tested->fields);
    RUN(backend, gather, .mesh = g->mesh, .members = tested->samples, .field = tested->fields.field,
        .force = s.exact);
    eim_kick(eim, &(struct state){.y = y, .w = s.hyper_reduced}, state->basis, -1,
             (struct drive){0});
    double k2 = 0;
    for (int mode = 0; arena_ready(&arena) && mode < g->terms.state->modes; mode++)
        k2 = fmax(k2, bound_mode(&s, mode));
    for (int64_t t = 0; arena_ready(&arena) && t < y.rows; t++) {
        struct eim_error e = {.k1 = sqrt(2 * g->mesh.cells / g->modes.eigenvalue[0]), .k2 = k2};
        for (int64_t k = 0; k < state->rank; k++) {
            e.gradient = hypot(e.gradient, AT(s.exact, t, k));
            e.error = hypot(e.error, AT(s.exact, t, k) - AT(s.hyper_reduced, t, k));
            e.dropped = hypot(e.dropped, AT(s.exact, t, k) - AT(s.kept, t, k));
        }
        e.bound = e.k1 * AT(s.sums, t, 1) + e.k2 * AT(s.sums, t, 0);
        errors[t] = e;
    }
done:
    arena_free(&arena);
}
