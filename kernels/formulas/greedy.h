/* The greedy choice of particles for the empirical interpolation (EIM) of one mode. */
#ifndef PICROM_FORMULAS_GREEDY_H
#define PICROM_FORMULAS_GREEDY_H

#include "sampling.h"

/* Modes are added while the others hold over this part of the peak field energy. */
#define MISSED_ENERGY 0.01
/* Residuals below this part of the largest snapshot are rounding, whatever the tolerance. */
#define GREEDY_FLOOR 1e-12

/* Each sample gives a snapshot of the mode G, and one of G' times each basis column. */
struct greedy {
    struct matrix residual;
    double *sums;  /* of each residual over all particles, not only the candidates */
    double *norms; /* squared; 0 once chosen */
    double *ratios;
    double *leverage; /* of each row, when oversampling */
};

FORMULA int64_t greedy_stride(int64_t rows)
{
    return (pieces(rows, ROW_PADDING) | 1) * ROW_PADDING;
}

FORMULA size_t greedy_doubles(int64_t rows, int64_t snapshots)
{
    return (size_t)((greedy_stride(rows) + ROW_PADDING) * (snapshots + 1));
}

FORMULA struct greedy greedy_of(const struct interpolate_args *a, int slot)
{
    struct greedy g;
    g.residual.rows = a->rows;
    g.residual.stride = greedy_stride(a->rows);
    g.residual.columns = a->samples.y.rows * (a->samples.basis.columns + 1);
    g.residual.data = a->work + (size_t)slot * greedy_doubles(a->rows, g.residual.columns);
    g.sums = &AT(g.residual, 0, g.residual.columns);
    g.norms = g.sums + g.residual.columns;
    g.ratios = g.norms + g.residual.columns;
    g.leverage = g.ratios + g.residual.columns;
    return g;
}

FORMULA const double *mode_shape(const struct mesh *mesh, const struct modes *modes, int mode)
{
    return modes->shape + (int64_t)mode * (mesh->degree + 1) * mesh->stride;
}

/* The sum over a sample's particles of G (column -1), or of G' times a basis column; by a warp. */
FORMULA double mode_sum(const struct interpolate_args *a, int mode, int64_t sample, int64_t column)
{
    const struct mesh *mesh = &a->mesh;
    const uint64_t *tally = a->fields.tally + sample * tally_size(mesh, a->samples.basis.columns);
    const double *shape = mode_shape(mesh, &a->modes, mode);
    double sum = 0;
    for (int j = column < 0 ? 0 : 1; j <= mesh->degree; j++) {
        const int row = column < 0 ? j : weighted_row(mesh, column, j - 1);
        LANE_FOR (c, mesh->cells)
            sum += (column < 0 ? 1 : j) * shape[(int64_t)j * mesh->stride + c] *
                   tally_at(mesh, tally, row, c);
    }
    return lane_sum(sum);
}

/* The mode's part of the charge density, given the sum of G over the particles. */
FORMULA double mode_charge(const struct mesh *mesh, const struct modes *modes, int mode, double sum)
{
    return modes->integral[mode] - mesh->charge * sum;
}

/* Sets how many modes the next terms cover. */
FORMULA void choose_modes(const struct interpolate_args *a)
{
    const int64_t samples = a->samples.y.rows;
    const double live = (double)most(1, count_live(a->samples.live, samples));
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
            if (TEAM_RANK % TEAM_LANES == 0) squares += charge * charge;
        }
        rest -= team_sum(squares) / (2 * a->modes.eigenvalue[modes] * live);
    }
    team_sync();
    if (TEAM_RANK == 0) {
        a->terms.state->modes = modes;
        a->terms.state->peak = peak;
        a->terms.state->rest = rest;
    }
    team_sync();
}

FORMULA int64_t candidate(const struct interpolate_args *a, int64_t row)
{
    return a->candidates ? a->candidates[row] : row;
}

