/* Vector kernels for members that are held in full. */
#include "counter.h"
#include "shared/pic/loading.h"

static void load(struct backend *backend, const struct load_args *a)
{
    enum { GROUP = 64 }; /* members that share the work on a particle's quantiles */
    const int64_t tiles = ceil_div(load_slots(a), TILE), groups = ceil_div(load_members(a), GROUP);
#pragma omp parallel for schedule(dynamic) num_threads(threads_for(backend, tiles *groups))
    for (int64_t task = 0; task < tiles * groups; task++) {
        const int64_t first = task / tiles * GROUP, begin = task % tiles * TILE;
        for (int64_t slot = begin; slot < min64(begin + TILE, load_slots(a)); slot++) {
            struct random_words words = {{0}};
            if (a->random)
                words = philox(a->seed, STREAM_LOADING, (uint64_t)load_particle(a, slot));
            load_slot(a, slot, words.word, first, min64(first + GROUP, load_members(a)));
        }
    }
}

/* Some particles of one member. Their cells are kept from one step's deposit for the next kick. */
struct span {
    double *x, *v;
    uint32_t *cells;
    int64_t count;
    struct fields fields;
    int64_t first; /* among the particles of this process */
    const struct coupling *couplings;
};

static struct span span_open(const struct push_args *a, int64_t member, int64_t first, int64_t end,
                             uint32_t *cells)
{
    const struct mesh mesh = a->mesh;
    return (struct span){
        .x = &AT(a->particles.x, first, member),
        .v = &AT(a->particles.v, first, member),
        .cells = cells + first,
        .count = end - first,
        .first = first,
        .couplings = mesh.populations.count
                         ? a->particles.couplings + member * mesh.populations.count
                         : NULL,
        .fields = fields_at(&mesh, a->particles.fields, member, moments_size(&mesh, 0), NULL),
    };
}

/* Kick, drift and the next deposit in one pass. A lone step needs the cells of one tile at a time.
 */
KERNEL void step_span(const struct push_args *a, struct span span, struct counter *counter,
                      uint64_t *moments, bool located, bool weighted, int degree)
{
    const struct mesh mesh = a->mesh;
    const vec kick = splat(-a->kick), drift = splat(a->drift);
    struct tile_couplings own;
    double charges[TILE];
    struct table field;
    table_open(&field, &mesh, span.fields.field, degree);
    memset(moments, 0, (size_t)moments_size(&mesh, 0) * sizeof *moments);
    for (int64_t first = 0; first < span.count; first += TILE) {
        const int64_t count = min64(TILE, span.count - first);
        double *xs = span.x + first, *vs = span.v + first;
        uint32_t *cells = span.cells + (a->steps > 1 ? first : 0);
        for (int64_t i = 0; !located && i < count; i += LANES)
            vec_locate(&mesh, vec_load(xs + i), cells + i);
        if (weighted) couple_tile(&own, &mesh, span.couplings, span.first + first, count, 0, 0);
        const double *weights = weighted ? mesh.populations.weights + span.first + first : NULL;
        const int64_t mask = weighted ? own.mask : 0;
#pragma GCC unroll 2
        for (int64_t i = 0; i < count; i += LANES) {
            vec x = vec_load(xs + i);
            const vec e = table_read(&field, degree, cells + i, degree > 1 ? x - vec_floor(x) : x);
            const vec v = vec_fma(weighted ? kick * vec_load(own.response + (i & mask)) : kick, e,
                                  vec_load(vs + i));
            x = vec_fma(drift, v, x);
            vec_store(vs + i, v);
            vec_store(xs + i, x);
            if (weighted) {
                const vec charge = vec_load(own.charge + (i & mask)) * vec_load(weights + i);
                if (degree > 1) vec_store(charges + i, charge);
                weighted_place(counter, &mesh, i, x, charge, cells, degree > 1);
            } else {
                counter_place(counter, &mesh, i, x, cells, degree > 1);
            }
        }
        if (weighted) {
            weighted_add(counter, &mesh, moments, cells, charges, count, degree);
            continue;
        }
        counter_add(counter, &mesh, moments, cells, count, degree);
        if ((first + TILE) % BURST == 0 || first + count == span.count)
            counter_flush(counter, &mesh, moments);
    }
    if (weighted) weighted_flush(counter, &mesh, moments);
}

static void step(const struct push_args *a, struct span span, struct counter *counter,
                 uint64_t *moments, bool located)
{
    if (span.couplings)
        WITH_DEGREE(a->mesh.degree, step_span, a, span, counter, moments, located, true);
    else
        WITH_DEGREE(a->mesh.degree, step_span, a, span, counter, moments, located, false);
}

/* One thread takes a member through all the steps while it is in the cache. */
static void push_alone(const struct push_args *a, int64_t member, uint32_t *cells,
                       struct counter *counter)
{
    struct span span = span_open(a, member, 0, a->mesh.particles, cells);
    for (int64_t k = 0; k < a->steps; k++) {
        step(a, span, counter, span.fields.moments, k > 0);
        solve_field(&a->mesh, span.fields);
        span.fields.drive = drive_from(span.fields.drive, 0, 1);
    }
}

