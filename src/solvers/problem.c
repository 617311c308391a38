#include "problem.h"

bool progress_goes_on(const struct problem *problem, const char *phase, double fraction)
{
    struct backend *backend = problem->backend;
    struct listener *listener = backend->listener;
    if (!listener) return !backend->failure.status;
    if (!backend->failure.status) listener_tell(listener, phase, fraction);
    listener->is_stopping = all_max(problem->comm, listener->wants_stop) > 0;
    return !backend->failure.status && !listener->is_stopping;
}

struct matrix state_matrix(struct arena *arena, const struct problem *problem, int64_t columns)
{
    struct matrix m = arena_matrix(arena, problem->discretisation->rows.count, columns);
    m.distribution = OVER_STATES;
    return m;
}

void join_states(const struct problem *problem, struct matrix host)
{
    const struct share own = problem->discretisation->rows;
    if (divides_states(problem)) all_gather(problem->comm, host, own.first, own.count);
}

void download_states(const struct problem *problem, struct matrix host, struct matrix m)
{
    download_matrix(problem->backend, rows_of(host, problem->discretisation->rows.first, m.rows),
                    m);
    join_states(problem, columns_of(host, 0, m.columns));
}
