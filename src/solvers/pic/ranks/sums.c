/* The operations that sum over particles or members. */
#include "distributed.h"

#include "base/error.h"
#include "composed.h"
#include "shared/pic/mesh.h"

#include <stdlib.h>

static void *grow(struct backend *backend, struct room *room, int64_t words,
                  void *(*allocate)(struct arena *, int64_t, size_t))
{
    if (words > room->words || !room->data) {
        room->arena.backend = backend;
        arena_free(&room->arena);
        room->data = allocate(&room->arena, words, sizeof(uint64_t));
        room->words = words;
    }
    return backend->failure.status ? NULL : room->data;
}

void *backend_room(struct backend *backend, int room, int64_t words)
{
    return grow(backend, &distributed_of(backend)->rooms[room], words, arena_backend);
}
void *host_room(struct backend *backend, int room, int64_t words)
{
    return grow(backend, &distributed_of(backend)->host_rooms[room], words, arena_host);
}

void reduce_matrix(struct backend *backend, enum reduction how, struct matrix m)
{
    if (!m.data || !m.columns) return;
    const struct matrix host =
        packed_matrix(host_room(backend, BUFFER, m.rows * m.columns), m.rows, m.columns);
    download_matrix(backend, host, m);
    all_reduce(distributed_of(backend)->comm, how, host.data, m.rows * m.columns);
    upload_matrix(backend, m, host);
}

void join_matrix(struct backend *backend, struct matrix m, struct share own)
{
    const struct matrix host =
        packed_matrix(host_room(backend, BUFFER, m.rows * m.columns), m.rows, m.columns);
    download_matrix(backend, rows_of(host, own.first, own.count), rows_of(m, own.first, own.count));
    all_gather(distributed_of(backend)->comm, host, own.first, own.count);
    upload_matrix(backend, m, host);
}

/* Charge moments are integers, so their sum is bit for bit what a single process would find. */
static void add_moments(struct backend *backend, uint64_t *moments, int64_t words)
{
    reduce_matrix(backend, ADD_WORDS, packed_matrix((double *)moments, words, 1));
}

static void add_and_solve(struct backend *backend, const struct solve_args *a)
{
    add_moments(backend, a->fields.moments, a->members * a->moment_words);
    INNER(backend, solve, a);
}

static void push(struct backend *backend, const struct push_args *a)
{
    struct push_args once = *a;
    const bool divided = a->mesh.particles < a->mesh.total; /* not every problem of a back end is */
    if (divided) once.steps = 1;
    for (int64_t step = 0; step < a->steps && !backend->failure.status; step += once.steps) {
        once.particles.fields.drive = drive_from(a->particles.fields.drive, 0, step);
        INNER(backend, push, &once);
        if (divided)
            add_and_solve(backend, &(struct solve_args){a->mesh, once.particles.fields,
                                                        a->particles.x.columns,
                                                        moments_size(&a->mesh, 0), NULL});
    }
}

static void deposit(struct backend *backend, const struct deposit_args *a)
{
    INNER(backend, deposit, a);
    add_and_solve(backend, &(struct solve_args){a->mesh, a->out, a->members.y.rows,
                                                deposit_moments_size(a), a->members.live});
}

static void linearise(struct backend *backend, const struct linearise_args *a)
{
    struct linearise_args part = *a;
    part.part = DEPOSIT_ONLY;
    INNER(backend, linearise, &part);
    add_moments(backend, a->particles.fields.moments, a->y.rows * moments_size(&a->mesh, 1));
    part.part = PUSH_ONLY;
    INNER(backend, linearise, &part);
}

/* Processes hold whole blocks of particles, so the blocks' sums can be added in the same order as
 * on a single process. */
