#include "modes.h"

#include "ref/blas.h"
#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

#include <cblas.h>
#include <complex.h>
#include <lapacke.h>
#include <stdlib.h>

enum { MAX_NODES = MAX_DEGREE + 1 };

struct finite_element {
    double shape[MAX_NODES][MAX_NODES]; /* of each node, in powers of t */
    double stiffness[MAX_NODES][MAX_NODES];
};

static struct finite_element element_of(int degree)
{
    struct finite_element e = {0};
    for (int a = 0; a <= degree; a++) {
        e.shape[a][0] = 1;
        for (int b = 0; b <= degree; b++) /* times (degree t - b) / (a - b) */
            for (int j = degree; b != a && j >= 0; j--)
                e.shape[a][j] =
                    ((j ? degree * e.shape[a][j - 1] : 0) - b * e.shape[a][j]) / (a - b);
    }
    for (int a = 0; a <= degree; a++)
        for (int b = 0; b <= degree; b++)
            for (int i = 1; i <= degree; i++)
                for (int j = 1; j <= degree; j++)
                    e.stiffness[a][b] += i * j * e.shape[a][i] * e.shape[b][j] / (i + j - 1);
    return e;
}

/* Workspace for computing modes on the host and uploading them to the back end. */
struct builder {
    const struct mesh *mesh;
    struct finite_element element;
    struct arena temporary;
    struct modes modes;
    struct matrix drive_shapes;
    int nodes;
    double *nodal, *shape; /* of one mode */
};

static struct builder builder_open(struct arena *arena, const struct problem *problem, int count)
{
    const struct mesh *mesh = mesh_of(problem);
    const int64_t size = (int64_t)(mesh->degree + 1) * mesh->stride;
    struct builder b = {.mesh = mesh,
                        .element = element_of(mesh->degree),
                        .modes.count = count,
                        .temporary = {.backend = arena->backend, .planning = arena->planning},
                        .nodes = all_mode_count(mesh) + 1};
    b.modes.shape = arena_backend(arena, count * size, sizeof(double));
    b.modes.eigenvalue = arena_backend(arena, count, sizeof(double));
    b.modes.integral = arena_backend(arena, count, sizeof(double));
    b.nodal = arena_host(&b.temporary, b.nodes, sizeof(double));
    b.shape = arena_host(&b.temporary, size, sizeof(double));
    if (!problem->plasma->wave_count) return b;
    b.drive_shapes =
        arena_host_matrix(&b.temporary, field_size(mesh), 2 * (int64_t)problem->plasma->wave_count);
    b.modes.drive = arena_backend(arena, count * b.drive_shapes.columns, sizeof(double));
    if (arena_ready(&b.temporary)) drive_shapes(problem, b.drive_shapes);
    return b;
}

/* Normalises `nodal`, and stores it as a polynomial in each cell. */
static void store_mode(struct builder *b, int mode, double eigenvalue)
{
    const struct mesh *mesh = b->mesh;
    const int64_t size = (int64_t)(mesh->degree + 1) * mesh->stride;
    const double norm = cblas_dnrm2(b->nodes, b->nodal, 1);
    double integral = 0;
    for (int c = 0; c < mesh->cells; c++)
        for (int j = 0; j <= mesh->degree; j++) {
            double sum = 0;
            for (int a = 0; a <= mesh->degree; a++)
                sum += b->nodal[(c * mesh->degree + a) % b->nodes] * b->element.shape[a][j];
            b->shape[j * mesh->stride + c] = sum / norm;
            integral += sum / norm / (j + 1);
        }
    upload(b->temporary.backend, b->modes.shape + mode * size, b->shape, size, sizeof(double));
    upload(b->temporary.backend, b->modes.eigenvalue + mode, &eigenvalue, 1, sizeof(double));
    upload(b->temporary.backend, b->modes.integral + mode, &integral, 1, sizeof(double));
    /* Integrated by parts, a field D has the charge -(the integral of D G') in the mode G. */
    double charges[2 * MAX_WAVES];
    for (int64_t i = mesh->stride; i < size; i++) b->shape[i] *= floor((double)i / mesh->stride);
    for (int64_t k = 0; k < b->drive_shapes.columns; k++)
        charges[k] = -field_product(mesh, &AT(b->drive_shapes, 0, k), b->shape + mesh->stride);
    if (b->modes.drive)
        upload(b->temporary.backend, b->modes.drive + mode * b->drive_shapes.columns, charges,
               b->drive_shapes.columns, sizeof(double));
}

static void check_lapack(struct builder *b, lapack_int info)
{
    if (info)
        backend_fail(b->temporary.backend, PICROM_DEVICE, "LAPACK found no eigenmodes: info %d",
                     (int)info);
}

/* A Bloch wave: the same values in every cell, but for a phase. */
struct bloch_wave {
    double eigenvalue;
    int harmonic;
    double complex value[MAX_DEGREE];
};

