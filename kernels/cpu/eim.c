/* Vector kernels that build and evaluate the EIM. */
#include "kernels.h"

#define HAVE_OWN_ELIMINATE
KERNEL double eliminate(double *column, double ratio, const double *pivot, int64_t rows)
{
    enum { CHAINS = 4, STRETCH = CHAINS * LANES }; /* sums that do not wait for each other */
    const vec factor = splat(-ratio);
    vec norms[CHAINS] = {0};
    int64_t i = 0;
    for (; i + STRETCH <= rows; i += STRETCH)
        for (int64_t c = 0; c < CHAINS; c++) {
            const vec value =
                vec_fma(factor, vec_load(pivot + i + c * LANES), vec_load(column + i + c * LANES));
            vec_store(column + i + c * LANES, value);
            norms[c] = vec_fma(value, value, norms[c]);
        }
    for (; i < rows; i += LANES) {
        const vec value =
            vec_head(vec_fma(factor, vec_load(pivot + i), vec_load(column + i)), rows - i);
        vec_store(column + i, value);
        norms[0] = vec_fma(value, value, norms[0]);
    }
    return vec_sum(norms[0] + norms[1] + (norms[2] + norms[3]));
}

#include "shared/lowrank/candidates.h"
#include "shared/lowrank/interpolation.h"

KERNEL void deviation_tile(const struct draw_args *a, struct matrix scatter, int64_t first,
                           int64_t n)
{
    for (int64_t i = first; i < min64(first + TILE, a->basis.rows); i += LANES) {
        vec square = {0};
        for (int64_t j = 0; j < n; j++) {
            vec sum = {0};
            for (int64_t k = 0; k < n; k++)
                sum = vec_fma(splat(AT(scatter, k, j)), vec_load(&AT(a->basis, i, k)), sum);
            square = vec_fma(sum, vec_load(&AT(a->basis, i, j)), square);
        }
        vec_store(&AT(a->work, i, 0), vec_sqrt(vec_max(square, splat(0))));
    }
}

static void draw(struct backend *backend, const struct draw_args *a)
{
    double entries[MAX_RANK * MAX_RANK], *work = entries;
    const struct matrix scatter = small_take(&work, a->basis.columns);
    draw_scatter(a, scatter);
#pragma omp parallel for schedule(static) num_threads(backend_threads(backend))
    for (int64_t first = 0; first < a->basis.rows; first += TILE)
        WITH_RANK(scatter.rows, deviation_tile, a, scatter, first);
    draw_strata(a);
}

static void eim_build(struct backend *backend, const struct eim_build_args *a)
{
    choose_modes(a);
#pragma omp parallel for schedule(dynamic) \
    num_threads((int)min64(backend_threads(backend), a->slots))
    for (int mode = 0; mode < a->terms.state->modes; mode++)
        eim_build_mode(a, mode, omp_get_thread_num());
}

/* Kicks LANES members. `rows` has each term's row of the basis, in the order of use. */
KERNEL void kick_lanes(const struct eim_kick_args *a, const double *rows, int64_t member,
                       int degree, int64_t n)
{
    const struct mesh mesh = a->mesh;
    vec y[MAX_RANK], force[MAX_RANK], gradient[MAX_RANK];
    for (int64_t k = 0; k < n; k++) {
        y[k] = vec_load(&AT(a->y, member, k));
        force[k] = splat(0);
    }
    for (int mode = 0; mode < a->terms.state->modes; mode++) {
        const double *weights = a->terms.weight + (int64_t)mode * a->terms.capacity;
        struct table shape;
        table_open(&shape, &mesh, mode_shape(&mesh, &a->modes, mode), degree + 1);
        vec sum = {0};
        for (int64_t k = 0; k < n; k++) gradient[k] = splat(0);
        for (int m = 0; m < a->terms.count[mode]; m++, rows += n) {
            uint32_t cell[LANES];
            vec x = {0}, slope;
            for (int64_t k = 0; k < n; k++) x = vec_fma(splat(rows[k]), y[k], x);
            const vec offset = vec_locate(&mesh, x, cell);
            const vec value = table_read_slope(&shape, degree + 1, cell, offset, &slope);
            sum = vec_fma(splat(weights[m]), value, sum);
            slope *= weights[m];
            for (int64_t k = 0; k < n; k++)
                gradient[k] = vec_fma(splat(rows[k]), slope, gradient[k]);
        }
        vec charge = mesh.sources.background * a->modes.integral[mode] + mesh.sources.charge * sum;
        for (int lane = 0; a->drive.count && lane < min64(LANES, a->y.rows - member); lane++)
            charge[lane] += drive_charge(&a->modes, mode, a->drive, member + lane);
        const vec potential = charge * (1 / a->modes.eigenvalue[mode]);
        for (int64_t k = 0; k < n; k++) force[k] = vec_fma(potential, gradient[k], force[k]);
    }
    for (int64_t k = 0; k < n; k++)
        vec_store(&AT(a->w, member, k),
                  vec_fma(splat(a->kick), force[k], vec_load(&AT(a->w, member, k))));
}

KERNEL void kick_degree(const struct eim_kick_args *a, const double *rows, int64_t member,
                        int degree)
{
    WITH_RANK(a->basis.columns, kick_lanes, a, rows, member, degree);
}

static void eim_kick(struct backend *backend, const struct eim_kick_args *a)
{
    const int64_t n = a->basis.columns;
    double *rows =
        backend_scratch(backend, (size_t)(n * a->modes.count * a->terms.capacity) * sizeof *rows);
    if (!rows) return;
    double *next = rows;
    for (int64_t mode = 0; mode < a->terms.state->modes; mode++)
        for (int m = 0; m < a->terms.count[mode]; m++) {
            const int64_t i = a->terms.particle[mode * a->terms.capacity + m];
            for (int64_t k = 0; k < n; k++) *next++ = stretch_of(&a->mesh, i) * AT(a->basis, i, k);
        }
#pragma omp parallel for schedule(static) num_threads(threads_for(backend, a->y.rows / 16))
    for (int64_t member = 0; member < a->y.rows; member += LANES)
        WITH_DEGREE(a->mesh.degree, kick_degree, a, rows, member);
}

void ISA(install_eim)(struct operations *ops)
{
    ops->draw = draw;
    ops->eim_build = eim_build;
    ops->eim_kick = eim_kick;
}
