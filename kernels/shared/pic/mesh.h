/* Particles on the periodic mesh: cell look-up, fixed-point charge moments and Poisson solve. */
#ifndef PICROM_SHARED_MESH_H
#define PICROM_SHARED_MESH_H

#include "operations.h"

/* Adding this leaves the nearest integer, in two's complement, in the low bits of a double. */
#define ROUNDER 0x1.8p52
#define ROUNDER_BITS 0x4338000000000000u

/* Rounds a value below 2^51 in magnitude to an integer. Unlike a cast, it is defined for
 * every input. */
FORMULA uint64_t fixed(double value)
{
    uint64_t bits;
    value += ROUNDER;
    memcpy(&bits, &value, sizeof bits);
    return bits - ROUNDER_BITS;
}

struct place {
    int cell;
    double offset; /* from 0 to 1, both included */
};

FORMULA struct place locate(const struct mesh *mesh, double x)
{
    struct place place;
    double whole = floor(x);
    place.offset = x - whole;
    if (mesh->cells <= mesh->mask)
        whole = fma(-(double)mesh->cells, floor((whole + 0.5) * mesh->per_cell), whole);
    place.cell = (int)(fixed(whole) & (uint64_t)mesh->mask);
    return place;
}

FORMULA int64_t field_size(const struct mesh *mesh) { return (int64_t)mesh->degree * mesh->stride; }

/* The row that sums basis column `column` times t^power. */
FORMULA int basis_row(const struct mesh *mesh, int64_t column, int power)
{
    return mesh->degree + 1 + (int)column * mesh->degree + power;
}

/* The number of 64-bit words in one member's charge moments, with `columns` basis columns. */
FORMULA int64_t moments_size(const struct mesh *mesh, int64_t columns)
{
    return (int64_t)basis_row(mesh, columns, 0) * mesh->stride;
}

FORMULA int64_t deposit_moments_size(const struct deposit_args *a)
{
    return moments_size(&a->mesh, a->by_basis ? a->members.basis.columns : 0);
}

FORMULA double moment_at(const struct mesh *mesh, const uint64_t *moments, int row, int64_t cell)
{
    double sum = (double)(int64_t)moments[(int64_t)row * mesh->stride + cell];
    if (row == 0 && !mesh->populations.count) return sum;
    return sum / (row <= mesh->degree ? mesh->offset_scale : mesh->basis_scale);
}

/* Evaluates, at a place, the polynomial of `terms` coefficients that a table holds for its cell. */
FORMULA double table_value(const struct mesh *mesh, const double *table, int terms, struct place at)
{
    double value = table[(terms - 1) * mesh->stride + at.cell];
    for (int j = MAX_DEGREE - 1; j >= 0; j--)
        if (j < terms - 1) value = fma(value, at.offset, table[j * mesh->stride + at.cell]);
    return value;
}

FORMULA double table_slope(const struct mesh *mesh, const double *table, int terms, struct place at)
{
    double slope = 0;
    for (int j = MAX_DEGREE; j >= 1; j--)
        if (j < terms) slope = fma(slope, at.offset, j * table[j * mesh->stride + at.cell]);
    return slope;
}

FORMULA double field_at(const struct mesh *mesh, const double *field, double x)
{
    return table_value(mesh, field, mesh->degree, locate(mesh, x));
}

/* These two are 1 for particles without weights. */
FORMULA double charge_of(const struct mesh *mesh, int64_t particle)
{
    return mesh->populations.count ? mesh->populations.charges[particle] : 1;
}

FORMULA double stretch_of(const struct mesh *mesh, int64_t particle)
{
    return mesh->populations.count ? mesh->populations.stretch[particle] : 1;
}

/* The population of one of this process's particles. */
FORMULA int64_t population_of(const struct mesh *mesh, int64_t particle)
{
    int64_t p = 0;
    while (p + 1 < mesh->populations.count && mesh->first + particle >= mesh->populations.ends[p])
        p++;
    return p;
}

/* The coupling of one particle of a member that is held in full, with its weight multiplied in. */
FORMULA struct coupling coupling_of(const struct mesh *mesh, const struct particles *all,
                                    int64_t particle, int64_t member)
{
    struct coupling own = {1, 1, 1};
    if (!mesh->populations.count) return own;
    own = all->couplings[member * mesh->populations.count + population_of(mesh, particle)];
    own.charge *= mesh->populations.weights[particle];
    own.mass *= mesh->populations.weights[particle];
    return own;
}

