/* Divides each member's particles over the processes, unseen by the models: the back-end operations
 * that sum over particles, or read particles by their numbers, are wrapped in all-reduces. Between
 * steps, all other data is the same on every process. */
#ifndef PICROM_DISTRIBUTED_H
#define PICROM_DISTRIBUTED_H

#include "base/arena.h"
#include "parallel/communicator.h"

/* Wraps the back end's operations, and narrows `mesh` to this process's particles. */
void divide_particles(struct backend *backend, struct communicator *comm, struct mesh *mesh);

/* ---- Within this folder ---- */

enum { PICKED, LISTED, PARTIALS, PIVOTING, BACKEND_ROOMS };
enum { BUFFER, INDICES, COUNTS, HOST_ROOMS };

struct distributed {
    struct operations inner;
    struct communicator *comm;
    int64_t first_particle;
    struct share members; /* this process's, during steps that divide the members; else zeros */
    struct room {
        struct arena arena;
        void *data;
        int64_t words;
    } rooms[BACKEND_ROOMS], host_rooms[HOST_ROOMS];
};

static inline struct distributed *distributed_of(const struct backend *backend)
{
    return backend->wrapper;
}

/* These return a reusable buffer of at least `words` 8-byte words with arbitrary contents, or NULL
 * on failure. */
void *backend_room(struct backend *backend, int room, int64_t words);
void *host_room(struct backend *backend, int room, int64_t words);
/* All-reduces a matrix in back-end memory. With ADD_WORDS, its entries may be any 8-byte words. */
void reduce_matrix(struct backend *backend, enum reduction how, struct matrix m);

/* Gives every process all rows of a matrix in back-end memory. */
void join_matrix(struct backend *backend, struct matrix m, struct share own);

/* Whether other processes work on other rows of this matrix just now. */
static inline bool is_divided(const struct backend *backend, struct matrix m)
{
    return m.distribution == OVER_STATES ||
           (m.distribution == OVER_MEMBERS && distributed_of(backend)->members.total);
}

/* The rows that this process works on. */
static inline struct matrix own_rows(const struct backend *backend, struct matrix m)
{
    const struct share own = distributed_of(backend)->members;
    return m.distribution == OVER_MEMBERS && own.total ? rows_of(m, own.first, own.count) : m;
}

/* The index, among the rows of all processes, of the first row that this process works on. */
static inline int64_t first_row(const struct backend *backend, struct matrix m)
{
    const struct distributed *distributed = distributed_of(backend);
    return m.distribution == OVER_STATES ? distributed->first_particle : distributed->members.first;
}

void divide_rows(struct operations *ops);
void divide_pivoting(struct operations *ops);

/* Calls the back end's own operation. */
#define INNER(backend, op, args) \
    ((backend)->failure.status ? (void)0 : distributed_of(backend)->inner.op(backend, args))

#endif
