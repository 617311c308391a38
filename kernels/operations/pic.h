/* The operations on particles and their mesh. */
#ifndef PICROM_OPERATIONS_PIC_H
#define PICROM_OPERATIONS_PIC_H

#include "matrix.h"
#include "shared/shapes.h"

enum { MAX_DEGREE = 3 };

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

#endif
