#include "arena.h"

#include "error.h"

#include <stdlib.h>

/* One allocation. Host memory is stored in `local`, and back-end memory at `remote`. */
struct block {
    struct block *next;
    void *remote;
    size_t remote_bytes;
    max_align_t local[];
};

static const double impossible_bytes = 0x1p60;

static struct block *add_block(struct arena *arena, double bytes)
{
    if (!arena_ready(arena)) return NULL;
    struct block *block =
        bytes < impossible_bytes ? calloc(1, sizeof *block + (size_t)bytes) : NULL;
    if (!block) {
        fail_memory(&arena->backend->failure);
        return NULL;
    }
    block->next = arena->blocks;
    arena->blocks = block;
    return block;
}

void *arena_host(struct arena *arena, int64_t count, size_t size)
{
    const double bytes = (double)count * (double)size;
    arena->bytes.host += bytes;
    struct block *block = add_block(arena, bytes);
    return block ? block->local : NULL;
}

static void *add_remote(struct arena *arena, double bytes)
{
    arena->bytes.backend += bytes;
    struct block *block = add_block(arena, 0);
    if (!block) return NULL;
    block->remote_bytes = (size_t)fmin(bytes, impossible_bytes);
    block->remote = arena->backend->ops.allocate(arena->backend, block->remote_bytes);
    return block->remote;
}

void *arena_backend(struct arena *arena, int64_t count, size_t size)
{
    return add_remote(arena, (double)count * (double)size);
}

struct matrix arena_matrix(struct arena *arena, int64_t rows, int64_t columns)
{
    const int64_t stride = padded_stride(rows);
    const double doubles = (double)stride * (double)columns + ROW_PADDING;
    return (struct matrix){add_remote(arena, doubles * sizeof(double)), rows, stride, columns,
                           REPLICATED};
}

struct matrix arena_host_matrix(struct arena *arena, int64_t rows, int64_t columns)
{
    return packed_matrix(arena_host(arena, rows, (size_t)columns * sizeof(double)), rows, columns);
}

void arena_count_svd(struct arena *arena, int64_t rows, int64_t columns)
{
    struct backend *backend = arena->backend;
    if (backend->ops.svd_bytes)
        arena->bytes.backend += backend->ops.svd_bytes(backend, rows, columns);
}

void arena_count_shared(struct arena *arena, double words)
{
    if (arena->backend->wrapper) arena->bytes.backend += words * sizeof(uint64_t);
}

void arena_free(struct arena *arena)
{
    while (arena->blocks) {
        struct block *block = arena->blocks;
        arena->blocks = block->next;
        if (block->remote) arena->backend->ops.release(arena->backend, block->remote);
        free(block);
    }
}

void upload(struct backend *backend, void *to, const void *from, int64_t count, size_t size)
{
    const size_t bytes = (size_t)count * size;
    RUN(backend, transfer, TO_BACKEND, to, from, bytes, 1, bytes, bytes);
}

void download(struct backend *backend, void *to, const void *from, int64_t count, size_t size)
{
    const size_t bytes = (size_t)count * size;
    RUN(backend, transfer, TO_HOST, to, from, bytes, 1, bytes, bytes);
}

void arena_mirror(const struct arena *to, const struct arena *from)
{
    for (const struct block *a = to->blocks, *b = from->blocks; a && b; a = a->next, b = b->next)
        if (a->remote && b->remote)
            upload(to->backend, a->remote, b->remote,
                   min64((int64_t)a->remote_bytes, (int64_t)b->remote_bytes), 1);
}

static void move_matrix(struct backend *backend, int direction, struct matrix to,
                        struct matrix from)
{
    if (from.rows == 0 || from.columns == 0) return;
    RUN(backend, transfer, .direction = direction, .to = to.data, .from = from.data,
        .bytes = (size_t)from.rows * sizeof(double), .count = (size_t)from.columns,
        .to_pitch = (size_t)to.stride * sizeof(double),
        .from_pitch = (size_t)from.stride * sizeof(double));
}

void upload_matrix(struct backend *backend, struct matrix to, struct matrix from)
{
    move_matrix(backend, TO_BACKEND, to, from);
}

void download_matrix(struct backend *backend, struct matrix to, struct matrix from)
{
    move_matrix(backend, TO_HOST, to, from);
}

void copy_matrix(struct backend *backend, struct matrix to, struct matrix from)
{
    move_matrix(backend, WITHIN_BACKEND, to, from);
}

void fill_matrix(const struct arena *arena, struct matrix m, double diagonal, double elsewhere)
{
    struct arena temporary = {.backend = arena->backend, .planning = arena->planning};
    const struct matrix host = arena_host_matrix(&temporary, m.rows, m.columns);
    if (host.data) {
        for (int64_t j = 0; j < m.columns; j++)
            for (int64_t i = 0; i < m.rows; i++) AT(host, i, j) = i == j ? diagonal : elsewhere;
        upload_matrix(arena->backend, m, host);
    }
    arena_free(&temporary);
}
