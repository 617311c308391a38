/* Divides each member's particles over the processes, behind the seam: the operations that sum over
 * particles, or read particles by their numbers, are wrapped in all-reduces. Between steps, all
 * else is the same on every process. */
#ifndef PICROM_DISTRIBUTED_H
#define PICROM_DISTRIBUTED_H

#include "base/arena.h"
#include "communicator.h"

/* From here on, `mesh` is this process's part. */
void divide_particles(struct backend *backend, struct communicator *comm, struct mesh *mesh);

/* ---- Within this folder ---- */

enum { PICKED, LISTED, PARTIALS, PIVOTING, BACKEND_ROOMS };
enum { STAGE, INDICES, COUNTS, HOST_ROOMS };

struct distributed {
    struct operations inner;
    struct communicator *comm;
    int64_t first_particle;
    struct share members; /* during steps that divide those too; else zeros */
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

/* Memory that only grows, and holds anything; NULL on failure. */
void *backend_room(struct backend *backend, int room, int64_t words);
void *host_room(struct backend *backend, int room, int64_t words);
/* Of a matrix in back-end memory, whose entries may be words. */
void reduce_matrix(struct backend *backend, enum reduction how, struct matrix m);

/* Gives every process all rows of a matrix in back-end memory. */
void join_matrix(struct backend *backend, struct matrix m, struct share own);

/* Whether other processes work on other rows of this matrix just now. */
static inline bool is_divided(const struct backend *backend, struct matrix m)
{
    return m.distribution == OVER_PARTICLES ||
           (m.distribution == OVER_MEMBERS && distributed_of(backend)->members.total);
}

/* The rows that this process works on. */
static inline struct matrix own_rows(const struct backend *backend, struct matrix m)
{
    const struct share own = distributed_of(backend)->members;
    return m.distribution == OVER_MEMBERS && own.total ? rows_of(m, own.first, own.count) : m;
}

/* The number of the first of those among the rows of all processes. */
static inline int64_t first_row(const struct backend *backend, struct matrix m)
{
    const struct distributed *distributed = distributed_of(backend);
    return m.distribution == OVER_PARTICLES ? distributed->first_particle
                                            : distributed->members.first;
}

void divide_rows(struct operations *ops);
void divide_pivoting(struct operations *ops);

/* Calls the back end's own operation. */
#define INNER(backend, op, args) \
    ((backend)->failure.status ? (void)0 : distributed_of(backend)->inner.op(backend, args))

#endif
