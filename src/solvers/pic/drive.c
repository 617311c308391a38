#include "drive.h"

#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

/* A series, which has no trouble near an angle of 0. */
double complex wave_integral(double angle, int power)
{
    double complex sum = 0, term = 1;
    for (int m = 0; m < 50; m++) {
        sum += term / (m + power + 1);
        term *= I * angle / (m + 1);
    }
    return sum;
}

void drive_shapes(const struct problem *problem, struct matrix shapes)
{
    const struct mesh *mesh = mesh_of(problem);
    for (int64_t k = 0; k < problem->plasma->wave_count; k++) {
        const double angle = TWO_PI * (double)problem->plasma->drive[k].mode / mesh->cells;
        /* The coefficients of the Legendre polynomials on a cell, and then of the powers of t. */
        const double complex mean = wave_integral(angle, 0), first = wave_integral(angle, 1),
                             p1 = mesh->degree > 1 ? 3 * (2 * first - mean) : 0,
                             p2 = mesh->degree > 2
                                      ? 5 * (6 * wave_integral(angle, 2) - 6 * first + mean)
                                      : 0,
                             powers[MAX_DEGREE] = {mean - p1 + p2, 2 * p1 - 6 * p2, 6 * p2};
        for (int64_t j = 0; j < min64(mesh->degree, MAX_DEGREE); j++)
            for (int c = 0; c < mesh->cells; c++) {
                const double complex value = powers[j] * cexp(I * angle * c);
                AT(shapes, j * mesh->stride + c, 2 * k) = cimag(value);
                AT(shapes, j * mesh->stride + c, 2 * k + 1) = creal(value);
            }
    }
}

struct drive_table drive_table_create(struct arena *arena, const struct problem *problem,
                                      struct ensemble members, int64_t steps)
{
    const int64_t count = steps * members.count * 2 * problem->plasma->wave_count;
    struct drive_table table = {.problem = problem, .members = members};
    if (!count) return table;
    table.host = arena_host(arena, count, sizeof(double));
    table.strengths = arena_backend(arena, count, sizeof(double));
    return table;
}

struct drive drive_at(const struct drive_table *table, int64_t step, int64_t count)
{
    const struct problem *problem = table->problem;
    const struct ensemble members = table->members;
    const int64_t shapes = 2 * (int64_t)problem->plasma->wave_count, pitch = shapes * members.count;
    if (!table->host) return (struct drive){0};
    for (int64_t s = 0; s < members.count; s++) {
        const double width = box_cell_width(&problem->plasma->box, members, s);
        for (int64_t k = 0; k < problem->plasma->wave_count; k++) {
            const struct wave *wave = &problem->plasma->drive[k];
            const double frequency = expression_of(wave->frequency, members, s);
            for (int64_t n = 0; n < count; n++) {
                const double time = (double)(step + n) * problem->schedule->step,
                             amplitude = expression_at(wave->amplitude, members, s, time) / width,
                             phase =
                                 expression_at(wave->phase, members, s, time) - frequency * time;
                double *own = table->host + n * pitch + s * shapes + 2 * k;
                own[0] = amplitude * cos(phase);
                own[1] = amplitude * sin(phase);
            }
        }
    }
    upload(problem->backend, table->strengths, table->host, count * pitch, sizeof(double));
    return (struct drive){shapes, pic_of(problem)->drive_shapes, table->strengths, pitch};
}
