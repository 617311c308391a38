/* The greedy choice of particles for the empirical interpolation (EIM) of one mode. */
#ifndef PICROM_SHARED_GREEDY_H
#define PICROM_SHARED_GREEDY_H

#include "sampling.h"

/* Modes are added while the omitted ones hold over this fraction of the peak field energy. */
#define MISSED_ENERGY 0.01
/* Residuals below this fraction of the largest snapshot are rounding, whatever the tolerance. */
#define GREEDY_FLOOR 1e-12

/* The workspace of one mode's greedy search. Each sample member gives a snapshot of the mode G at
 * the candidate particles, and one of G' times each basis column. */
struct greedy {
    struct matrix residual;
    double *sums;     /* of each residual over all particles, not only the candidates */
    double *norms;    /* squared; 0 once chosen */
    double *ratios;   /* of the elimination at hand; at first, each sample's amplitude */
    double *leverage; /* of each row, when oversampling */
};

FORMULA size_t greedy_doubles(int64_t rows, int64_t snapshots)
{
    return (size_t)((padded_stride(rows) + ROW_PADDING) * (snapshots + 1));
}

FORMULA struct greedy greedy_of(const struct eim_build_args *a, int slot)
{
    struct greedy g;
    g.residual.rows = a->rows;
    g.residual.stride = padded_stride(a->rows);
    g.residual.columns = a->samples.y.rows * (a->samples.basis.columns + 1);
    g.residual.data = a->work + (size_t)slot * greedy_doubles(a->rows, g.residual.columns);
    g.sums = &AT(g.residual, 0, g.residual.columns);
    g.norms = g.sums + g.residual.columns;
    g.ratios = g.norms + g.residual.columns;
    g.leverage = g.ratios + g.residual.columns;
    return g;
}

/* A view of the workspace that covers only `count` rows, from `first` on. */
FORMULA struct greedy greedy_rows(struct greedy g, int64_t first, int64_t count)
{
    g.residual = rows_of(g.residual, first, count);
    g.leverage += first;
    return g;
}

FORMULA const double *mode_shape(const struct mesh *mesh, const struct modes *modes, int mode)
{
    return modes->shape + (int64_t)mode * (mesh->degree + 1) * mesh->stride;
}

/* The sum over a sample's particles of G (for column -1), or of G' times a basis column. One warp
 * computes it together. */
FORMULA double mode_sum(const struct eim_build_args *a, int mode, int64_t sample, int64_t column)
{
    const struct mesh *mesh = &a->mesh;
    const uint64_t *moments =
        a->fields.moments + sample * moments_size(mesh, a->samples.basis.columns);
    const double *shape = mode_shape(mesh, &a->modes, mode);
    double sum = 0;
    for (int j = column < 0 ? 0 : 1; j <= mesh->degree; j++) {
        const int row = column < 0 ? j : basis_row(mesh, column, j - 1);
        LANE_FOR (c, mesh->cells)
            sum += (column < 0 ? 1 : j) * shape[(int64_t)j * mesh->stride + c] *
                   moment_at(mesh, moments, row, c);
    }
    return lane_sum(sum);
}

/* The mode's part of the charge density, given the sum of G over the particles. */
FORMULA double mode_charge(const struct mesh *mesh, const struct modes *modes, int mode, double sum)
{
    return mesh->sources.background * modes->integral[mode] + mesh->sources.charge * sum;
}

/* The charge in the mode that would make a member's drive. The drive's potential is a sum of modes,
 * so its energy is linear in the same sums over particles as the plasma's own. */
FORMULA double drive_charge(const struct modes *modes, int mode, struct drive drive, int64_t member)
{
    return drive.count ? dot(drive.strengths + member * drive.count,
                             modes->drive + mode * drive.count, drive.count)
                       : 0;
}

/* Decides how many modes the EIM that is being built will use. */
FORMULA void choose_modes(const struct eim_build_args *a)
{
    const int64_t samples = a->samples.y.rows;
    const double live = (double)max64(1, count_live(a->samples.live, samples));
    double rest = 0;
    for (int64_t s = 0; s < samples; s++) {
        const double *field = a->fields.field + s * field_size(&a->mesh);
        if (is_live(a->samples.live, s)) rest += field_product(&a->mesh, field, field) / 2 / live;
    }
    const double peak = fmax(a->terms.state->peak, rest);
    int modes = 0;
    for (; modes < a->modes.count; modes++) {
        if (modes >= a->fewest_modes && modes % 2 == 0 && !(rest > MISSED_ENERGY * peak)) break;
        double squares = 0;
        WARP_FOR (s, samples) {
            if (!is_live(a->samples.live, s)) continue;
            const double charge =
                mode_charge(&a->mesh, &a->modes, modes, mode_sum(a, modes, s, -1));
            if (THREAD_INDEX % TEAM_LANES == 0) squares += charge * charge;
        }
        rest -= team_sum(squares) / (2 * a->modes.eigenvalue[modes] * live);
    }
    team_sync();
    if (THREAD_INDEX == 0) {
        a->terms.state->modes = modes;
        a->terms.state->peak = peak;
        a->terms.state->rest = rest;
    }
    team_sync();
}