/* All threads share a member's particles. */
static void push_together(const struct push_args *a, int64_t member, uint32_t *cells,
                          struct counter *counter, uint64_t *moments)
{
    const int threads = omp_get_num_threads(), thread = omp_get_thread_num();
    const int64_t tiles = ceil_div(a->mesh.particles, TILE), words = moments_size(&a->mesh, 0);
    struct span span =
        span_open(a, member, tiles * thread / threads * TILE,
                  min64(a->mesh.particles, tiles * (thread + 1) / threads * TILE), cells);
    for (int64_t k = 0; k < a->steps; k++) {
        step(a, span, counter, moments + thread * words, k > 0);
#pragma omp barrier
#pragma omp single
        merge_and_solve(&a->mesh, moments, threads, words, words, span.fields);
        span.fields.drive = drive_from(span.fields.drive, 0, 1);
    }
}

static void push(struct backend *backend, const struct push_args *a)
{
    const int64_t members = a->particles.x.columns, threads = backend_threads(backend);
    const bool worth_sharing = a->mesh.particles >= threads * BURST;
    const int64_t alone = worth_sharing ? members - members % threads : members;
    const int64_t words = moments_size(&a->mesh, 0),
                  pitch = ceil_div(a->mesh.particles, TILE) * TILE;
    const size_t cell_bytes = (size_t)((alone ? threads : 1) * pitch) * sizeof(uint32_t);
    uint64_t *moments =
        backend_scratch(backend, (size_t)(threads * words) * sizeof *moments + cell_bytes);
    if (!moments) return;
    uint32_t *cells = (uint32_t *)(moments + threads * words);
#pragma omp parallel num_threads(members + worth_sharing > 1 ? (int)threads : 1)
    {
        struct counter counter;
        counter_start(&counter);
#pragma omp for schedule(dynamic)
        for (int64_t s = 0; s < alone; s++)
            push_alone(a, s, cells + omp_get_thread_num() * pitch, &counter);
        for (int64_t s = alone; s < members; s++) push_together(a, s, cells, &counter, moments);
    }
}

KERNEL void measure_span(const struct measure_args *a, int64_t member, int64_t first, int64_t end,
                         double *out, bool weighted, int degree)
{
    const struct mesh mesh = a->mesh;
    const struct matrix basis = a->basis;
    const double *xs = &AT(a->particles.x, 0, member), *vs = &AT(a->particles.v, 0, member);
    const int64_t n = basis.data ? basis.columns : 0;
    vec y[MAX_RANK], w[MAX_RANK], sums[SUMS] = {0};
    struct table field;
    table_open(&field, &mesh, a->particles.fields.field + member * field_size(&mesh), degree);
    broadcast_row(y, a->y, member, n);
    broadcast_row(w, a->w, member, n);
    struct tile_couplings own;
    if (weighted && !any_is_measured(a, first, end)) end = first;
    for (int64_t i = first; i < end; i += LANES) {
        vec kick = splat(-a->kick), mass = splat(1);
        if (weighted) {
            if ((i - first) % TILE == 0)
                couple_tile(&own, &mesh, a->particles.couplings + member * mesh.populations.count,
                            i, min64(TILE, end - i), a->from, a->upto);
            kick *= vec_load(own.response + ((i - first) & own.mask));
            mass = vec_head(vec_load(own.mass + ((i - first) & own.mask)) *
                                vec_load(mesh.populations.weights + i),
                            end - i);
        }
        uint32_t cell[LANES];
        const vec x = vec_head(vec_load(xs + i), end - i);
        const vec e = table_read(&field, degree, cell, vec_locate(&mesh, x, cell));
        const vec v = vec_head(vec_fma(kick, e, vec_load(vs + i)), end - i);
        if (a->velocity.data) vec_store(&AT(a->velocity, i, member), v);
        sums[SUM_V] += mass * v;
        sums[SUM_VV] = vec_fma(mass * v, v, sums[SUM_VV]);
        sums[SUM_XX] = vec_fma(mass * x, x, sums[SUM_XX]);
        if (n <= 0) continue;
        const vec dx = x - vec_rebuild(basis, mesh.populations.stretch, y, i, n),
                  dv = v - vec_rebuild(basis, mesh.populations.stretch, w, i, n);
        sums[SUM_MISFIT] += mass * vec_head(vec_fma(dx, dx, dv * dv), end - i);
    }
    for (int j = 0; j < SUMS; j++) out[j] = vec_sum(sums[j]);
}

static void measure(struct backend *backend, const struct measure_args *a)
{
    const int64_t members = a->particles.x.columns, blocks = block_count(&a->mesh),
                  size = a->mesh.block;
    double *partials =
        a->partials
            ? a->partials
            : backend_scratch(backend, (size_t)(members * blocks * SUMS) * sizeof *partials);
    if (!partials) return;
#pragma omp parallel for num_threads(threads_for(backend, members * a->mesh.particles / 1024))
    for (int64_t task = 0; task < blocks * members; task++) {
        const int64_t b = task / members, member = task % members;
        const int64_t end = min64(a->mesh.particles, (b + 1) * size);
        double *out = partials + (member * blocks + b) * SUMS;
        if (a->mesh.populations.count)
            WITH_DEGREE(a->mesh.degree, measure_span, a, member, b * size, end, out, true);
        else
            WITH_DEGREE(a->mesh.degree, measure_span, a, member, b * size, end, out, false);
    }
    total_partials(partials, blocks, backend->fan_in, a->sums);
}

void ISA(install_full)(struct operations *ops)
{
    ops->load = load;
    ops->push = push;
    ops->measure = measure;
}
