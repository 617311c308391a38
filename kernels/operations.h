/* The arguments and meaning of each operation that a back end provides.
 *
 * Every pointer is into back-end memory. Lengths are in cells and times in inverse plasma
 * frequencies, in which the dynamics is the same for every wavenumber. */
#ifndef PICROM_OPERATIONS_H
#define PICROM_OPERATIONS_H

#include "shared/team.h"

enum { MAX_RANK = 32, MAX_DEGREE = 3, ROW_PADDING = 16 };

/* What the rows of a matrix stand for, where several processes may divide them. */
enum distribution {
    REPLICATED,     /* every process has the same rows */
    OVER_PARTICLES, /* a row for each particle of this process */
    OVER_MEMBERS, /* a row for each member; during a repeat, a process may keep only some current */
};

/* Column-major. Rows past the end, up to a multiple of ROW_PADDING, exist and mean nothing: an
 * operation may read and overwrite them. A matrix without data stands for "not wanted". */
struct matrix {
    double *data;
    int64_t rows, stride;
    int64_t columns;
    int64_t distribution; /* as wide as the rest, so that arguments compare by their bytes */
};

/* The column stride of a matrix that operations work on; such a matrix also needs ROW_PADDING
 * doubles after its end. An odd multiple of ROW_PADDING keeps the columns from competing for the
 * same cache sets. */
FORMULA int64_t padded_stride(int64_t rows)
{
    return (ceil_div(rows, ROW_PADDING) | 1) * ROW_PADDING;
}

/* Evaluates `m` twice. */
#define AT(m, row, column) ((m).data[(row) + (m).stride * (column)])

/* A matrix over memory that has no padding. */
FORMULA struct matrix packed_matrix(double *data, int64_t rows, int64_t columns)
{
    const struct matrix m = {data, rows, rows, columns, REPLICATED};
    return m;
}

FORMULA struct matrix columns_of(struct matrix m, int64_t first, int64_t count)
{
    if (m.data) m.data += m.stride * first;
    m.columns = count;
    return m;
}

FORMULA struct matrix rows_of(struct matrix m, int64_t first, int64_t count)
{
    if (m.data) m.data += first;
    m.rows = count;
    return m;
}

FORMULA struct matrix corner(struct matrix m, int64_t rows, int64_t columns)
{
    return rows_of(columns_of(m, 0, columns), 0, rows);
}

