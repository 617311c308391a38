#include "diagnostics.h"

#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

#include <complex.h>

/* Doubles of fields that are fetched at once. */
enum { FETCHED = 1 << 16 };

/* Beyond this many cells from the box, a position no longer tells its cell. */
#define POSITION_LIMIT 0x1p50

struct spelling diagnostic_name(int64_t column)
{
    struct spelling name =
        word_at("field_energy|kinetic_energy|total_energy|momentum", (int)column);
    if (column >= FIRST_MODE)
        snprintf(name.text, sizeof name.text, "mode%d", (int)(column - FIRST_MODE + 1));
    return name;
}

/* The integral of t^power exp(i angle t) from 0 to 1, by a series that has no trouble near 0. */
static double complex wave_moment(double angle, int power)
{
    double complex sum = 0, term = 1;
    for (int m = 0; m < 50; m++) {
        sum += term / (m + power + 1);
        term *= I * angle / (m + 1);
    }
    return sum;
}

struct diagnostics diagnostics_create(struct arena *arena, const struct problem *problem)
{
    const struct mesh *mesh = &problem->mesh;
    const int64_t modes = problem->settings->output.modes, size = field_size(mesh);
    struct diagnostics d = {.problem = problem};
    d.waves = arena_host_matrix(arena, size, 2 * modes);
    d.fields = arena_host_matrix(arena, size, ceil_div(FETCHED, size));
    for (int64_t k = 0; arena_ready(arena) && k < modes; k++)
        for (int j = 0; j < mesh->degree; j++) {
            const double angle = TWO_PI * (double)(k + 1) / mesh->cells;
            const double complex moment = 2 * wave_moment(angle, j) / mesh->cells;
            for (int c = 0; c < mesh->cells; c++) {
                const double complex wave = moment * cexp(I * angle * c);
                AT(d.waves, (int64_t)j * mesh->stride + c, 2 * k) = creal(wave);
                AT(d.waves, (int64_t)j * mesh->stride + c, 2 * k + 1) = cimag(wave);
            }
        }
    return d;
}

/* `field` is in whatever coordinates the rows of `waves` have; `square` integrates its square. */
static void store_field(const struct diagnostics *d, int64_t member, double square,
                        const double *field, struct matrix waves, struct matrix table)
{
    const double width = cell_width(d->problem, member);
    AT(table, member, FIELD_ENERGY) = square / 2 * width * width * width;
    for (int64_t k = 0; k < waves.columns / 2; k++) {
        const double even = dot(field, &AT(waves, 0, 2 * k), waves.rows);
        const double odd = dot(field, &AT(waves, 0, 2 * k + 1), waves.rows);
        AT(table, member, FIRST_MODE + k) = width * sqrt(even * even + odd * odd);
    }
}

/* The fields from `first` on, as many of `total` as there is room for. */
static struct matrix fetch(const struct diagnostics *d, const double *backend_fields, int64_t first,
                           int64_t total)
{
    const struct matrix fields = columns_of(d->fields, 0, min64(d->fields.columns, total - first));
    download(d->problem->backend, fields.data, backend_fields + first * fields.rows,
             fields.rows * fields.columns, sizeof(double));
    return fields;
}

void diagnose_fields(const struct diagnostics *d, const double *backend_fields, int64_t first,
                     int64_t count, struct matrix table)
{
    for (int64_t done = 0; done < count; done += d->fields.columns) {
        const struct matrix fields = fetch(d, backend_fields, done, count);
        for (int64_t s = 0; s < fields.columns; s++) {
            const double *field = &AT(fields, 0, s);
            store_field(d, first + done + s, field_product(&d->problem->mesh, field, field), field,
                        d->waves, table);
        }
    }
}

/* One field for each coordinate: the samples' fields times the fit. */
static void blend_fields(const struct diagnostics *d, const double *backend_fields,
                         struct matrix fit, struct matrix blends)
{
    for (int64_t done = 0; done < fit.rows; done += d->fields.columns) {
        const struct matrix fields = fetch(d, backend_fields, done, fit.rows);
        for (int64_t j = 0; j < fit.columns; j++)
            for (int64_t s = 0; s < fields.columns; s++)
                for (int64_t i = 0; i < fields.rows; i++)
                    AT(blends, i, j) += AT(fields, i, s) * AT(fit, done + s, j);
    }
}

void diagnose_fitted(const struct diagnostics *d, const double *backend_fields, struct matrix fit,
                     struct matrix coordinates, struct matrix table)
{
    const int64_t r = fit.columns;
    struct arena arena = {.backend = d->problem->backend};
    const struct matrix blends = arena_host_matrix(&arena, d->fields.rows, r);
    const struct matrix products = arena_host_matrix(&arena, r, r);
    const struct matrix waves = arena_host_matrix(&arena, r, d->waves.columns);
    if (!arena_ready(&arena)) goto done;
    blend_fields(d, backend_fields, fit, blends);
    for (int64_t j = 0; j < r; j++) {
        for (int64_t k = 0; k < r; k++)
            AT(products, j, k) =
                field_product(&d->problem->mesh, &AT(blends, 0, j), &AT(blends, 0, k));
        for (int64_t k = 0; k < waves.columns; k++)
            AT(waves, j, k) = dot(&AT(blends, 0, j), &AT(d->waves, 0, k), blends.rows);
    }
#pragma omp parallel for num_threads(backend_team(d->problem->backend))
    for (int64_t s = 0; s < coordinates.rows; s++) {
        double own[2 * MAX_RANK], square = 0;
        for (int64_t j = 0; j < r; j++) own[j] = AT(coordinates, s, j);
        for (int64_t j = 0; j < r; j++) square += own[j] * dot(own, &AT(products, 0, j), r);
        store_field(d, s, fabs(square), own, waves, table);
    }
done:
    arena_free(&arena);
}

void diagnose_motion(const struct diagnostics *d, int64_t member, const double sums[SUMS],
                     struct matrix table)
{
    const struct mesh *mesh = &d->problem->mesh;
    const double width = cell_width(d->problem, member),
                 mass = width * particle_weight(d->problem->plasma, mesh->total) *
                        d->problem->plasma->populations->mass;
    const bool in_range = sums[SUM_XX] / (double)mesh->total < POSITION_LIMIT * POSITION_LIMIT;
    AT(table, member, KINETIC_ENERGY) = mass * width * width * sums[SUM_VV] / 2;
    AT(table, member, MOMENTUM) = mass * width * sums[SUM_V];
    AT(table, member, TOTAL_ENERGY) =
        in_range ? AT(table, member, FIELD_ENERGY) + AT(table, member, KINETIC_ENERGY) : NAN;
}
