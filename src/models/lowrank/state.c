#include "state.h"

struct state state_create(struct arena *arena, const struct problem *problem, int64_t rank)
{
    const int64_t members = problem->ensemble.count;
    struct state state = {.rank = rank};
    state.frame = state_matrix(arena, problem, 3 * rank);
    state.members = arena_matrix(arena, members, 1 + 4 * rank);
    state.pivot_work = arena_matrix(arena, members, 2 * rank + 1);
    state.members.distribution = state.pivot_work.distribution = OVER_MEMBERS;
    state.basis = columns_of(state.frame, 0, rank);
    state.y = columns_of(state.members, 1, rank);
    state.w = columns_of(state.members, 1 + rank, rank);
    state.yw = columns_of(state.members, 1, 2 * rank);
    fill_matrix(arena, columns_of(state.members, 0, 1), 1, 1);
    return state;
}

struct samples samples_create(struct arena *arena, const struct problem *problem,
                              const struct state *state, int64_t wanted, bool by_basis)
{
    const int64_t members = problem->ensemble.count, n = state->rank;
    struct samples samples = {.all = wanted == ALL, .count = members, .y = state->y};
    if (!samples.all) {
        samples.count = min64(members, wanted == AUTO ? 2 * n : wanted);
        samples.coordinates = columns_of(state->members, 1 + 2 * n, min64(samples.count, 2 * n));
        samples.chosen = arena_backend(arena, samples.count, sizeof *samples.chosen);
        samples.y = arena_matrix(arena, samples.count, n);
        samples.fit = arena_matrix(arena, samples.count, samples.coordinates.columns);
    }
    samples.fields = fields_create(arena, mesh_of(problem), samples.count, by_basis ? n : 0);
    return samples;
}

void samples_set_apart(struct arena *arena, struct samples *samples)
{
    if (samples->all) return;
    samples->coordinates =
        arena_matrix(arena, samples->coordinates.rows, samples->coordinates.columns);
    samples->coordinates.distribution = OVER_MEMBERS;
}

struct choose_args samples_choice(const struct samples *samples, const struct state *state)
{
    return (struct choose_args){.pivot = {.source = state->yw,
                                          .work = state->pivot_work,
                                          .coordinates = samples->coordinates,
                                          .chosen = samples->chosen,
                                          .count = (int)samples->count},
                                .sample = {.source = state->y,
                                           .coordinates = samples->coordinates,
                                           .chosen = samples->chosen,
                                           .picked = samples->y,
                                           .fit = samples->fit}};
}

void samples_choose(const struct samples *samples, struct backend *backend,
                    const struct state *state)
{
    const struct choose_args choice = samples_choice(samples, state);
    if (!samples->all) RUN_WITH(backend, choose, &choice);
}
