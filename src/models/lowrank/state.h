/* The low-rank state, x ~ basis y^T and v ~ basis w^T, and the members that sample it. */
#ifndef PICROM_STATE_H
#define PICROM_STATE_H

#include "method.h"
#include "solvers/pic/drive.h"
#include "solvers/pic/populations.h"

/* Matrices that are multiplied together lie side by side, so that one pass serves them all. */
struct state {
    int64_t rank;
    struct matrix frame;   /* particles x [basis, first rate, second rate] */
    struct matrix members; /* members x [1, y, w, the coordinates that pivoting last found] */
    struct matrix basis, y, w, yw;
    struct matrix pivot_work;
};

struct state state_create(struct arena *arena, const struct problem *problem, int64_t rank);

struct samples {
    bool all;
    int64_t count;
    int64_t *chosen;                /* NULL if all */
    struct matrix y;                /* the state's own, if all */
    struct matrix coordinates, fit; /* [y w] ~ coordinates fit^T [y w][chosen] */
    struct fields fields;
};

/* `wanted` is a count, AUTO or ALL. */
struct samples samples_create(struct arena *arena, const struct problem *problem,
                              const struct state *state, int64_t wanted, bool by_basis);
/* Gives the samples coordinates of their own, so that choosing them leaves the state's alone. */
void samples_set_apart(struct arena *arena, struct samples *samples);
/* The arguments of the choose operation that picks the samples, without weights. They are valid
 * only if `samples->all` is false. */
struct choose_args samples_choice(const struct samples *samples, const struct state *state);
void samples_choose(const struct samples *samples, struct backend *backend,
                    const struct state *state);

static inline struct reduced samples_on(const struct samples *samples, struct matrix basis)
{
    return (struct reduced){basis, samples->y, samples->chosen};
}

#endif
