/* Divides each member's particles over the processes, behind the seam: the operations that sum over
 * particles, or read particles by their numbers, are wrapped in all-reduces. Between steps, all
 * else is the same on every process. */
#ifndef PICROM_DISTRIBUTED_H
#define PICROM_DISTRIBUTED_H

#include "base/arena.h"
#include "communicator.h"

/* For a back end that has processes. From here on, `mesh` is this process's part. */
void divide_particles(struct backend *backend, struct mesh *mesh);

/* ---- Within this folder ---- */

enum { PICKED, LISTED, PARTIALS, PIVOTING, BACKEND_ROOMS };
enum { STAGE, INDICES, COUNTS, HOST_ROOMS };

struct distributed {
    struct operations inner;
    struct mesh mesh;
    struct share members; /* during steps that divide those too; else zeros */
    struct room {
        struct arena arena;
        void *data;
        int64_t words;
    } rooms[BACKEND_ROOMS], host_rooms[HOST_ROOMS];
};

/* Memory that only grows, and holds anything; NULL on failure. */
void *backend_room(struct backend *backend, int room, int64_t words);
void *host_room(struct backend *backend, int room, int64_t words);
/* Of a matrix in back-end memory, whose entries may be words. */
void reduce_matrix(struct backend *backend, enum reduction how, struct matrix m);

/* Gives every process all rows of a matrix in back-end memory. */
void join_matrix(struct backend *backend, struct matrix m, struct share own);

/* This process's rows of a matrix over members. */
static inline struct matrix own_members(const struct backend *backend, struct matrix m)
{
    const struct share own = backend->distributed->members;
    return own.total && m.data ? rows_of(m, own.first, own.count) : m;
}

void divide_rows(struct operations *ops);
void divide_pivoting(struct operations *ops);

/* Calls the back end's own operation. */
#define INNER(backend, op, args) \
    ((backend)->failure.status ? (void)0 : (backend)->distributed->inner.op(backend, args))

#endif
