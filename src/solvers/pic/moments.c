#include "moments.h"

#include "drive.h"
#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

/* Fields are copied to the host in batches of about this many doubles. */
enum { FETCHED = 1 << 16 };

struct observer observer_create(struct arena *arena, const struct problem *problem)
{
    const struct mesh *mesh = &problem->mesh;
    const int64_t modes = problem->columns->modes, size = field_size(mesh);
    struct observer o = {.problem = problem};
    o.waves = arena_host_matrix(arena, size, 2 * modes);
    o.fields = arena_host_matrix(arena, size, ceil_div(FETCHED, size));
    for (int64_t k = 0; arena_ready(arena) && k < modes; k++)
        for (int j = 0; j < mesh->degree; j++) {
            const double angle = TWO_PI * (double)(k + 1) / mesh->cells;
            const double complex in_cell = 2 * wave_integral(angle, j) / mesh->cells;
            for (int c = 0; c < mesh->cells; c++) {
                const double complex wave = in_cell * cexp(I * angle * c);
                AT(o.waves, (int64_t)j * mesh->stride + c, 2 * k) = creal(wave);
                AT(o.waves, (int64_t)j * mesh->stride + c, 2 * k + 1) = cimag(wave);
            }
        }
    return o;
}

/* Copies to the host the fields from `first` on, as many of the `total` as the buffer holds. */
static struct matrix fetch(const struct observer *o, const double *backend_fields, int64_t first,
                           int64_t total)
{
    const struct matrix fields = columns_of(o->fields, 0, min64(o->fields.columns, total - first));
    download(o->problem->backend, fields.data, backend_fields + first * fields.rows,
             fields.rows * fields.columns, sizeof(double));
    return fields;
}

/* Finds one field for each coordinate, as the samples' fields times the fit. */
static void blend_fields(const struct observer *o, const double *backend_fields, struct matrix fit,
                         struct matrix blends)
{
    for (int64_t done = 0; done < fit.rows; done += o->fields.columns) {
        const struct matrix fields = fetch(o, backend_fields, done, fit.rows);
        for (int64_t j = 0; j < fit.columns; j++)
            for (int64_t s = 0; s < fields.columns; s++)
                for (int64_t i = 0; i < fields.rows; i++)
                    AT(blends, i, j) += AT(fields, i, s) * AT(fit, done + s, j);
    }
}

static struct field_basis basis_create(struct arena *arena, const struct observer *o, int64_t count)
{
    struct field_basis basis = {.fields = arena_host_matrix(arena, o->fields.rows, count)};
    basis.products = arena_host_matrix(arena, count, count);
    basis.harmonics = arena_host_matrix(arena, count, o->waves.columns);
    return basis;
}

/* Finds the pairwise products and the harmonics of the basis's fields. */
static void basis_complete(const struct observer *o, const struct field_basis *basis)
{
    for (int64_t j = 0; j < basis->fields.columns; j++) {
        const double *field = &AT(basis->fields, 0, j);
        for (int64_t k = 0; k < basis->fields.columns; k++)
            AT(basis->products, j, k) =
                field_product(&o->problem->mesh, field, &AT(basis->fields, 0, k));
        for (int64_t k = 0; k < o->waves.columns; k++)
            AT(basis->harmonics, j, k) = dot(field, &AT(o->waves, 0, k), o->waves.rows);
    }
}

/* `coordinates` and `sums` have the member in their first row. */
static void observe_member(const struct observer *o, const struct field_basis *basis,
                           struct matrix coordinates, struct matrix sums, int64_t member,
                           struct matrix table)
{
    double own[2 * MAX_RANK];
    struct observation seen = {o->problem, cell_width(o->problem, member), .basis = basis,
                               .coordinates = own};
    for (int j = 0; j < sums.columns; j++) seen.sums[j] = AT(sums, 0, j);
    for (int64_t j = 0; j < coordinates.columns; j++) own[j] = AT(coordinates, 0, j);
    diagnose(&seen, table, member);
}

/* Each member's field is a basis by itself. */
void observe_host_fields(const struct observer *o, struct matrix fields, struct matrix sums,
                         int64_t first, struct matrix table)
{
    struct arena arena = {.backend = o->problem->backend};
    struct field_basis basis = basis_create(&arena, o, 1);
    for (int64_t s = 0; s < fields.columns && arena_ready(&arena); s++) {
        basis.fields = columns_of(fields, s, 1);
        basis_complete(o, &basis);
        observe_member(o, &basis, packed_matrix(&(double){1}, 1, 1), rows_of(sums, s, 1), first + s,
                       table);
    }
    arena_free(&arena);
}

void observe_fields(const struct observer *o, const double *backend_fields, struct matrix sums,
                    int64_t first, struct matrix table)
{
    for (int64_t s = 0; s < sums.rows; s += o->fields.columns)
        observe_host_fields(o, fetch(o, backend_fields, s, sums.rows),
                            rows_of(sums, s, sums.rows - s), first + s, table);
}

void observe_fitted_fields(const struct observer *o, const double *backend_fields,
                           struct matrix fit, struct matrix coordinates, struct matrix sums,
                           struct matrix table)
{
    struct arena arena = {.backend = o->problem->backend};
    const struct field_basis basis = basis_create(&arena, o, fit.columns);
    if (arena_ready(&arena)) {
        blend_fields(o, backend_fields, fit, basis.fields);
        basis_complete(o, &basis);
#pragma omp parallel for num_threads(backend_threads(arena.backend))
        for (int64_t s = 0; s < sums.rows; s++)
            observe_member(o, &basis, rows_of(coordinates, s, 1), rows_of(sums, s, 1), s, table);
    }
    arena_free(&arena);
}
