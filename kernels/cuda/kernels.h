/* The kernels, as both the device code and the C code that launches it see them. Each takes one
 * struct, its job. A job has tasks, a block for each, which may be spread over several launches. */
#ifndef PICROM_CUDA_KERNELS_H
#define PICROM_CUDA_KERNELS_H

#include "operations.h"

enum { WARP = 32, BLOCK = 256 };

/* What a block may have on every device without asking, less the kernels' fixed needs. */
enum { SHARED_BYTES = 45 * 1024 };

/* Basis columns whose sums a thread of the EIM's kick holds in registers. Higher ranks take several
 * rounds. */
enum { STRIP = 8 };

/* The same for the kernels that gather the field, which hold a particle's row of the basis too. */
enum { WIDEST_ROW = 16 };

/* The highest rank at which our own kernels can form the products of the basis. */
enum { WIDEST_FUSED = 16 };

/* A task is a slice of one member's particles. */
struct slicing {
    int64_t size, count;
};

enum { FAN_IN_BITS = 5, FAN_IN = 1 << FAN_IN_BITS };

/* See tree.cuh. The nodes lie level by level, from the leaves to the root. */
struct tree {
    struct slicing leaves;
    int64_t size;    /* all its nodes */
    int width, sums; /* a node's entries; the first `sums` are added, and the rest are maxima */
    double *nodes;
    unsigned *arrivals; /* a counter for each node but the leaves */
};

/* A block keeps up to MAX_COPIES of its 32-bit charge moments; see words.cuh. Each copy has room
 * for PARTICLES_PER_COPY. */
enum { MAX_COPIES = 8, PARTICLES_PER_COPY = 4096, LARGEST_DEPOSIT_SLICE = 16384 };

/* The particles that a thread of a deposit loads before it uses any, and the blocks that fit on a
 * processor. */
enum { DEPOSIT_BATCH = 4, DEPOSIT_BLOCKS = 4, WEIGHTED_DEPOSIT_BLOCKS = 3 };

struct word_plan {
    int rows;
    int first_row; /* 1 if row 0 is a count, which shares the words of row 1 */
    int copies; /* a power of two; 0 if the mesh is too large, so particles add to global memory */
};

struct deposit_plan {
    struct slicing slices;
    struct word_plan words;
    int group; /* the members that a block takes together; a power of two */
    /* The blocks add to `sums`. If there are counters, that is zeroed memory of the back end's, and
     * a group's last block moves it to the charge moments and solves. Otherwise it is the charge
     * moments itself. */
    uint64_t *sums;
    unsigned *arrivals;
};

enum { LOAD_GROUP = 8 }; /* members that share the work on a particle's quantiles */

struct load_job {
    struct load_args a;
    int64_t first, slots;  /* the part of the particles that this job loads */
    const uint32_t *words; /* four for each of them, if cuRAND has drawn any */
};

struct push_job {
    struct push_args a;
    struct deposit_plan plan;
};

/* A resident member lies in the registers of one block, with a warp for each of the mesh's blocks
 * and RESIDENT_SLOTS particles in each lane. The block's other shared memory leaves
 * RESIDENT_WORD_BYTES for the copies of the charge moments. */
enum {
    RESIDENT_WARPS = 16,
    RESIDENT_SLOTS = 20,
    RESIDENT_CELLS = 256,
    RESIDENT_POPULATIONS = 8,
    RESIDENT_WORD_BYTES = 16 * 1024
};

/* The steps from `from` up to `upto`, of all the trace's intervals. */
struct resident_job {
    struct trace_args a;
    struct word_plan words;
    int64_t from, upto;
};

struct deposit_job {
    struct deposit_args a;
    struct deposit_plan plan;
};

struct linearise_job {
    struct linearise_args a;
    struct deposit_plan plan;
};

/* This has a tree for each member from `first` on. */
struct measure_job {
    struct measure_args a;
    struct tree trees;
    int64_t first;
};

/* A block takes a group of members, one for each warp. This has a tree for each group from `first`
 * on, whose nodes hold the forces of one member after another. */
enum { FORCE_GROUP = BLOCK / WARP };

struct force_job {
    struct gather_args a;
    struct tree trees;
    int64_t first;
};

struct gram_job {
    struct gram_args a;
    struct tree tree;
};

struct combine_job {
    struct combine_args a;
    struct tree tree;
};

enum { TILE_MEMBERS = 32 };

/* What a block of rate_kernel needs of some members, in shared memory, where its place is a
 * constant offset. */
struct tile {
    double y[TILE_MEMBERS][WIDEST_ROW], weights[TILE_MEMBERS][WIDEST_ROW];
    int live[TILE_MEMBERS];
};

/* An overlap or a factor without data is left to a later launch. */
struct rate_job {
    struct stage_args a;
    struct tree tree;
    bool split_members; /* over the warps, where the particles alone would not fill the card */
};

struct pivot_job {
    struct project_args a;
    struct tree tree;
};

struct sample_job {
    struct sample_args a;
    struct matrix t;
    int64_t column; /* to orthogonalise; before the first it picks, and after the last it solves */
};

