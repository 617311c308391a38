#include "kept_factors.h"

struct kept_factors kept_factors_create(struct arena *arena, const struct problem *problem,
                                        int64_t max_rank)
{
    struct kept_factors kept = {problem, .max_rank = max_rank};
    if (!problem->comparing) return kept;
    const int64_t times = times_due(problem->schedule, problem->schedule->error_steps);
    kept.ranks = arena_host(arena, times, sizeof *kept.ranks);
    kept.bases = arena_host_matrix(arena, problem->discretisation->rows.count, times * max_rank);
    kept.coefficients = arena_host_matrix(arena, problem->ensemble.count, 2 * times * max_rank);
    kept.room.basis = state_matrix(arena, problem, max_rank);
    for (int c = 0; c < 2; c++) kept.room.coefficients[c] = arena_matrix(arena, 1, max_rank);
    return kept;
}

static int64_t time_of(const struct kept_factors *kept, int64_t step)
{
    return ceil_div(step, kept->problem->schedule->error_steps);
}

struct factors kept_factors_place(const struct kept_factors *kept, int64_t step, int64_t rank)
{
    const int64_t first = time_of(kept, step) * kept->max_rank;
    kept->ranks[time_of(kept, step)] = rank;
    return (struct factors){columns_of(kept->bases, first, rank),
                            {columns_of(kept->coefficients, 2 * first, rank),
                             columns_of(kept->coefficients, 2 * first + rank, rank)}};
}

void kept_factors_rebuild(struct kept_factors *kept, int64_t member, int64_t step,
                          struct matrix out)
{
    struct backend *backend = kept->problem->backend;
    const int64_t time = time_of(kept, step);
    const struct factors host = kept_factors_place(kept, step, kept->ranks[time]);
    struct factors room = kept->room;
    room.basis.columns = host.basis.columns;
    if (kept->uploaded != time + 1) upload_matrix(backend, room.basis, host.basis);
    kept->uploaded = time + 1;
    for (int c = 0; c < 2; c++)
        upload_matrix(backend, room.coefficients[c], rows_of(host.coefficients[c], member, 1));
    rebuild_member(backend, room, 0, out);
}

void rebuild_member(struct backend *backend, struct factors factors, int64_t member,
                    struct matrix out)
{
    for (int c = 0; c < 2; c++)
        RUN(backend, combine, .in = factors.basis,
            .factor =
                rows_of(columns_of(factors.coefficients[c], 0, factors.basis.columns), member, 1),
            .transposed = true, .out = columns_of(out, c, 1), .scale = 1);
}
