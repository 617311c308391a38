#include "moments.h"

#include "drive.h"
#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

/* Fields are copied to the host in batches of about this many doubles. */
enum { FETCHED = 1 << 16 };

/* Beyond this many cells from the box, rounding makes the cell look-up unreliable. */
#define POSITION_LIMIT 0x1p50

/* A few fields on the mesh, of which every member's field is a linear combination. */
struct field_basis {
    struct matrix fields;   /* a column each */
    struct matrix products; /* the integral of the product of each pair */
    /* A row for each field, with the cosine and the sine coefficient of each harmonic. */
    struct matrix harmonics;
};

struct field_reader field_reader_create(struct arena *arena, const struct problem *problem)
{
    const struct mesh *mesh = mesh_of(problem);
    const int64_t modes = problem->columns->modes, size = field_size(mesh);
    struct field_reader o = {.problem = problem};
    o.waves = arena_host_matrix(arena, size, 2 * modes);
    o.fields = arena_host_matrix(arena, size, max64(2, ceil_div(FETCHED, size)));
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
static struct matrix fetch(const struct field_reader *o, const double *backend_fields,
                           int64_t first, int64_t total)
{
    const struct matrix fields = columns_of(o->fields, 0, min64(o->fields.columns, total - first));
    download(o->problem->backend, fields.data, backend_fields + first * fields.rows,
             fields.rows * fields.columns, sizeof(double));
    return fields;
}

/* Finds one field for each coordinate, as the samples' fields times the fit. */
static void blend_fields(const struct field_reader *o, const double *backend_fields,
                         struct matrix fit, struct matrix blends)
{
    for (int64_t done = 0; done < fit.rows; done += o->fields.columns) {
        const struct matrix fields = fetch(o, backend_fields, done, fit.rows);
        for (int64_t j = 0; j < fit.columns; j++)
            for (int64_t s = 0; s < fields.columns; s++)
                for (int64_t i = 0; i < fields.rows; i++)
                    AT(blends, i, j) += AT(fields, i, s) * AT(fit, done + s, j);
    }
}

static struct field_basis basis_create(struct arena *arena, const struct field_reader *o,
                                       int64_t count)
{
    struct field_basis basis = {.fields = arena_host_matrix(arena, o->fields.rows, count)};
    basis.products = arena_host_matrix(arena, count, count);
    basis.harmonics = arena_host_matrix(arena, count, o->waves.columns);
    return basis;
}

/* Finds the pairwise products and the harmonics of the basis's fields. */
static void basis_complete(const struct field_reader *o, const struct field_basis *basis)
{
    for (int64_t j = 0; j < basis->fields.columns; j++) {
        const double *field = &AT(basis->fields, 0, j);
        for (int64_t k = 0; k < basis->fields.columns; k++)
            AT(basis->products, j, k) =
                field_product(mesh_of(o->problem), field, &AT(basis->fields, 0, k));
        for (int64_t k = 0; k < o->waves.columns; k++)
            AT(basis->harmonics, j, k) = dot(field, &AT(o->waves, 0, k), o->waves.rows);
    }
}

/* `coordinates` and `sums` have the member in their first row. */
static void diagnose_member(const struct field_reader *o, const struct field_basis *basis,
                            struct matrix coordinates, struct matrix sums, int64_t member,
                            struct matrix table)
{
    const struct mesh *mesh = mesh_of(o->problem);
    const int64_t count = coordinates.columns;
    const double width = cell_width(o->problem, member);
    const double mass = width * -mesh->sources.charge; /* of an electron of weight 1 */
    double own[2 * MAX_RANK], harmonics[2 * MAX_MODES], square = 0;
    for (int64_t j = 0; j < count; j++) own[j] = AT(coordinates, 0, j);
    for (int64_t j = 0; j < count; j++)
        square += own[j] * dot(own, &AT(basis->products, 0, j), count);
    for (int64_t k = 0; k < o->waves.columns; k++)
        harmonics[k] = dot(own, &AT(basis->harmonics, 0, k), count);
    struct moments m = {.field_energy = fabs(square) / 2 * width * width * width,
                        .kinetic_energy = mass * width * width * AT(sums, 0, SUM_VV) / 2,
                        .momentum = mass * width * AT(sums, 0, SUM_V),
                        .harmonics = harmonics,
                        .harmonic_unit = width};
    for (int64_t k = 0; k < o->problem->columns->species; k++)
        m.species_energies[k] = mass * width * width * AT(sums, 0, SUMS + k) / 2;
    /* The NaN stops the run. */
    if (!(AT(sums, 0, SUM_XX) / (double)mesh->total < POSITION_LIMIT * POSITION_LIMIT))
        m.field_energy = NAN;
    diagnose(o->problem->columns, &m, table, member);
}

/* Each member's field is a basis by itself. */
void diagnose_host_fields(const struct field_reader *o, struct matrix fields, struct matrix sums,
                          int64_t first, struct matrix table)
{
    struct arena arena = {.backend = o->problem->backend};
    struct field_basis basis = basis_create(&arena, o, 1);
    for (int64_t s = 0; s < fields.columns && arena_ready(&arena); s++) {
        basis.fields = columns_of(fields, s, 1);
        basis_complete(o, &basis);
        diagnose_member(o, &basis, packed_matrix(&(double){1}, 1, 1), rows_of(sums, s, 1),
                        first + s, table);
    }
    arena_free(&arena);
}

void diagnose_fields(const struct field_reader *o, const double *backend_fields, struct matrix sums,
                     struct matrix table)
{
    for (int64_t s = 0; s < sums.rows; s += o->fields.columns)
        diagnose_host_fields(o, fetch(o, backend_fields, s, sums.rows),
                             rows_of(sums, s, sums.rows - s), s, table);
}

void diagnose_fitted_fields(const struct field_reader *o, const double *backend_fields,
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
            diagnose_member(o, &basis, rows_of(coordinates, s, 1), rows_of(sums, s, 1), s, table);
    }
    arena_free(&arena);
}

void field_at_points(const struct problem *problem, int64_t member, const double *field,
                     double *values)
{
    const struct mesh *mesh = mesh_of(problem);
    const double width = cell_width(problem, member);
    for (int64_t i = 0; i < problem->discretisation->field_points; i++)
        values[i] = width * field_at(mesh, field, ((double)i + 0.5) / mesh->degree);
}