static void measure(struct backend *backend, const struct measure_args *a)
{
    if (a->mesh.particles == a->mesh.total) {
        INNER(backend, measure, a);
        return;
    }
    const int64_t members = a->sums.rows, own = SUMS * block_count(&a->mesh),
                  blocks = ceil_div(a->mesh.total, a->mesh.block), all = SUMS * blocks,
                  first = SUMS * (a->mesh.first / a->mesh.block);
    struct measure_args part = *a;
    part.partials = backend_room(backend, PARTIALS, members * own);
    double *room = host_room(backend, BUFFER, members * (all + SUMS));
    if (!room) return;
    const struct matrix partials = packed_matrix(room, all, members),
                        sums = packed_matrix(room + members * all, members, SUMS);
    INNER(backend, measure, &part);
    download_matrix(backend, rows_of(partials, first, own),
                    packed_matrix(part.partials, own, members));
    all_gather(distributed_of(backend)->comm, partials, first, own);
    total_partials(partials.data, blocks, backend->fan_in, sums);
    upload_matrix(backend, a->sums, sums);
}

static void gather(struct backend *backend, const struct gather_args *a)
{
    INNER(backend, gather, a);
    reduce_matrix(backend, ADD_REALS, a->force);
    if (a->rate.data) reduce_matrix(backend, ADD_REALS, a->overlap);
}

static void gram(struct backend *backend, const struct gram_args *a)
{
    INNER(backend, gram,
          (&(struct gram_args){own_rows(backend, a->left), own_rows(backend, a->right), a->out}));
    if (is_divided(backend, a->left)) reduce_matrix(backend, ADD_REALS, a->out);
}

static void combine(struct backend *backend, const struct combine_args *a)
{
    struct combine_args own = *a;
    own.in = own_rows(backend, a->in);
    own.out = own_rows(backend, a->out);
    INNER(backend, combine, &own);
    if (is_divided(backend, a->out)) reduce_matrix(backend, ADD_REALS, a->overlap);
}

static void reorthonormalise(struct backend *backend, const struct reorthonormalise_args *a)
{
    struct reorthonormalise_args own = *a;
    own.y = own_rows(backend, a->y);
    own.w = own_rows(backend, a->w);
    INNER(backend, reorthonormalise, &own);
}

/* The members are divided too only if there are many and the back end is a CPU, because pivoting
 * across processes takes dozens of all-reduces. A device cannot replay a step that waits for other
 * processes, so nothing is recorded. */
static void repeat(struct backend *backend, const struct repeat_args *a)
{
    enum { MANY_MEMBERS = 8192 };
    const int64_t members = a->members.rows;
    const bool shared =
        !backend->own_memory &&
        members >= max64(MANY_MEMBERS,
                         (int64_t)ROW_PADDING * process_count(distributed_of(backend)->comm));
    if (shared)
        distributed_of(backend)->members =
            process_share(distributed_of(backend)->comm, members, ROW_PADDING);
    for (int64_t i = 0; i < a->times && !backend->failure.status; i++) a->body(a->context);
    if (shared) join_matrix(backend, a->members, distributed_of(backend)->members);
    distributed_of(backend)->members = (struct share){0};
}

static void destroy(struct backend *backend)
{
    struct distributed *distributed = distributed_of(backend);
    for (int i = 0; i < BACKEND_ROOMS; i++) arena_free(&distributed->rooms[i].arena);
    for (int i = 0; i < HOST_ROOMS; i++) arena_free(&distributed->host_rooms[i].arena);
    backend->ops = distributed->inner;
    free(distributed);
    backend->ops.destroy(backend);
}

void divide_particles(struct backend *backend, struct communicator *comm, struct mesh *mesh)
{
    const struct share share = process_share(comm, mesh->total, mesh->block);
    mesh->first = share.first;
    mesh->particles = share.count;
    if (backend->wrapper) return;
    struct distributed *distributed = backend->wrapper = malloc(sizeof *distributed);
    if (!distributed) {
        fail_memory(&backend->failure);
        return;
    }
    *distributed =
        (struct distributed){.inner = backend->ops, .comm = comm, .first_particle = share.first};
    struct operations *ops = &backend->ops;
    ops->push = push;
    ops->deposit = deposit;
    ops->linearise = linearise;
    ops->measure = measure;
    ops->trace = NULL;
    ops->gather = gather;
    ops->gram = gram;
    ops->combine = combine;
    ops->reorthonormalise = reorthonormalise;
    ops->repeat = repeat;
    ops->destroy = destroy;
    compose_operations(ops); /* unfused, since all-reduces come between their parts */
    divide_rows(ops);
    divide_pivoting(ops);
}