FORMULA int64_t candidate(const struct eim_build_args *a, int64_t row)
{
    return a->candidates ? a->candidates[row] : row;
}

/* Finds each sample's amplitude, and the sums of its snapshots. */
FORMULA void sum_snapshots(const struct eim_build_args *a, const struct greedy *g, int mode)
{
    const int64_t group = a->samples.basis.columns + 1;
    const double scale = sqrt(1 / (2 * fabs(a->mesh.sources.charge) * a->modes.eigenvalue[mode]));
    WARP_FOR (s, a->samples.y.rows) {
        double amplitude = 0;
        for (int64_t k = 0; k < group; k++) {
            const double sum = is_live(a->samples.live, s) ? mode_sum(a, mode, s, k - 1) : 0;
            if (k == 0)
                amplitude =
                    scale * (mode_charge(&a->mesh, &a->modes, mode, sum) +
                             drive_charge(&a->modes, mode, a->drive,
                                          a->samples.live ? max64(0, a->samples.live[s]) : s));
            if (THREAD_INDEX % TEAM_LANES == 0) g->sums[s * group + k] = k ? amplitude * sum : sum;
        }
        if (THREAD_INDEX % TEAM_LANES == 0) g->ratios[s] = amplitude;
    }
    team_sync();
}

/* Fills the residuals with the snapshots, at the candidates from `first` on. sum_snapshots() must
 * have run, since it finds the amplitudes. */
FORMULA void take_snapshots(const struct eim_build_args *a, const struct greedy *g, int mode,
                            int64_t first)
{
    const struct mesh *mesh = &a->mesh;
    const struct matrix basis = a->samples.basis;
    const double *shape = mode_shape(mesh, &a->modes, mode);
    const int64_t group = basis.columns + 1;
    for (int64_t s = 0; s < a->samples.y.rows; s++) {
        const bool live = is_live(a->samples.live, s);
        const double amplitude = g->ratios[s];
        TEAM_FOR (row, g->residual.rows) {
            const int64_t i = candidate(a, first + row);
            if (!live || i < 0) {
                for (int64_t k = 0; k < group; k++) AT(g->residual, row, s * group + k) = 0;
                continue;
            }
            const struct place at = locate(mesh, rebuild(&a->mesh, basis, a->samples.y, i, s));
            const double charge = charge_of(mesh, i),
                         slope = amplitude * charge * stretch_of(mesh, i) *
                                 table_slope(mesh, shape, mesh->degree + 1, at);
            AT(g->residual, row, s * group) =
                charge * table_value(mesh, shape, mesh->degree + 1, at);
            for (int64_t k = 1; k < group; k++)
                AT(g->residual, row, s * group + k) = slope * AT(basis, i, k - 1);
        }
    }
    team_sync();
}

#ifndef HAVE_OWN_ELIMINATE
/* column -= ratio * pivot, by a warp. Returns the squared norm of the result. */
FORMULA double eliminate(double *column, double ratio, const double *pivot, int64_t rows)
{
    double norm = 0;
    LANE_FOR (i, rows) {
        const double value = fma(-ratio, pivot[i], column[i]);
        column[i] = value;
        norm = fma(value, value, norm);
    }
    return lane_sum(norm);
}
#endif

/* One mode's terms during the search, when their particles are still given as row numbers of the
 * residual matrix. */
struct choice {
    int count;
    int64_t *rows;
    int *snapshots;
    double *weights;
};

FORMULA struct choice choice_of(const struct eim_build_args *a, int mode, int count)
{
    const int64_t first = (int64_t)mode * a->terms.capacity;
    const struct choice c = {count, a->terms.particle + first, a->terms.snapshot + first,
                             a->terms.weight + first};
    return c;
}

/* The squared norm at which the greedy search stops. `largest` is the largest squared norm of a
 * snapshot, and `drawn` the number of candidates. The tolerance refers to all particles, so it is
 * scaled down to the candidates' share of them. */
FORMULA double greedy_limit(const struct eim_build_args *a, double largest, double drawn)
{
    return fmax(a->tolerance * a->tolerance * (drawn / (double)a->mesh.total),
                GREEDY_FLOOR * GREEDY_FLOOR * largest);
}

/* Makes `row` and snapshot `best` the next term. For each remaining snapshot, it finds the multiple
 * of snapshot `best` whose subtraction makes it vanish at that row. Later eliminations leave
 * snapshot `best` unchanged. */
FORMULA void greedy_take(const struct greedy *g, struct choice c, int64_t best, int64_t row)
{
    if (THREAD_INDEX == 0) {
        c.rows[c.count] = row;
        c.snapshots[c.count] = (int)best;
    }
    TEAM_FOR (j, g->residual.columns) {
        const bool left = j != best && g->norms[j] > 0;
        g->ratios[j] = left ? AT(g->residual, row, j) / AT(g->residual, row, best) : 0;
        if (left) g->sums[j] -= g->ratios[j] * g->sums[best];
        if (j == best) g->norms[j] = 0;
    }
    team_sync();
}

#endif