/* A particle's position from the coefficients y, or its velocity from w. */
FORMULA double rebuild(const struct mesh *mesh, struct matrix basis, struct matrix y,
                       int64_t particle, int64_t member)
{
    double x = 0;
    UNROLL_BY_4
    for (int k = 0; k < (int)basis.columns; k++)
        x = fma(AT(basis, particle, k), AT(y, member, k), x);
    return mesh->populations.count ? x * mesh->populations.stretch[particle] : x;
}

FORMULA bool is_live(const int64_t *live, int64_t member) { return !live || live[member] >= 0; }

/* An entry of the gather operation's matrix E. */
FORMULA double reduced_field(const struct gather_args *a, int64_t particle, int64_t member)
{
    const struct mesh *mesh = &a->mesh;
    const double e = field_at(mesh, a->field + member * field_size(mesh),
                              rebuild(mesh, a->members.basis, a->members.y, particle, member));
    return mesh->populations.count ? e * (charge_of(mesh, particle) * stretch_of(mesh, particle))
                                   : e;
}

/* Whether any of the particles first...end counts. */
FORMULA bool any_is_measured(const struct measure_args *a, int64_t first, int64_t end)
{
    return !a->upto || (population_of(&a->mesh, first) < a->upto &&
                        population_of(&a->mesh, end - 1) >= a->from);
}

/* Adds one particle's terms to the sums of the measure operation. */
FORMULA void measure_particle(const struct measure_args *a, int64_t i, int64_t member, double *sums)
{
    const double *field = a->particles.fields.field + member * field_size(&a->mesh);
    if (!any_is_measured(a, i, i + 1)) return;
    const struct coupling own = coupling_of(&a->mesh, &a->particles, i, member);
    const double x = AT(a->particles.x, i, member);
    const double v =
        AT(a->particles.v, i, member) - a->kick * own.response * field_at(&a->mesh, field, x);
    if (a->velocity.data) AT(a->velocity, i, member) = v;
    sums[SUM_V] += own.mass * v;
    sums[SUM_VV] += own.mass * (v * v);
    sums[SUM_XX] += own.mass * (x * x);
    if (!a->basis.data) return;
    const double dx = x - rebuild(&a->mesh, a->basis, a->y, i, member),
                 dv = v - rebuild(&a->mesh, a->basis, a->w, i, member);
    sums[SUM_MISFIT] += own.mass * (dx * dx + dv * dv);
}

/* Adds up the blocks' partial sums in a fixed order: one after another if `fan_in` is 0, and
 * otherwise as a tree in which each node adds `fan_in` sums. */
FORMULA void total_partials(const double *partials, int64_t blocks, int fan_in, struct matrix sums)
{
    for (int64_t s = 0; s < sums.rows; s++)
        for (int j = 0; j < SUMS; j++) {
            double open[8] = {0}; /* the group that is being added, on each level */
            int level = 0;
            for (int64_t b = 1; b <= blocks; b++) {
                open[level = 0] += partials[(s * blocks + b - 1) * SUMS + j];
                for (int64_t span = fan_in; span && span < blocks && (b % span == 0 || b == blocks);
                     span *= fan_in, level++) {
                    open[level + 1] += open[level];
                    open[level] = 0;
                }
            }
            AT(sums, s, j) = open[level];
        }
}

/* The largest shift of a particle, in cells, that the charge moments can hold. A linearisation is
 * meaningless long before that. */
#define SHIFT_LIMIT 1024.0

FORMULA double shift_scale(const struct mesh *mesh) { return mesh->offset_scale / SHIFT_LIMIT; }
FORMULA double limited_shift(double shift) { return fmin(fmax(shift, -SHIFT_LIMIT), SHIFT_LIMIT); }

/* The finite-element solution of Gauss's law with zero mean. In one dimension that is the exact
 * field projected, cell by cell, on Legendre polynomials, so no matrix is needed. If `shifted`, the
 * particles are displaced, to first order, by the shifts that weight the charge moments. */
