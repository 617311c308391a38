/* The operations of the low-rank models: their samples, their steps and the EIM. */
#ifndef PICROM_OPERATIONS_LOWRANK_H
#define PICROM_OPERATIONS_LOWRANK_H

#include "pic.h"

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
