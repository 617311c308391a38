/* The full model for small members, each of which stays in one block's registers over many steps.
 * It has degree 1, and gives the bits of the push and measure kernels. */
#include "shared/pic/mesh.h"
#include "words.cuh"

#include <assert.h>

/* The velocities of the later slots lie in shared memory, which leaves registers for the solve. */
enum { HELD_SLOTS = 15 };

/* A block's shared memory. */
struct chip {
    double field[RESIDENT_CELLS];
    uint64_t moments[2 * RESIDENT_CELLS];
    double v[RESIDENT_SLOTS - HELD_SLOTS][RESIDENT_WARPS * WARP];
    /* Of weighted particles: the member's couplings, and POPULATION_BITS for each slot of a lane.
     */
    struct coupling couplings[RESIDENT_POPULATIONS];
    uint64_t populations[RESIDENT_WARPS * WARP];
};

static_assert(sizeof(struct chip) + RESIDENT_WORD_BYTES <= 47 * 1024,
              "with the room of team_sum(), a block must fit in the 48 KiB of every device");
static_assert(RESIDENT_WORD_BYTES >= MAX_COPIES * RESIDENT_CELLS * sizeof(uint64_t) &&
                  RESIDENT_WARPS * WARP * RESIDENT_SLOTS <= MAX_COPIES * PARTICLES_PER_COPY,
              "the counts of equal particles must fit in their copies");

/* A lane's particles lie a warp's width apart. */
struct lane {
    double x[RESIDENT_SLOTS], v[HELD_SLOTS];
    int first, count;
};

enum { POPULATION_BITS = 3 };
static_assert(RESIDENT_POPULATIONS <= 1 << POPULATION_BITS &&
                  RESIDENT_SLOTS * POPULATION_BITS <= 64,
              "a lane's populations must fit in one word");

#define VELOCITY(chip, lane, k)                        \
    (*((k) < HELD_SLOTS ? &(lane)->v[(k) % HELD_SLOTS] \
                        : &(chip)->v[(k) % HELD_SLOTS][THREAD_INDEX]))

#define SLOT_FOR(k, lane)                    \
    UNROLL                                   \
    for (int k = 0; k < RESIDENT_SLOTS; k++) \
        if (k < (lane)->count)

/* What coupling_of() gives for the particle in a slot. */
FORMULA struct coupling slot_coupling(const struct mesh *mesh, const struct chip *chip,
                                      const struct lane *lane, int k)
{
    struct coupling own = {1, 1, 1};
    if (!mesh->populations.count) return own;
    const uint64_t populations = chip->populations[THREAD_INDEX];
    own = chip->couplings[populations >> (k * POPULATION_BITS) & ((1 << POPULATION_BITS) - 1)];
    /* All members have the same weights, so the cache serves them. */
    const double weight = mesh->populations.weights[lane->first + k * WARP];
    own.charge *= weight;
    own.mass *= weight;
    return own;
}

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
            const struct coupling own = slot_coupling(mesh, chip, lane, k);
            const double term =
                which == SUM_XX ? lane->x[k]
                                : VELOCITY(chip, lane, k) -
                                      lag * own.response * field_at(mesh, chip->field, lane->x[k]);
            sum += own.mass * (which == SUM_V ? term : term * term);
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
FORMULA void collect_words(const struct mesh *mesh, struct words words, struct chip *chip)
{
    const bool counts = !mesh->populations.count;
    team_sync();
    ROLLED
    for (int e = THREAD_INDEX; e < words.entries; e += TEAM_SIZE) {
        const struct entry_sum total = take_words(words, e, counts);
        if (counts) chip->moments[e] = total.count;
        chip->moments[counts ? mesh->stride + e : e] = total.sum;
    }
    team_sync();
}