FORMULA double dot(const double *a, const double *b, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* The right-hand side of Gauss's law: E' = background + charge * (particles in a unit length). */
struct sources {
    double charge; /* of one particle */
    double background;
};

/* Weighted particles. A population is a stretch of them that share a charge and a mass. */
struct populations {
    int64_t count;         /* 0 for electrons of equal weights, which need nothing else here */
    const int64_t *ends;   /* of the stretches, counted over all processes */
    const double *weights; /* of this process's particles; their mean in a population is 1 */
    /* For members with a basis, which all have the same couplings: each particle's weight times its
     * charge, and 1 / sqrt(its weight times its mass), by which its row of the basis is stretched.
     */
    const double *charges, *stretch;
};

/* A population in one member. The charge and the mass are those of a particle of weight 1, in units
 * of a particle of a plasma of density 1 that has only electrons, all of equal weights. */
struct coupling {
    double charge, mass;
    double response; /* charge over mass, in units of an electron's; a kick is that much stronger */
};

/* The periodic mesh, and what lies on it. A table over it is some rows of `stride` entries, one for
 * each cell:
 * - a field has `degree` rows, the coefficients of E in powers of the offset t in the cell;
 * - the charge moments have degree + 1 rows, the sums of 1, t, t^2... over the cell's particles,
 *   each times its weight and its charge if it has those.
 *   Moments by a basis add `degree` rows per basis column, the sums of that column times 1, t...
 * Moments are in fixed point, so the order of the additions cannot change them. */
struct mesh {
    int cells, degree;
    int mask;             /* the next power of two from `cells`, less 1 */
    int stride;           /* above `mask`, so that even a NaN position indexes the table */
    int64_t particles;    /* how many of a member's particles this process holds */
    int64_t first, total; /* the index of the first of those, and the count on all processes */
    int64_t block;        /* particles that the measure operation sums at a time */
    double per_cell;      /* 1 / cells */
    double offset_scale;  /* fixed-point units in an offset of 1; a power of two */
    double basis_scale;   /* fixed-point units in an entry of 1 of a basis vector */
    struct sources sources;
    struct populations populations;
};

/* An external field: for each member, the sum of `count` shapes times that member's strengths. */
struct drive {
    int64_t count;
    const double *shapes;    /* fields on the mesh, one after another */
    const double *strengths; /* `count` for one member after another */
    int64_t pitch;           /* from those of one step to those of the next */
};

/* The drive of the members from `member` on, that many steps later. */
FORMULA struct drive drive_from(struct drive drive, int64_t member, int64_t steps)
{
    if (drive.count) drive.strengths += member * drive.count + steps * drive.pitch;
    return drive;
}

/* The charge moments and fields of several members, one member after another. */
struct fields {
    uint64_t *moments;
    double *field;
    struct drive drive; /* is added to each field when that is solved for */
};

/* Members with all their particles stored. Each member is a column of x and of v. */
struct particles {
    struct matrix x, v;
    struct fields fields;             /* of x */
    const struct coupling *couplings; /* of the populations of one member after another */
};

/* Members whose positions are basis * y^T, with its rows stretched. If `live` is given, the members
 * with a negative entry in it are skipped, and the others take the drive of the member that their
 * entry names. */
struct reduced {
    struct matrix basis, y;
    const int64_t *live;
};

struct maxwellian {
    double fraction, drift, spread;
};

/* amplitude * cos(2 pi mode x / length + phase), added to the relative density or to the velocity.
 */
struct ripple {
    double amplitude, phase;
    int mode;
    bool of_velocity;
};

/* A shape's table has this many intervals in v. */
enum { SHAPE_INTERVALS = 4096, SHAPE_DOUBLES = 2 * (SHAPE_INTERVALS + 1) };

/* How one population starts. It has a single beam, and ripples in place of an amplitude. */
struct population_start {
    int64_t first, count; /* its particles; a count of 0 loads all as one mixture of beams */
    bool lattice;
    int ripple_count;
    const struct ripple *ripples; /* those of one member after another */
    /* NULL for a Maxwellian. Otherwise the shape's mass up to each shape_edge(), from the left, and
     * then the same from the right, which keeps the far tail's digits. */
    const double *shape;
    double cutoff;
};

/* Inverts each member's distribution at its particles' quantiles, into a column each. With a list
 * of `probes`, which count over all processes, only those particles are loaded, and each member
 * fills a row. */
struct load_args {
    struct mesh mesh;
    const double *amplitudes;       /* of the density perturbation, for each member */
    const struct maxwellian *beams; /* the beams of one member after another */
    int beam_count, periods;
    bool random;
    uint64_t seed;
    const int64_t *probes;
    struct matrix x, v;
    struct population_start population;
};

/* `steps` times: v -= kick E(x); x += drift v; solve for the new field. The fields' drive is that
 * of the end of the first step. */
struct push_args {
    struct mesh mesh;
    struct particles particles;
    double kick, drift;
    int64_t steps;
};

enum { SUM_V, SUM_VV, SUM_XX, SUM_MISFIT, SUMS };

/* Sums over each member's particles, with u = v - kick E(x) as the velocity. The misfit is the
 * squared distance of (x, u) from basis * (y, w)^T, if there is a basis. Each of the mesh's
 * blocks is summed by itself, with each weighted particle's terms times its weight and mass, and
 * then the blocks as in total_partials(). */
struct measure_args {
    struct mesh mesh;
    struct particles particles;
    double kick;
    struct matrix basis, y, w;
    struct matrix velocity; /* u, if wanted */
    int64_t from, upto;     /* if `upto` is not 0, only the populations from...upto count */
    struct matrix sums;     /* members x SUMS */
    double *partials;       /* if wanted: SUMS for each block of one member after another */
};

/* Makes that push `intervals` times. After each but the last it keeps the fields, and the sums of
 * the measure operation with `lag` as its kick, to the bit. */
struct trace_args {
    struct push_args push;
    int64_t intervals;
    double lag;
    double *fields;     /* those of all members at one time after another */
    struct matrix sums; /* a row for each of those */
};

FORMULA int64_t block_count(const struct mesh *mesh)
{
    return ceil_div(mesh->particles, mesh->block);
}

/* Solves for the fields of charge moments that are `moment_words` apart. */
struct solve_args {
    struct mesh mesh;
    struct fields fields;
    int64_t members, moment_words;
    const int64_t *live;
};

/* Deposits the charge of reduced members, and solves for their fields. */
struct deposit_args {
    struct mesh mesh;
    struct reduced members;
    bool by_basis;
    struct fields out;
};

/* Gathers the field at the particles, as the particles x members matrix E, and forms force = E^T
 * basis, rate = E weights and overlap = frame^T rate. A weighted particle's row of E is
 * multiplied by its charge and its stretch. */
struct gather_args {
    struct mesh mesh;
    struct reduced members;
    const double *field;
    struct matrix force;
    struct matrix weights, rate, frame, overlap;
};

/* A push in the linearised field: v -= kick (E(r) + J(r) (x - r)); x += drift v. Here r is a
 * member's reduced position, and J the Jacobian of E. The fields are workspace: each member needs
 * charge moments with one basis column, and two fields. */
struct linearise_args {
    struct mesh mesh;
    struct particles particles;
    struct matrix basis, y;
    double kick, drift;
    enum { DEPOSIT_AND_PUSH, DEPOSIT_ONLY, PUSH_ONLY } part;
};

/* out = left^T right. Where the rows are distributed, the sum runs over all processes. */
struct gram_args {
    struct matrix left, right, out;
};

/* out = scale in factor, plus out if `add`; then overlap = out^T out, if wanted.
 * `out` may be the first columns of `in` if it has at most MAX_RANK of them and `add` is off. */
struct combine_args {
    struct matrix in, factor, out, overlap;
    double scale;
    bool add, transposed; /* the factor is given transposed */
};

/* Multiplies each row of `in` by its factor. `out` may be `in`. */
struct scale_args {
    struct matrix in, out;
    const double *factors;
};

/* Finds the singular values of `a` in descending order, and its right singular vectors as the rows
 * of `right`. Destroys `a`, which must have no more columns than rows. */
struct svd_args {
    struct matrix a, right;
    double *values;
};

/* Gram-Schmidt on the rows of `source`, largest residual first and near-ties to the lowest index.
 * Fills chosen[taken...taken + count), with -1 past the numerical rank, and leaves out the rows in
 * chosen[0...taken). */
struct pivot_args {
    struct matrix source;
    struct matrix work;        /* one more column than source */
    struct matrix coordinates; /* of every row, in the `count` directions found; if wanted */
    int64_t *chosen;
    int taken, count;
};

/* Pivoting yields at most as many rows as there are columns, so any more come from pivoting again
 * on the rest. Returns the arguments of the round that follows `taken` chosen rows. */
FORMULA struct pivot_args pivot_round(struct pivot_args a, int taken)
{
    if (taken) a.coordinates.data = NULL;
    a.count = (int)min64(a.source.columns, a.count - taken);
    a.taken = taken;
    return a;
}

/* One Gram-Schmidt sweep over the rows, for a caller that chooses the pivots: see
 * shared/dense/pivoting.h. */
struct sweep_args {
    struct pivot_args a;
    double *state;
    int sweep;
};

/* Copies the chosen rows of `source` to `picked`, if wanted, and finds the least-squares fit of all
 * rows by the chosen ones: source ~ coordinates fit^T source[chosen]. */
struct sample_args {
    struct matrix source, coordinates;
    const int64_t *chosen;
    struct matrix picked, fit;
};

/* The first two values are in the order of their keywords in a case file. */
enum weighting { WEIGHTS_LEAST_SQUARES, WEIGHTS_UNIFORM, WEIGHTS_ALL };

/* weights = scale * (the samples' share of w) * pinv(y^T y + w^T w). WEIGHTS_ALL has no samples,
 * and leaves out the middle factor. */
struct weigh_args {
    enum weighting weighting;
    struct matrix products; /* [y w]^T [y w coordinates] */
    struct matrix w, fit;
    const int64_t *chosen;
    double scale;
    struct matrix weights;
};

/* Finds the factor that turns the frame [basis, first rate, second rate] into the next basis:
 * Euler's step through the Cayley retraction if `factor` has 2n rows, and Heun's if it has 3n. A
 * rate is the basis's time derivative times the time step, and n is the rank. */
struct retract_args {
    struct matrix overlap; /* frame^T frame: the block columns of the rates, down to the diagonal */
    struct matrix factor;
};

/* The next two operations are sequences of those above, which composed.h spells out. A device fuses
 * each sequence, because launching its parts would take longer than their work. */

/* Chooses the sample members from [y w], in as many rounds of pivoting as their count takes, and
 * fits all members by them. If `weigh.weights` is wanted, it also finds the weights; `products.out`
 * is then only workspace. */
struct choose_args {
    struct pivot_args pivot;
    struct sample_args sample;
    struct gram_args products;
    struct weigh_args weigh;
};

/* A Runge-Kutta stage of the basis: gathers a rate, and finds the factor that moves the frame. */
struct stage_args {
    struct gather_args gather;
    struct retract_args retract;
};

/* Restores an orthonormal basis by Cholesky QR, if its overlap basis^T basis has drifted from the
 * identity. The triangular factor moves into y and w. */
struct reorthonormalise_args {
    struct matrix overlap, basis, y, w;
};

/* Draws the EIM's candidate particles by stratified sampling, one from each of `count` strata. A
 * particle's probability is mostly proportional to its "deviation", which here means the root of
 * the summed squared deviations of its position over the members. A repeated draw gives -1, and so
 * does one that falls among another process's particles. */
struct draw_args {
    struct matrix basis;
    struct matrix products; /* y^T [1 y] */
    int64_t members;
    uint64_t seed, draw;
    struct matrix work; /* particles x 2; gets the sum of the deviations, at deviation_sum() */
    int64_t *candidates;
    int64_t count;
    int64_t first, total; /* as in the mesh */
    /* With several processes: the deviation summed over the earlier processes, over those and this
     * one, and over all. */
    double before, upto, whole;
};

enum { DRAW_CHUNK = 64 };

FORMULA double *deviation_sum(const struct draw_args *a)
{
    return &AT(a->work, ceil_div(a->basis.rows, DRAW_CHUNK), 1);
}

/* Eigenmodes of the stiffness matrix, lowest first. */
struct modes {
    int count;
    double *shape; /* degree + 1 rows over the mesh for each, in powers of t */
    double *eigenvalue, *integral;
    double *drive; /* for each mode and each shape of the drive, the charge that would make that
                      field */
};

struct eim_state {
    int modes;   /* in use */
    double peak; /* the samples' largest mean field energy so far */
    double rest; /* the part of it that the modes in use miss */
};

/* The terms of the empirical interpolation (EIM). For each mode G, the sum of G over all particles
 * is approximated by the sum of weight * G over the particles of its terms. */
struct terms {
    int capacity; /* per mode */
    struct eim_state *state;
    int *count;
    int *snapshot; /* the snapshot that each term was chosen for; -1 for an extra term */
    int64_t *particle;
    double *weight;
};

/* The greedy EIM of each mode, over the snapshots of the sample members. */
struct eim_build_args {
    struct mesh mesh;
    struct reduced samples;
    struct fields fields; /* the samples', with charge moments by the basis */
    struct modes modes;
    int fewest_modes;          /* more are used while the omitted ones hold too much energy */
    const int64_t *candidates; /* NULL for all particles */
    int64_t rows;              /* the number of candidates */
    double tolerance;
    int oversampling; /* terms beyond the snapshots chosen, which then fit by least squares */
    double *work;     /* greedy_doubles() for each slot */
    int slots;        /* modes that may be worked on at once */
    struct terms terms;
    struct drive drive;
};

/* w -= kick * (the gradient in y of the hyper-reduced Hamiltonian) */
struct eim_kick_args {
    struct mesh mesh;
    struct matrix basis, y, w;
    struct modes modes;
    struct terms terms;
    double kick;
    struct drive drive;
};

#endif