FORMULA void solve_shifted(const struct mesh *mesh, const uint64_t *moments, bool shifted,
                           double *field)
{
    const int64_t first = team_share(mesh->cells, THREAD_INDEX);
    const int64_t end = team_share(mesh->cells, THREAD_INDEX + 1);
    const double charge = mesh->sources.charge;
    double before = 0, total = 0;
    for (int64_t c = first; c < end; c++) before += moment_at(mesh, moments, 0, c);
    /* Weighted particles have a net charge of their own in each member. */
    const double background = mesh->populations.count ? -charge * team_sum(before) * mesh->per_cell
                                                      : mesh->sources.background;
    before = team_scan(before);
    for (int64_t c = first; c < end; c++) {
        double m[MAX_DEGREE + 1] = {0};
        for (int j = 0; j <= MAX_DEGREE; j++) {
            if (j > mesh->degree) continue;
            m[j] = moment_at(mesh, moments, j, c);
            if (shifted && j)
                m[j] += j * moment_at(mesh, moments, basis_row(mesh, 0, j - 1), c) *
                        mesh->basis_scale / shift_scale(mesh);
        }
        before += m[0];
        const double mean = background * ((double)c + 0.5) + charge * (before - m[1]);
        const double p1 = mesh->degree > 1 ? 0.5 * background + 3 * charge * (m[1] - m[2]) : 0;
        const double p2 = mesh->degree > 2 ? -5 * charge * (2 * m[3] - 3 * m[2] + m[1]) : 0;
        total += mean;
        field[c] = mean - p1 + p2;
        if (mesh->degree > 1) field[mesh->stride + c] = 2 * p1 - 6 * p2;
        if (mesh->degree > 2) field[2 * (int64_t)mesh->stride + c] = 6 * p2;
    }
    total = team_sum(total) * mesh->per_cell;
    for (int64_t c = first; c < end; c++) field[c] -= total;
    team_sync();
}

FORMULA void add_drive(const struct mesh *mesh, struct drive drive, double *field)
{
    if (!drive.count) return;
    TEAM_FOR (i, field_size(mesh))
        for (int64_t k = 0; k < drive.count; k++)
            field[i] += drive.strengths[k] * drive.shapes[k * field_size(mesh) + i];
    team_sync();
}

/* One member's part of the fields, whose charge moments are `words` apart. */
FORMULA struct fields fields_at(const struct mesh *mesh, struct fields all, int64_t member,
                                int64_t words, const int64_t *live)
{
    all.moments += member * words;
    all.field += member * field_size(mesh);
    all.drive = drive_from(all.drive, live ? live[member] : member, 0);
    return all;
}

/* Finds one member's field from its charge moments, and adds the drive. */
FORMULA void solve_field(const struct mesh *mesh, struct fields own)
{
    solve_shifted(mesh, own.moments, false, own.field);
    add_drive(mesh, own.drive, own.field);
}

/* Solves for a member's two fields in the linearise operation: that of its reduced positions, and
 * that of those positions shifted to first order. */
FORMULA void solve_linearised(const struct linearise_args *a, int64_t member)
{
    for (int shifted = 0; shifted < 2; shifted++) {
        double *field = a->particles.fields.field + (2 * member + shifted) * field_size(&a->mesh);
        solve_shifted(&a->mesh, a->particles.fields.moments + member * moments_size(&a->mesh, 1),
                      shifted, field);
        add_drive(&a->mesh, drive_from(a->particles.fields.drive, member, 0), field);
    }
}

FORMULA void push_linearised(const struct linearise_args *a, int64_t i, int64_t member)
{
    const struct mesh *mesh = &a->mesh;
    const double *field = a->particles.fields.field + 2 * member * field_size(mesh);
    const double rebuilt = rebuild(&a->mesh, a->basis, a->y, i, member),
                 x = AT(a->particles.x, i, member);
    const struct place at = locate(mesh, rebuilt);
    const double e = table_value(mesh, field + field_size(mesh), mesh->degree, at) +
                     (x - rebuilt) * table_slope(mesh, field, mesh->degree, at);
    AT(a->particles.v, i, member) -=
        a->kick * coupling_of(mesh, &a->particles, i, member).response * e;
    AT(a->particles.x, i, member) = x + a->drift * AT(a->particles.v, i, member);
}

/* The integral of the product of two fields. */
FORMULA double field_product(const struct mesh *mesh, const double *a, const double *b)
{
    double sum = 0;
    for (int64_t i = 0; i < mesh->degree; i++)
        for (int64_t j = 0; j < mesh->degree; j++) {
            double part = 0;
            TEAM_FOR (c, mesh->cells) part += a[i * mesh->stride + c] * b[j * mesh->stride + c];
            sum += part / (double)(i + j + 1);
        }
    return team_sum(sum);
}

#endif