FORMULA void push_slots(const struct push_args *a, const struct mesh *given, struct words words,
                        struct chip *chip, struct lane *lane, bool usual)
{
    const struct mesh mesh = known_as(*given, usual);
    if (usual) words.copies = MAX_COPIES;
    SLOT_FOR (k, lane) {
        const struct coupling own = slot_coupling(&mesh, chip, lane, k);
        const double v = fma(-(a->kick * own.response), field_at(&mesh, chip->field, lane->x[k]),
                             VELOCITY(chip, lane, k)),
                     charge = mesh.offset_scale * own.charge;
        VELOCITY(chip, lane, k) = v;
        lane->x[k] = fma(a->drift, v, lane->x[k]);
        const struct place at = locate(&mesh, lane->x[k]);
        if (mesh.populations.count) {
            add_to_words(words, at.cell, fixed(charge), false);
            add_to_words(words, mesh.stride + at.cell, fixed(charge * at.offset), false);
        } else {
            add_to_words(words, at.cell, fixed(charge * at.offset), true);
        }
    }
}

/* Notes the couplings of the member, and the populations of the lane. */
FORMULA void take_populations(const struct push_args *a, int64_t member, struct chip *chip,
                              struct lane *lane)
{
    const struct populations *populations = &a->mesh.populations;
    if (THREAD_INDEX < populations->count)
        chip->couplings[THREAD_INDEX] =
            a->particles.couplings[member * populations->count + THREAD_INDEX];
    chip->populations[THREAD_INDEX] = 0;
    ROLLED
    for (int k = 0; k < lane->count; k++)
        chip->populations[THREAD_INDEX] |= (uint64_t)population_of(&a->mesh, lane->first + k * WARP)
                                           << (k * POPULATION_BITS);
}

FORMULA void reside(const struct resident_job *job, int64_t member, bool weighted)
{
    __shared__ struct chip chip;
    const struct push_args *a = &job->a.push;
    struct mesh mesh = a->mesh;
    mesh.degree = 1; /* these two are then constants */
    mesh.populations.count = weighted;
    const struct words words = block_words(&mesh, &job->words, 0);
    const int block = (int)mesh.block, start = THREAD_INDEX / WARP * block,
              first = start + THREAD_INDEX % WARP;
    struct lane lane;
    lane.first = first;
    lane.count = (int)ceil_div(min64(mesh.particles, start + block) - first, WARP);
    if (weighted) take_populations(a, member, &chip, &lane);
    UNROLL
    for (int k = 0; k < RESIDENT_SLOTS; k++) {
        lane.x[k] = k < lane.count ? AT(a->particles.x, first + k * WARP, member) : 0;
        VELOCITY(&chip, &lane, k) =
            k < lane.count ? AT(a->particles.v, first + k * WARP, member) : 0;
    }
    for (int c = THREAD_INDEX; c < mesh.stride; c += TEAM_SIZE)
        chip.field[c] = a->particles.fields.field[member * mesh.stride + c];
    clear_words(words, 1);
    ROLLED
    for (int k = (int)job->from; k < (int)job->upto; k++) {
        if (k && k % (int)a->steps == 0)
            keep_row(&job->a, &mesh, &chip, &lane,
                     (k / (int)a->steps - 1) * a->particles.x.columns + member);
        if (has_usual_words(&mesh, words))
            push_slots(a, &mesh, words, &chip, &lane, true);
        else
            push_slots(a, &mesh, words, &chip, &lane, false);
        collect_words(&mesh, words, &chip);
        solve_shifted(&mesh, chip.moments, false, chip.field);
    }
    SLOT_FOR (k, &lane) {
        AT(a->particles.x, first + k * WARP, member) = lane.x[k];
        AT(a->particles.v, first + k * WARP, member) = VELOCITY(&chip, &lane, k);
    }
    for (int c = THREAD_INDEX; c < 2 * mesh.stride; c += TEAM_SIZE) {
        if (c < mesh.stride) a->particles.fields.field[member * mesh.stride + c] = chip.field[c];
        a->particles.fields.moments[2 * member * mesh.stride + c] = chip.moments[c];
    }
}

KERNEL(resident_kernel, struct resident_job, RESIDENT_WARPS *WARP, 1) { reside(&job, TASK, false); }

KERNEL(weighted_resident_kernel, struct resident_job, RESIDENT_WARPS *WARP, 1)
{
    reside(&job, TASK, true);
}
