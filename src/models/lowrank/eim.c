#include "eim.h"

#include "modes.h"
#include "shared/lowrank/greedy.h"

#include <stdlib.h>

/* The ratio of the EIM's relative error to the basis's that the automatic tolerance aims at. Up to
 * this ratio, the paper's cases lose no accuracy. */
#define AUTO_TOLERANCE 0.3

/* Several modes are built in parallel as long as their snapshots fit in this many bytes. */
#define GREEDY_BYTES 1e9

/* The modes in use always cover the drive, even before the plasma has any field in them. */
static int fewest_modes(const struct plasma *plasma)
{
    int64_t fewest = FEWEST_AUTO_MODES;
    for (int k = 0; k < plasma->wave_count; k++) fewest = max64(fewest, 2 * plasma->drive[k].mode);
    return (int)fewest;
}

struct modes eim_modes(struct arena *arena, const struct problem *problem,
                       const struct method *method)
{
    const int64_t harmonics = method->eim.harmonics;
    if (harmonics == ALL) return modes_pinned(arena, problem);
    const int64_t wanted =
        harmonics == AUTO ? max64(MAX_AUTO_MODES, fewest_modes(problem->plasma)) : 2 * harmonics;
    return modes_periodic(arena, problem, (int)min64(wanted, all_mode_count(mesh_of(problem))));
}

static int64_t candidate_count(const struct problem *problem, int64_t wanted, int64_t snapshots)
{
    const int64_t particles = mesh_of(problem)->total;
    if (wanted == ALL) return particles;
    return min64(particles, wanted == AUTO
                                ? max64(FEWEST_CANDIDATES, CANDIDATES_PER_SNAPSHOT * snapshots)
                                : wanted);
}

static struct terms terms_create(struct arena *arena, int modes, int capacity)
{
    const int64_t total = (int64_t)modes * capacity;
    struct terms terms = {.capacity = capacity};
    terms.state = arena_backend(arena, 1, sizeof *terms.state);
    terms.count = arena_backend(arena, modes, sizeof *terms.count);
    terms.snapshot = arena_backend(arena, total, sizeof *terms.snapshot);
    terms.particle = arena_backend(arena, total, sizeof *terms.particle);
    terms.weight = arena_backend(arena, total, sizeof *terms.weight);
    return terms;
}

struct eim eim_create(struct arena *arena, const struct problem *problem,
                      const struct method *method, const struct state *state, struct modes modes)
{
    struct eim eim = {.problem = problem};
    eim.samples = samples_create(arena, problem, state, method->eim.samples, true);
    if (method->reduction.reuse_stage) samples_set_apart(arena, &eim.samples);
    eim.drive = drive_table_create(arena, problem, problem->ensemble, 1);
    const int64_t snapshots = eim.samples.count * (state->rank + 1),
                  rows = candidate_count(problem, method->eim.candidates, snapshots);
    if (rows < mesh_of(problem)->total) {
        eim.products = arena_matrix(arena, state->rank, 1 + state->rank);
        eim.draw_work =
            columns_of(state->frame, state->rank, 2); /* the rates are idle between steps */
        eim.candidates = arena_backend(arena, rows, sizeof *eim.candidates);
    }
    const size_t slot_bytes = greedy_doubles(rows, snapshots) * sizeof(double);
    const int64_t fitting = (int64_t)fmax(1, GREEDY_BYTES / (double)slot_bytes);
    eim.greedy = (struct eim_build_args){
        .mesh = *mesh_of(problem),
        .samples = samples_on(&eim.samples, state->basis),
        .fields = eim.samples.fields,
        .modes = modes,
        .fewest_modes = method->eim.harmonics == AUTO ? fewest_modes(problem->plasma) : modes.count,
        .candidates = eim.candidates,
        .rows = rows,
        .tolerance = method->eim.tolerance,
        .oversampling = (int)method->eim.oversampling,
        .slots = (int)min64(fitting, min64(modes.count, problem->backend->parallelism)),
    };
    eim.greedy.work = arena_backend(arena, eim.greedy.slots, slot_bytes);
    eim.greedy.terms =
        terms_create(arena, modes.count, (int)min64(rows, snapshots + method->eim.oversampling));
    /* Processes exchange the basis's rows at the candidates or at the terms, and their indices. */
    const int64_t listed = max64(rows, (int64_t)modes.count * eim.greedy.terms.capacity);
    arena_count_shared(arena, (double)padded_stride(listed) * (double)(state->rank + 4));
    return eim;
}

