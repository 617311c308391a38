/* The full model for small members, each of which stays in one block's registers over many steps.
 * It has equal weights and degree 1, and gives the bits of the push and measure kernels. */
#include "shared/pic/mesh.h"
#include "words.cuh"

/* The velocities of the later slots lie in shared memory, which leaves registers for the solve. */
enum { HELD_SLOTS = 16 };

/* A block's shared memory. */
struct chip {
    double field[RESIDENT_CELLS];
    uint64_t moments[2 * RESIDENT_CELLS];
    double v[RESIDENT_SLOTS - HELD_SLOTS][RESIDENT_WARPS * WARP];
    unsigned low[RESIDENT_COPIES][RESIDENT_CELLS], high[RESIDENT_COPIES][RESIDENT_CELLS];
};

/* A lane's particles lie a warp's width apart. */
struct lane {
    double x[RESIDENT_SLOTS], v[HELD_SLOTS];
    int count;
};

#define VELOCITY(chip, lane, k)                        \
    (*((k) < HELD_SLOTS ? &(lane)->v[(k) % HELD_SLOTS] \
                        : &(chip)->v[(k) % HELD_SLOTS][THREAD_INDEX]))

#define SLOT_FOR(k, lane)                    \
    UNROLL                                   \
    for (int k = 0; k < RESIDENT_SLOTS; k++) \
        if (k < (lane)->count)

/* Adds the terms in the order of measure_kernel, where BLOCK threads take a warp's particles in
 * turn. */
FORMULA double member_sum(const struct mesh *mesh, struct chip *chip, struct lane *lane, double lag,
                          int which)
{
    double total = 0;
    UNROLL
    for (int first = 0; first < BLOCK / WARP; first++) {
        double sum = 0;
        UNROLL
        for (int k = first; k < RESIDENT_SLOTS; k += BLOCK / WARP) {
            if (k >= lane->count) continue;
            const double term = which == SUM_XX ? lane->x[k]
                                                : VELOCITY(chip, lane, k) -
                                                      lag * field_at(mesh, chip->field, lane->x[k]);
            sum += which == SUM_V ? term : term * term;
        }
        total += sum;
    }
    return team_sum(total);
}

FORMULA void keep_row(const struct trace_args *a, const struct mesh *mesh, struct chip *chip,
                      struct lane *lane, int64_t row)
{
    for (int c = THREAD_INDEX; c < mesh->stride; c += TEAM_SIZE)
        a->fields[row * mesh->stride + c] = chip->field[c];
    ROLLED
    for (int j = 0; j < SUMS; j++) {
        const double sum = j == SUM_MISFIT ? 0 : member_sum(mesh, chip, lane, a->lag, j);
        if (THREAD_INDEX == 0) AT(a->sums, row, j) = sum;
    }
}

/* Turns the words into the charge moments, and leaves them zero. */
FORMULA void collect_words(const struct mesh *mesh, struct chip *chip)
{
    team_sync();
    for (int c = THREAD_INDEX; c < mesh->stride; c += TEAM_SIZE) {
        uint64_t count = 0, offsets = 0;
        UNROLL
        for (int copy = 0; copy < RESIDENT_COPIES; copy++) {
            const unsigned high = chip->high[copy][c];
            count += high >> COUNT_SHIFT;
            offsets += (uint64_t)(high & ((1u << COUNT_SHIFT) - 1)) << 32 | chip->low[copy][c];
            chip->low[copy][c] = chip->high[copy][c] = 0;
        }
        chip->moments[c] = count;
        chip->moments[mesh->stride + c] = offsets;
    }
    team_sync();
}

FORMULA void step(const struct push_args *a, const struct mesh *mesh, struct chip *chip,
                  struct lane *lane)
{
    const int copy = THREAD_INDEX / WARP % RESIDENT_COPIES;
    SLOT_FOR (k, lane) {
        VELOCITY(chip, lane, k) =
            fma(-a->kick, field_at(mesh, chip->field, lane->x[k]), VELOCITY(chip, lane, k));
        lane->x[k] = fma(a->drift, VELOCITY(chip, lane, k), lane->x[k]);
        const struct place at = locate(mesh, lane->x[k]);
        add_to_words(&chip->low[copy][at.cell], &chip->high[copy][at.cell],
                     fixed(mesh->offset_scale * at.offset), true);
    }
    collect_words(mesh, chip);
    solve_shifted(mesh, chip->moments, false, chip->field);
}

KERNEL(resident_kernel, struct resident_job, RESIDENT_WARPS *WARP, 1)
{
    __shared__ struct chip chip;
    const struct push_args *a = &job.a.push;
    struct mesh mesh = a->mesh;
    mesh.degree = 1; /* these two are then constants */
    mesh.populations.count = 0;
    const int block = (int)mesh.block, start = THREAD_INDEX / WARP * block,
              first = start + THREAD_INDEX % WARP;
    struct lane lane;
    lane.count = (int)ceil_div(min64(mesh.particles, start + block) - first, WARP);
    UNROLL
    for (int k = 0; k < RESIDENT_SLOTS; k++) {
        lane.x[k] = k < lane.count ? AT(a->particles.x, first + k * WARP, TASK) : 0;
        VELOCITY(&chip, &lane, k) = k < lane.count ? AT(a->particles.v, first + k * WARP, TASK) : 0;
    }
    for (int c = THREAD_INDEX; c < mesh.stride; c += TEAM_SIZE) {
        chip.field[c] = a->particles.fields.field[TASK * mesh.stride + c];
        for (int copy = 0; copy < RESIDENT_COPIES; copy++)
            chip.low[copy][c] = chip.high[copy][c] = 0;
    }
    team_sync();
    ROLLED
    for (int k = (int)job.from; k < (int)job.upto; k++) {
        if (k && k % (int)a->steps == 0)
            keep_row(&job.a, &mesh, &chip, &lane,
                     (k / (int)a->steps - 1) * a->particles.x.columns + TASK);
        step(a, &mesh, &chip, &lane);
    }
    SLOT_FOR (k, &lane) {
        AT(a->particles.x, first + k * WARP, TASK) = lane.x[k];
        AT(a->particles.v, first + k * WARP, TASK) = VELOCITY(&chip, &lane, k);
    }
    for (int c = THREAD_INDEX; c < 2 * mesh.stride; c += TEAM_SIZE) {
        if (c < mesh.stride) a->particles.fields.field[TASK * mesh.stride + c] = chip.field[c];
        a->particles.fields.moments[2 * TASK * mesh.stride + c] = chip.moments[c];
    }
}
