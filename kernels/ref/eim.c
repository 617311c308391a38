/* Reference operations that build and evaluate the EIM. */
#include "ref.h"
#include "shared/lowrank/candidates.h"
#include "shared/lowrank/interpolation.h"

static void draw(struct backend *backend, const struct draw_args *a)
{
    const int64_t n = a->basis.columns;
    double *work = scratch_doubles(backend, (size_t)(n * n));
    if (!work) return;
    const struct matrix scatter = small_take(&work, n);
    draw_scatter(a, scatter);
    for (int64_t i = 0; i < a->basis.rows; i++) draw_deviation(a, scatter, i);
    draw_strata(a);
}

static void eim_build(struct backend *backend, const struct eim_build_args *a)
{
    (void)backend;
    choose_modes(a);
    for (int mode = 0; mode < a->terms.state->modes; mode++) eim_build_mode(a, mode, 0);
}

static void kick_by_mode(const struct eim_kick_args *a, int64_t member, int mode)
{
    const struct mesh *mesh = &a->mesh;
    const double *shape = mode_shape(mesh, &a->modes, mode);
    double sum = 0, gradient[MAX_RANK] = {0};
    for (int m = 0; m < a->terms.count[mode]; m++) {
        const int64_t term = (int64_t)mode * a->terms.capacity + m, i = a->terms.particle[term];
        const struct place at = locate(mesh, rebuild(&a->mesh, a->basis, a->y, i, member));
        const double weight = a->terms.weight[term];
        sum += weight * table_value(mesh, shape, mesh->degree + 1, at);
        for (int64_t k = 0; k < a->basis.columns; k++)
            gradient[k] += weight * stretch_of(mesh, i) *
                           table_slope(mesh, shape, mesh->degree + 1, at) * AT(a->basis, i, k);
    }
    /* E = -potential', so the kick adds. */
    const double potential = (mode_charge(mesh, &a->modes, mode, sum) +
                              drive_charge(&a->modes, mode, a->drive, member)) /
                             a->modes.eigenvalue[mode];
    for (int64_t k = 0; k < a->basis.columns; k++)
        AT(a->w, member, k) += a->kick * potential * gradient[k];
}

static void eim_kick(struct backend *backend, const struct eim_kick_args *a)
{
    (void)backend;
    for (int64_t s = 0; s < a->y.rows; s++)
        for (int mode = 0; mode < a->terms.state->modes; mode++) kick_by_mode(a, s, mode);
}

void ref_install_eim(struct operations *ops)
{
    ops->draw = draw;
    ops->eim_build = eim_build;
    ops->eim_kick = eim_kick;
}
