/* The vector kernel for members that follow the full model linearised about the reduced one. */
#include "counter.h"

KERNEL void deposit_shifts(const struct linearise_args *a, int64_t member, const vec *y, int degree,
                           int64_t n)
{
    const struct mesh mesh = a->mesh;
    uint64_t *moments = a->particles.fields.moments + member * moments_size(&mesh, 1);
    struct counter counter;
    counter_start(&counter);
    memset(moments, 0, (size_t)moments_size(&mesh, 1) * sizeof *moments);
    for (int64_t first = 0; first < mesh.particles; first += TILE) {
        const struct matrix basis = rows_of(a->basis, first, min64(TILE, mesh.particles - first));
        const double *x = &AT(a->particles.x, first, member);
        const double *charges = from_particle(mesh.populations.charges, first),
                     *stretch = from_particle(mesh.populations.stretch, first);
        uint32_t cells[TILE];
        double shifts[TILE];
        for (int64_t i = 0; i < basis.rows; i += LANES) {
            const vec rebuilt = vec_rebuild(basis, stretch, y, i, n), low = splat(-SHIFT_LIMIT),
                      shift = -vec_max(-vec_max(vec_load(x + i) - rebuilt, low), low);
            if (charges)
                weighted_place(&counter, &mesh, i, rebuilt, vec_load(charges + i), cells,
                               degree > 1);
            else
                counter_place(&counter, &mesh, i, rebuilt, cells, NULL, degree > 1);
            vec_store(shifts + i, charges ? shift * vec_load(charges + i) : shift);
        }
        if (charges)
            weighted_add(&counter, &mesh, moments, cells, charges, basis.rows, degree);
        else
            counter_add(&counter, &mesh, moments, cells, basis.rows, false, degree);
        for (int j = 0; j < degree; j++)
            counter_add_row(&counter, moments + (int64_t)basis_row(&mesh, 0, j) * mesh.stride,
                            cells, basis.rows, shift_scale(&mesh), shifts, j);
        if (!charges && (first + TILE) % BURST == 0) counter_flush(&counter, &mesh, moments);
    }
    if (mesh.populations.count)
        weighted_flush(&counter, &mesh, moments);
    else
        counter_flush(&counter, &mesh, moments);
}

KERNEL void linearise_member(const struct linearise_args *a, int64_t member, int degree)
{
    const struct mesh mesh = a->mesh;
    const struct matrix basis = a->basis;
    const double *fields = a->particles.fields.field + 2 * member * field_size(&mesh);
    double *xs = &AT(a->particles.x, 0, member), *vs = &AT(a->particles.v, 0, member);
    vec y[MAX_RANK];
    broadcast_row(y, a->y, member, basis.columns);
    if (a->part != PUSH_ONLY) deposit_shifts(a, member, y, degree, basis.columns);
    if (a->part == DEPOSIT_ONLY) return;
    solve_linearised(a, member);
    const double *stretch = mesh.populations.stretch;
    struct table plain, shifted;
    table_open(&plain, &mesh, fields, degree);
    table_open(&shifted, &mesh, fields + field_size(&mesh), degree);
    for (int64_t i = 0; i < mesh.particles; i += LANES) {
        uint32_t cell[LANES];
        const vec rebuilt = vec_rebuild(basis, stretch, y, i, basis.columns), x = vec_load(xs + i);
        const vec offset = vec_locate(&mesh, rebuilt, cell);
        vec e = table_read(&shifted, degree, cell, offset), shear;
        if (degree > 1) {
            table_read_slope(&plain, degree, cell, offset, &shear);
            e = vec_fma(x - rebuilt, shear, e);
        }
        /* The charge over the mass. */
        if (stretch)
            e *= vec_load(mesh.populations.charges + i) * vec_load(stretch + i) *
                 vec_load(stretch + i);
        const vec v = vec_fma(splat(-a->kick), e, vec_load(vs + i));
        vec_store(vs + i, v);
        vec_store(xs + i, vec_fma(splat(a->drift), v, x));
    }
}

static void linearise(struct backend *backend, const struct linearise_args *a)
{
#pragma omp parallel for schedule(dynamic) num_threads(threads_for(backend, a->y.rows))
    for (int64_t s = 0; s < a->y.rows; s++) WITH_DEGREE(a->mesh.degree, linearise_member, a, s);
}

void ISA(install_linearised)(struct operations *ops) { ops->linearise = linearise; }
