/* The operations that draw particles, or read particles or members by their numbers. The rows that
 * they read are first collected on every process. */
#include "distributed.h"

static void pick(struct backend *backend, struct matrix source, const int64_t *rows,
                 struct matrix out)
{
    INNER(backend, sample,
          (&(struct sample_args){
              .source = source, .chosen = rows, .picked = out, .fit = columns_of(out, 0, 0)}));
}

/* Collects the listed rows of a distributed matrix on every process, with a row of zeros for an
 * entry of -1. Afterwards `list`, on the host, and `*slots`, in the back end, index the rows of
 * the result. If a `mesh` of weighted particles is given, their charges and stretches are collected
 * with their rows, and it then points to those. */
static struct matrix collect(struct backend *backend, struct matrix whole, struct mesh *mesh,
                             int64_t *list, int64_t count, int64_t **slots)
{
    const struct matrix source = own_rows(backend, whole);
    const int64_t stride = padded_stride(count), first = first_row(backend, whole);
    struct populations *populations = mesh && mesh->populations.count ? &mesh->populations : NULL;
    const int64_t columns = source.columns + (populations ? 2 : 0);
    const struct matrix all = {backend_room(backend, PICKED, stride * columns + ROW_PADDING), count,
                               stride, columns, REPLICATED},
                        picked = columns_of(all, 0, source.columns);
    int64_t *own = host_room(backend, BUFFER, count);
    *slots = backend_room(backend, LISTED, count);
    if (backend->failure.status) return picked;
    for (int64_t i = 0; i < count; i++) {
        own[i] = list[i] >= first && list[i] < first + source.rows ? list[i] - first : -1;
        list[i] = list[i] < 0 ? -1 : i;
    }
    upload(backend, *slots, own, count, sizeof *own);
    pick(backend, source, *slots, picked);
    for (int k = 0; populations && k < 2; k++) {
        const double **values = k ? &populations->stretch : &populations->charges;
        const struct matrix column = columns_of(all, source.columns + k, 1);
        pick(backend, packed_matrix((double *)*values, source.rows, 1), *slots, column);
        *values = column.data;
    }
    reduce_matrix(backend, ADD_WORDS, all);
    upload(backend, *slots, list, count, sizeof *list);
    return picked;
}

/* Copies a list of indices to the host, with room for `extra` more after it. A NULL list stands for
 * 0, 1, 2... */
static int64_t *fetch_list(struct backend *backend, const int64_t *list, int64_t count,
                           int64_t extra)
{
    int64_t *host = host_room(backend, INDICES, count + extra);
    if (list) download(backend, host, list, count, sizeof *host);
    for (int64_t i = 0; host && !list && i < count; i++) host[i] = i;
    return backend->failure.status ? NULL : host;
}

static void sample(struct backend *backend, const struct sample_args *a)
{
    struct sample_args own = *a;
    if (is_divided(backend, a->source) || is_divided(backend, a->coordinates)) {
        const int64_t count = a->fit.rows;
        int64_t *slots;
        if (a->picked.columns)
            copy_matrix(backend, a->picked,
                        collect(backend, a->source, NULL, fetch_list(backend, a->chosen, count, 0),
                                count, &slots));
        own.coordinates = collect(backend, a->coordinates, NULL,
                                  fetch_list(backend, a->chosen, count, 0), count, &slots);
        own.chosen = slots;
        own.source = own.picked = (struct matrix){0};
    }
    INNER(backend, sample, &own);
}

static void draw(struct backend *backend, const struct draw_args *a)
{
    const int processes = process_count(distributed_of(backend)->comm),
              process = process_index(distributed_of(backend)->comm);
    struct draw_args own = *a;
    own.count = 0;
    INNER(backend, draw, &own);
    double *deviations = host_room(backend, BUFFER, processes);
    if (!deviations) return;
    download(backend, deviations + process, deviation_sum(a), 1, sizeof *deviations);
    all_gather(distributed_of(backend)->comm, packed_matrix(deviations, processes, 1), process, 1);
    own = *a;
    for (int r = 0; r < processes; r++) {
        if (r == process) own.before = own.whole;
        own.whole += deviations[r];
        if (r == process) own.upto = own.whole;
    }
    INNER(backend, draw, &own);
    int64_t *drawn = fetch_list(backend, a->candidates, a->count, 0);
    if (!drawn) return;
    for (int64_t i = 0; i < a->count; i++) drawn[i]++; /* all processes but one have -1 */
    all_reduce(distributed_of(backend)->comm, ADD_WORDS, drawn, a->count);
    for (int64_t i = 0; i < a->count; i++) drawn[i]--;
    upload(backend, a->candidates, drawn, a->count, sizeof *drawn);
}

/* Copies to the host the particle of each term of the modes in use, with -1 for unused terms.
 * Returns the length of that list. */
static int64_t fetch_terms(struct backend *backend, const struct terms *terms, int64_t extra,
                           int64_t **particles)
{
    struct eim_state state = {0};
    download(backend, &state, terms->state, 1, sizeof state);
    const int64_t count = (int64_t)state.modes * terms->capacity;
    int *counts = host_room(backend, COUNTS, state.modes);
    download(backend, counts, terms->count, state.modes, sizeof *counts);
    *particles = fetch_list(backend, terms->particle, count, extra);
    if (!*particles) return 0;
    for (int64_t i = 0; i < count; i++)
        if (i % terms->capacity >= counts[i / terms->capacity]) (*particles)[i] = -1;
    return count;
}

static void eim_build(struct backend *backend, const struct eim_build_args *a)
{
    struct eim_build_args own = *a;
    int64_t *slots, *particles;
    own.samples.basis = collect(backend, a->samples.basis, &own.mesh,
                                fetch_list(backend, a->candidates, a->rows, 0), a->rows, &slots);
    own.candidates = slots;
    INNER(backend, eim_build, &own);
    const int64_t count = a->candidates ? fetch_terms(backend, &a->terms, a->rows, &particles) : 0;
    if (!count) return;
    int64_t *candidates = particles + count;
    download(backend, candidates, a->candidates, a->rows, sizeof *candidates);
    for (int64_t i = 0; i < count; i++)
        particles[i] = particles[i] < 0 ? 0 : candidates[particles[i]];
    upload(backend, a->terms.particle, particles, count, sizeof *particles);
}

/* The EIM's kick is most of the work per member, so the processes divide the members for it even if
 * they do not for the rest of the step. */
static void eim_kick(struct backend *backend, const struct eim_kick_args *a)
{
    const struct share share = process_share(distributed_of(backend)->comm, a->y.rows, ROW_PADDING);
    struct eim_kick_args own = *a;
    int64_t *particles;
    const int64_t count = fetch_terms(backend, &a->terms, 0, &particles);
    own.basis = collect(backend, a->basis, &own.mesh, particles, count, &own.terms.particle);
    own.y = rows_of(a->y, share.first, share.count);
    own.w = rows_of(a->w, share.first, share.count);
    own.drive = drive_from(a->drive, share.first, 0);
    if (share.count) INNER(backend, eim_kick, &own);
    if (!distributed_of(backend)->members.total) join_matrix(backend, a->w, share);
}

void divide_rows(struct operations *ops)
{
    ops->sample = sample;
    ops->draw = draw;
    ops->eim_build = eim_build;
    ops->eim_kick = eim_kick;
}