/* In these, a NULL `work` stands for the block's shared memory. */
struct fit_job {
    struct choose_args a;
    struct tree tree;
    double *state; /* of pivoting, if its last pass is still to do */
    double *work;
};

struct weigh_job {
    struct weigh_args a;
    double *work;
};

struct retract_job {
    struct retract_args a;
    double *work;
};

struct draw_job {
    struct draw_args a;
    struct tree tree;
};

/* How far the EIM of the mode in a slot has come. */
struct greedy_progress {
    double limit;
    int chosen, extra; /* terms */
};

/* One round of the modes from `first_mode` on, with a slot and a tree for each. */
struct greedy_job {
    struct eim_build_args a;
    struct tree trees;
    struct greedy_progress *progress;
    int first_mode, round;
};

/* A block takes a member for each lane, or with `split_terms` just one. */
struct kick_job {
    struct eim_kick_args a;
    bool split_terms;
};

/* A block keeps a small member of the grid in its shared memory, from one half step of the
 * operation up to another. A thread advects GRID_RUN points in a row at a time. */
enum { GRID_RUN = 8 };

struct grid_resident_job {
    struct evolve_args a;
    int64_t from, upto;
};

/* An odd pitch puts the same velocity of neighbouring cells in different banks. */
FORMULA int64_t resident_pitch(int64_t velocities) { return velocities | 1; }

/* Larger members take launches for each half step, as many at a time as there are spares. A warp
 * takes one cell of one species. */
struct grid_job {
    struct evolve_args a;
    int64_t first, count; /* of the members */
    int64_t half_steps;
};

struct pause_job {
    unsigned nanoseconds;
};

/* The prefix lets a profiler or compute-sanitizer tell these from the libraries' kernels. */
#ifdef __cplusplus
#define DECLARE_KERNEL(name, type) \
    extern "C" __global__ void picrom_##name(const __grid_constant__ type job, int64_t first_task)
#else
#define DECLARE_KERNEL(name, type) void picrom_##name(type job, int64_t first_task)
#endif

DECLARE_KERNEL(load_kernel, struct load_job);
DECLARE_KERNEL(push_kernel, struct push_job);
DECLARE_KERNEL(weighted_push_kernel, struct push_job);
DECLARE_KERNEL(resident_kernel, struct resident_job);
DECLARE_KERNEL(weighted_resident_kernel, struct resident_job);
DECLARE_KERNEL(deposit_kernel, struct deposit_job);
DECLARE_KERNEL(weighted_deposit_kernel, struct deposit_job);
DECLARE_KERNEL(solve_kernel, struct solve_args);
DECLARE_KERNEL(shift_kernel, struct linearise_job);
DECLARE_KERNEL(shifted_kernel, struct linearise_args);
DECLARE_KERNEL(linear_kernel, struct linearise_args);
DECLARE_KERNEL(measure_kernel, struct measure_job);
DECLARE_KERNEL(force_kernel, struct force_job);
DECLARE_KERNEL(gram_kernel, struct gram_job);
DECLARE_KERNEL(combine_kernel, struct combine_job);
DECLARE_KERNEL(scale_kernel, struct scale_args);
DECLARE_KERNEL(rate_kernel, struct rate_job);
DECLARE_KERNEL(pivot_kernel, struct pivot_job);
DECLARE_KERNEL(project_kernel, struct project_args);
DECLARE_KERNEL(choose_kernel, struct choose_args);
DECLARE_KERNEL(fit_kernel, struct fit_job);
DECLARE_KERNEL(sample_kernel, struct sample_job);
DECLARE_KERNEL(weigh_kernel, struct weigh_job);
DECLARE_KERNEL(retract_kernel, struct retract_job);
DECLARE_KERNEL(reorthonormalise_kernel, struct reorthonormalise_args);
DECLARE_KERNEL(deviation_kernel, struct draw_job);
DECLARE_KERNEL(scan_kernel, struct draw_job);
DECLARE_KERNEL(strata_kernel, struct draw_args);
DECLARE_KERNEL(modes_kernel, struct eim_build_args);
DECLARE_KERNEL(amplitudes_kernel, struct greedy_job);
DECLARE_KERNEL(greedy_kernel, struct greedy_job);
DECLARE_KERNEL(ratios_kernel, struct greedy_job);
DECLARE_KERNEL(cardinal_kernel, struct greedy_job);
DECLARE_KERNEL(leverage_kernel, struct greedy_job);
DECLARE_KERNEL(shrink_kernel, struct greedy_job);
DECLARE_KERNEL(terms_kernel, struct greedy_job);
DECLARE_KERNEL(kick_kernel, struct kick_job);
DECLARE_KERNEL(grid_resident_kernel, struct grid_resident_job);
DECLARE_KERNEL(grid_drift_kernel, struct grid_job);
DECLARE_KERNEL(grid_field_kernel, struct grid_job);
DECLARE_KERNEL(grid_boltzmann_kernel, struct grid_job);
DECLARE_KERNEL(grid_collision_kernel, struct grid_job);
DECLARE_KERNEL(grid_kick_kernel, struct grid_job);
DECLARE_KERNEL(pause_kernel, struct pause_job);

#endif
