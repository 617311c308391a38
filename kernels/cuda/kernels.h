/* The kernels, as both the device code and the C code that launches it see them. Each takes one
 * struct, its job. A job has tasks, a block for each, which may be spread over several launches. */
#ifndef PICROM_CUDA_KERNELS_H
#define PICROM_CUDA_KERNELS_H

#include "operations.h"

enum { WARP = 32, BLOCK = 256 };

/* Basis columns whose sums a thread holds in registers. Higher ranks take several rounds. */
enum { STRIP = 8 };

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

/* A block's 32-bit charge moments have room for this many particles. */
enum { LARGEST_DEPOSIT_SLICE = 4096 };

struct deposit_plan {
    struct slicing slices;
    int rows;
    int first_row;  /* in shared memory: 1 if row 0 is a count, which shares the words of row 1 */
    bool in_shared; /* else the mesh is too large, and each particle adds to global memory */
    /* The blocks add to `sums`. If there are counters, that is zeroed memory of the back end's, and
     * a member's last block moves it to the charge moments and solves. Otherwise it is the charge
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
 * and RESIDENT_SLOTS particles in each lane. RESIDENT_COPIES of the charge moments keep each below
 * LARGEST_DEPOSIT_SLICE particles. */
enum { RESIDENT_WARPS = 16, RESIDENT_SLOTS = 20, RESIDENT_COPIES = 4, RESIDENT_CELLS = 256 };

/* The steps from `from` up to `upto`, of all the trace's intervals. */
struct resident_job {
    struct trace_args a;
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

/* These two have a tree for each member from `first` on. */
struct measure_job {
    struct measure_args a;
    struct tree trees;
    int64_t first;
};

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

/* An overlap or a factor without data is left to a later launch. */
struct rate_job {
    struct stage_args a;
    struct tree tree;
    bool split_members; /* over the warps, where the particles alone would not fill the card */
};

struct pivot_job {
    struct sweep_args a;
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
    double *state; /* of pivoting, if its last sweep is still to do */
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
DECLARE_KERNEL(sweep_kernel, struct sweep_args);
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
DECLARE_KERNEL(pause_kernel, struct pause_job);

#endif