static bool is_real(const struct mesh *mesh, int harmonic)
{
    return 2 * harmonic % mesh->cells == 0;
}

/* Finds the `degree` Bloch waves of one harmonic, one for each node that a cell owns. */
static void find_waves(struct builder *b, int harmonic, struct bloch_wave *waves)
{
    const int k = b->mesh->degree;
    double complex phase = cexp(I * TWO_PI * harmonic / b->mesh->cells);
    if (is_real(b->mesh, harmonic)) phase = creal(phase);
    double complex h[MAX_DEGREE * MAX_DEGREE] = {0}, work[4 * MAX_DEGREE];
    double values[MAX_DEGREE], real_work[4 * MAX_DEGREE];
    for (int i = 0; i <= k; i++)
        for (int j = 0; j <= k; j++)
            h[i % k + j % k * k] +=
                b->element.stiffness[i][j] * (i == k ? conj(phase) : 1) * (j == k ? phase : 1);
    check_lapack(b, LAPACKE_zheev_work(LAPACK_COL_MAJOR, 'V', 'U', k, h, k, values, work,
                                       4 * MAX_DEGREE, real_work));
    for (int band = 0; band < k; band++) {
        waves[band] = (struct bloch_wave){.eigenvalue = values[band], .harmonic = harmonic};
        for (int i = 0; i < k; i++) waves[band].value[i] = h[i + band * k];
    }
}

static int by_eigenvalue(const void *first, const void *second)
{
    const struct bloch_wave *a = first, *b = second;
    return a->eigenvalue != b->eigenvalue ? (a->eigenvalue > b->eigenvalue ? 1 : -1)
                                          : a->harmonic - b->harmonic;
}

struct modes modes_periodic(struct arena *arena, const struct problem *problem, int count)
{
    const struct mesh *mesh = mesh_of(problem);
    struct builder b = builder_open(arena, problem, count);
    const int64_t k = mesh->degree, harmonics = mesh->cells / 2 + 1;
    struct bloch_wave *waves = arena_host(&b.temporary, harmonics * k, sizeof *waves);
    const struct blas_call call = blas_enter();
    if (!arena_ready(&b.temporary)) goto done;
    for (int harmonic = 0; harmonic < harmonics; harmonic++)
        find_waves(&b, harmonic, waves + harmonic * k);
    const struct bloch_wave *wave = waves + 1; /* after the constant */
    qsort(waves + 1, (size_t)(harmonics * k - 1), sizeof *waves, by_eigenvalue);
    for (int mode = 0; mode < count; wave++)
        for (int sine = 0; sine < 2 - is_real(mesh, wave->harmonic) && mode < count; sine++) {
            for (int node = 0; node < b.nodes; node++) {
                const int64_t turns = wave->harmonic * (node / k) % mesh->cells;
                const double complex value =
                    wave->value[node % k] * cexp(I * TWO_PI * (double)turns / mesh->cells);
                b.nodal[node] = sine ? cimag(value) : creal(value);
            }
            store_mode(&b, mode++, wave->eigenvalue);
        }
done:
    blas_leave(call);
    arena_free(&b.temporary);
    return b.modes;
}

struct modes modes_pinned(struct arena *arena, const struct problem *problem)
{
    const struct mesh *mesh = mesh_of(problem);
    const int count = all_mode_count(mesh), k = mesh->degree;
    struct builder b = builder_open(arena, problem, count);
    const struct matrix matrix = arena_host_matrix(&b.temporary, b.nodes, b.nodes);
    double *values = arena_host(&b.temporary, count, sizeof *values);
    const lapack_int reals = 1 + 6 * count + 2 * count * count + 64 * count,
                     integers = 3 + 5 * count; /* LAPACK's minimum, plus room for blocking */
    double *work = arena_host(&b.temporary, reals, sizeof *work);
    lapack_int *integer_work = arena_host(&b.temporary, integers, sizeof *integer_work);
    const struct blas_call call = blas_enter();
    if (!arena_ready(&b.temporary)) goto done;
    for (int c = 0; c < mesh->cells; c++)
        for (int i = 0; i <= k; i++)
            for (int j = 0; j <= k; j++)
                AT(matrix, (c * k + i) % b.nodes, (c * k + j) % b.nodes) +=
                    b.element.stiffness[i][j];
    check_lapack(&b, LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'U', count, &AT(matrix, 1, 1),
                                         b.nodes, values, work, reals, integer_work, integers));
    for (int mode = 0; mode < count; mode++) {
        memcpy(b.nodal + 1, &AT(matrix, 1, mode + 1), (size_t)count * sizeof(double));
        store_mode(&b, mode, values[mode]);
    }
done:
    blas_leave(call);
    arena_free(&b.temporary);
    return b.modes;
}