void eim_build(const struct eim *eim, const struct state *state, int64_t step)
{
    struct backend *backend = eim->problem->backend;
    samples_choose(&eim->samples, backend, state);
    RUN(backend, deposit, .mesh = *mesh_of(eim->problem), .members = eim->greedy.samples,
        .by_basis = true, .out = eim->samples.fields);
    if (eim->candidates) {
        RUN(backend, gram, .left = state->y,
            .right = columns_of(state->members, 0, 1 + state->rank), .out = eim->products);
        RUN(backend, draw, .basis = state->basis, .products = eim->products,
            .members = state->y.rows, .seed = (uint64_t)eim->problem->ensemble.design->seed,
            .draw = (uint64_t)step, .work = eim->draw_work, .candidates = eim->candidates,
            .count = eim->greedy.rows, .first = mesh_of(eim->problem)->first,
            .total = mesh_of(eim->problem)->total);
    }
    struct eim_build_args greedy = eim->greedy;
    greedy.drive = drive_at(&eim->drive, step, 1);
    RUN_WITH(backend, eim_build, &greedy);
}

/* A mode's snapshot has a norm of about sqrt(particles / nodes). */
double eim_auto_tolerance(const struct mesh *mesh, double indicator)
{
    return AUTO_TOLERANCE * indicator * sqrt((double)mesh->total / (all_mode_count(mesh) + 1));
}

void eim_inherit(struct eim *eim, const struct eim *old)
{
    struct eim_state state = {0};
    download(old->problem->backend, &state, old->greedy.terms.state, 1, sizeof state);
    upload(eim->problem->backend, eim->greedy.terms.state, &state, 1, sizeof state);
    eim->greedy.tolerance = old->greedy.tolerance;
}

void eim_kick(const struct eim *eim, const struct state *state, struct matrix basis, double kick,
              struct drive drive)
{
    RUN(eim->problem->backend, eim_kick, .mesh = *mesh_of(eim->problem), .basis = basis,
        .y = state->y, .w = state->w, .modes = eim->greedy.modes, .terms = eim->greedy.terms,
        .kick = kick, .drive = drive);
}

void eim_exchange(const struct eim *eim, struct archive *archive)
{
    const struct terms *terms = &eim->greedy.terms;
    const int64_t modes = eim->greedy.modes.count;
    archive_list(archive, "eim/modes", ELEMENT_INT, &terms->state->modes, 1);
    archive_list(archive, "eim/peak", ELEMENT_REAL, &terms->state->peak, 1);
    archive_list(archive, "eim/rest", ELEMENT_REAL, &terms->state->rest, 1);
    archive_list(archive, "eim/count", ELEMENT_INT, terms->count, modes);
    archive_list(archive, "eim/particle", ELEMENT_LONG, terms->particle, modes * terms->capacity);
    archive_list(archive, "eim/weight", ELEMENT_REAL, terms->weight, modes * terms->capacity);
}

static int ascending(const void *first, const void *second)
{
    const int64_t a = *(const int64_t *)first, b = *(const int64_t *)second;
    return (a > b) - (a < b);
}

struct eim_census eim_count(const struct eim *eim)
{
    const struct terms *terms = &eim->greedy.terms;
    struct arena arena = {.backend = eim->problem->backend};
    struct eim_state state = {0};
    download(arena.backend, &state, terms->state, 1, sizeof state);
    const int64_t slots = (int64_t)state.modes * terms->capacity;
    int *counts = arena_host(&arena, state.modes, sizeof *counts);
    int64_t *particles = arena_host(&arena, slots, sizeof *particles);
    download(arena.backend, counts, terms->count, state.modes, sizeof *counts);
    download(arena.backend, particles, terms->particle, slots, sizeof *particles);
    struct eim_census census = {.misses_energy =
                                    state.modes < all_mode_count(mesh_of(eim->problem)) &&
                                    state.rest > MISSED_ENERGY * state.peak};
    if (arena_ready(&arena)) {
        for (int64_t mode = 0; mode < state.modes; mode++)
            for (int m = 0; m < counts[mode]; m++)
                particles[census.terms++] = particles[mode * terms->capacity + m];
        qsort(particles, (size_t)census.terms, sizeof *particles, ascending);
        for (int64_t i = 0; i < census.terms; i++)
            census.particles += i == 0 || particles[i] != particles[i - 1];
    }
    arena_free(&arena);
    return census;
}
