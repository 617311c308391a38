#include "states.h"

enum { MAX_BOTH = 2 * MAX_STATE_COLUMNS };

#define ROUNDING 1e-14 /* of a relative square */

struct state_room state_room_create(struct arena *arena, const struct problem *problem)
{
    const int64_t n = problem->discretisation->columns;
    struct state_room room = {.both = state_matrix(arena, problem, 2 * n)};
    room.own = columns_of(room.both, n, n);
    room.subtract = arena_matrix(arena, 2 * n, 2 * n);
    room.identity = arena_matrix(arena, n, n);
    room.overlap = arena_matrix(arena, 2 * n, 2 * n);
    fill_matrix(arena, room.identity, 1, 0);
    fill_matrix(arena, room.subtract, 1, 0);
    fill_matrix(arena, rows_of(columns_of(room.subtract, n, n), 0, n), -1, 0);
    return room;
}

static double trace(struct matrix m, int64_t first, int64_t count)
{
    double sum = 0;
    for (int64_t j = first; j < first + count; j++) sum += AT(m, j, j);
    return sum;
}

void states_compare(const struct state_room *room, struct model *full, int64_t member,
                    struct state_sums *sums)
{
    struct backend *backend = full->problem.backend;
    const int64_t n = room->own.columns;
    const double width = cell_width(&full->problem, member);
    const struct matrix host = packed_matrix((double[MAX_BOTH *MAX_BOTH]){0}, 2 * n, 2 * n),
                        wanted = columns_of(room->both, 0, n);
    full->type->state(full, member, wanted);
    RUN(backend, combine, .in = room->both, .factor = room->subtract, .out = room->both,
        .overlap = room->overlap, .scale = 1);
    RUN(backend, combine, .in = wanted, .factor = room->identity, .out = sums->total,
        .scale = width, .add = sums->distance.norm > 0);
    download_matrix(backend, host, room->overlap);
    sums->distance.norm += width * width * trace(host, 0, n);
    sums->distance.misfit += width * width * trace(host, n, n);
}

static double product(const struct state_room *room, struct backend *backend, struct matrix a,
                      struct matrix b)
{
    const struct matrix host = packed_matrix((double[MAX_BOTH *MAX_BOTH]){0}, a.columns, a.columns),
                        square = corner(room->overlap, a.columns, a.columns);
    RUN(backend, gram, .left = a, .right = b, .out = square);
    download_matrix(backend, host, square);
    return trace(host, 0, a.columns);
}

double states_spread(const struct state_room *room, struct backend *backend,
                     const struct state_sums *sums, int64_t count)
{
    const double lost =
        1 - product(room, backend, sums->total, sums->total) / (double)count / sums->distance.norm;
    return lost > ROUNDING ? sqrt(lost) : 0;
}

double states_spread_about(const struct state_room *room, struct model *model,
                           const struct state_sums *sums, int64_t count, struct matrix mean)
{
    /* The mean of this many members misses the whole one's by an eighth of their spread. */
    enum { AVERAGED = 64 };
    struct backend *backend = model->problem.backend;
    struct arena arena = {.backend = backend};
    int64_t *members;
    const int64_t averaged =
        representatives(&arena, model->problem.ensemble, AVERAGED, &members).count;
    for (int64_t k = 0; k < averaged && arena_ready(&arena); k++) {
        model->type->state(model, members[k], room->own);
        RUN(backend, combine, .in = room->own, .factor = room->identity, .out = mean,
            .scale = cell_width(&model->problem, members[k]) / (double)averaged, .add = k > 0);
    }
    arena_free(&arena);
    double misfit = sums->distance.norm - 2 * product(room, backend, sums->total, mean);
    misfit += (double)count * product(room, backend, mean, mean);
    return misfit > ROUNDING * sums->distance.norm ? sqrt(misfit / sums->distance.norm) : 0;
}
