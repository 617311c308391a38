/* Arenas, whose memory is freed all at once, and copies between the host and the back end. */
#ifndef PICROM_ARENA_H
#define PICROM_ARENA_H

#include "backend.h"
#include "listener.h"

/* Bytes of memory, counted in doubles so that no product of sizes can overflow. */
struct footprint {
    double host, backend;
};

static inline struct footprint footprint_sum(struct footprint a, struct footprint b)
{
    return (struct footprint){a.host + b.host, a.backend + b.backend};
}

static inline struct footprint footprint_larger(struct footprint a, struct footprint b)
{
    return (struct footprint){fmax(a.host, b.host), fmax(a.backend, b.backend)};
}

/* A failed allocation returns NULL and is recorded in backend->failure. An arena that is `planning`
 * only counts bytes, so an estimate of memory runs the very code that later allocates it. */
struct arena {
    struct backend *backend;
    bool planning;
    struct footprint bytes;
    struct block *blocks;
};

/* All memory starts as zeros. */
void *arena_host(struct arena *arena, int64_t count, size_t size);
void *arena_backend(struct arena *arena, int64_t count, size_t size);
struct matrix arena_matrix(struct arena *arena, int64_t rows, int64_t columns);
/* A host matrix has no padding, so it must not be passed to a back-end operation. */
struct matrix arena_host_matrix(struct arena *arena, int64_t rows, int64_t columns);
void arena_free(struct arena *arena);

/* These add to the footprint memory that the back end allocates by itself: the workspace of an SVD,
 * and a buffer of `words` for exchanges between processes, if they divide the states. */
void arena_count_svd(struct arena *arena, int64_t rows, int64_t columns);
void arena_count_shared(struct arena *arena, double words);

/* Copies the back-end memory of an arena on the host to one that made the same allocations. */
void arena_mirror(const struct arena *to, const struct arena *from);

/* Whether all the memory requested so far has really been allocated. */
static inline bool arena_ready(const struct arena *arena)
{
    return !arena->planning && !arena->backend->failure.status;
}

/* Tells of long work, and fails if the caller wants it stopped. Returns whether to go on. */
static inline bool work_goes_on(struct backend *backend, const char *phase, double fraction)
{
    return listener_lets_go_on(backend->listener, phase, fraction, &backend->failure);
}

void upload(struct backend *backend, void *to, const void *from, int64_t count, size_t size);
void download(struct backend *backend, void *to, const void *from, int64_t count, size_t size);
/* These copy as many rows and columns as `from` has. */
void upload_matrix(struct backend *backend, struct matrix to, struct matrix from);
void download_matrix(struct backend *backend, struct matrix to, struct matrix from);
void copy_matrix(struct backend *backend, struct matrix to, struct matrix from);

static inline void copy_on_host(struct matrix to, struct matrix from)
{
    for (int64_t j = 0; j < from.columns; j++)
        memcpy(&AT(to, 0, j), &AT(from, 0, j), (size_t)from.rows * sizeof(double));
}

static inline void fill_on_host(struct matrix m, double value)
{
    for (int64_t j = 0; j < m.columns; j++)
        for (int64_t i = 0; i < m.rows; i++) AT(m, i, j) = value;
}

/* Gives a matrix of the arena one value on its diagonal and another elsewhere. */
void fill_matrix(const struct arena *arena, struct matrix m, double diagonal, double elsewhere);

#endif