/* Fills the residuals with the snapshots, sample by sample, and finds their sums. */
FORMULA void take_snapshots(const struct interpolate_args *a, const struct greedy *g, int mode)
{
    const struct mesh *mesh = &a->mesh;
    const struct matrix basis = a->samples.basis;
    const double *shape = mode_shape(mesh, &a->modes, mode);
    const int64_t group = basis.columns + 1;
    const double scale = sqrt(1 / (2 * mesh->charge * a->modes.eigenvalue[mode]));
    WARP_FOR (s, a->samples.y.rows) {
        const bool live = is_live(a->samples.live, s);
        double amplitude = 0;
        for (int64_t k = -1; k < basis.columns; k++) {
            const double sum = live ? mode_sum(a, mode, s, k) : 0;
            if (k < 0) amplitude = scale * mode_charge(mesh, &a->modes, mode, sum);
            if (TEAM_RANK % TEAM_LANES == 0)
                g->sums[s * group + k + 1] = k < 0 ? sum : amplitude * sum;
        }
        LANE_FOR (row, a->rows) {
            const int64_t i = candidate(a, row);
            if (!live || i < 0) {
                for (int64_t k = 0; k < group; k++) AT(g->residual, row, s * group + k) = 0;
                continue;
            }
            const struct place at = locate(mesh, rebuild(basis, a->samples.y, i, s));
            const double slope = amplitude * table_slope(mesh, shape, mesh->degree + 1, at);
            AT(g->residual, row, s * group) = table_value(mesh, shape, mesh->degree + 1, at);
            for (int64_t k = 1; k < group; k++)
                AT(g->residual, row, s * group + k) = slope * AT(basis, i, k - 1);
        }
    }
    team_sync();
}

#ifndef HAVE_VECTOR_ELIMINATE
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

/* Makes the snapshots that are left vanish at `row`, by subtracting multiples of snapshot `best`,
 * which then stays as it is. */
FORMULA void greedy_eliminate(const struct greedy *g, int64_t best, int64_t row)
{
    const double *pivot = &AT(g->residual, 0, best);
    TEAM_FOR (j, g->residual.columns) {
        const bool left = j != best && g->norms[j] > 0;
        g->ratios[j] = left ? AT(g->residual, row, j) / pivot[row] : 0;
        if (left) g->sums[j] -= g->ratios[j] * g->sums[best];
        if (j == best) g->norms[j] = 0;
    }
    team_sync();
    WARP_FOR (j, g->residual.columns) {
        if (g->ratios[j] == 0) continue;
        const double norm =
            eliminate(&AT(g->residual, 0, j), g->ratios[j], pivot, g->residual.rows);
        if (TEAM_RANK % TEAM_LANES == 0) g->norms[j] = norm;
    }
    team_sync();
}

/* Chooses rows and snapshots until the residuals meet the tolerance. Returns how many. */
FORMULA int greedy_select(const struct interpolate_args *a, const struct greedy *g, int64_t *rows,
                          int *snapshots)
{
    const int64_t columns = g->residual.columns;
    WARP_FOR (j, columns) {
        double *column = &AT(g->residual, 0, j);
        const double norm = eliminate(column, 0, column, a->rows);
        if (TEAM_RANK % TEAM_LANES == 0) g->norms[j] = norm;
    }
    team_sync();
    /* Norms over the candidates are smaller than those over all particles, by this share. */
    const double share = (double)count_live(a->candidates, a->rows) / (double)a->mesh.total;
    double limit = a->tolerance * a->tolerance * share;
    int count = 0;
    for (; count < least(columns, a->rows); count++) {
        const int64_t best = team_argmax(g->norms, columns);
        if (count == 0) limit = fmax(limit, GREEDY_FLOOR * GREEDY_FLOOR * g->norms[best]);
        if (!(g->norms[best] > limit)) break;
        const int64_t row = team_argmax(&AT(g->residual, 0, best), a->rows);
        if (TEAM_RANK == 0) {
            rows[count] = row;
            snapshots[count] = (int)best;
        }
        greedy_eliminate(g, best, row);
    }
    return count;
}

#endif
