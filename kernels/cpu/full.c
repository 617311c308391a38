/* Vector kernels for members that are held in full. */
#include "counter.h"

/* Some particles of one member. Their cells are kept from one step's deposit for the next kick. */
struct span {
    double *x, *v;
    uint32_t *cells;
    int64_t count;
    struct fields fields;
    int64_t first; /* among the particles of this process; it begins a block of the sums */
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

KERNEL void add_to_sums(vec *sums, vec mass, vec x, vec v)
{
    sums[SUM_V] += mass * v;
    sums[SUM_VV] = vec_fma(mass * v, v, sums[SUM_VV]);
    sums[SUM_XX] = vec_fma(mass * x, x, sums[SUM_XX]);
}

/* Where one thread's step puts its results. */
struct step {
    struct counter *counter;
    uint64_t *moments;
    double *partials; /* of the sums before the step, if they are wanted */
    bool located;     /* the span has its cells */
    bool backwards;   /* begins with the particles that the last step left in the cache */
};

KERNEL void move_sums(vec *sums, double *partials)
{
    for (int j = 0; j < SUMS; j++) {
        partials[j] = vec_sum(sums[j]);
        sums[j] = splat(0);
    }
}

/* Kick, drift and the next deposit in one pass. A lone step needs the cells of only two tiles at a
 * time.
 */
KERNEL void step_span(const struct trace_args *a, struct span span, struct step out, bool measuring,
                      bool weighted, bool usual, int degree)
{
    const struct mesh mesh = mesh_known(&a->push.mesh, usual);
    const vec kick = splat(-a->push.kick), drift = splat(a->push.drift), lag = splat(-a->lag);
    struct counter *counter = out.counter;
    struct tile_couplings own;
    double charges[TILE];
    struct table field;
    vec sums[SUMS] = {0};
    table_open(&field, &mesh, span.fields.field, degree);
    memset(out.moments, 0, (size_t)moments_size(&mesh, 0) * sizeof *out.moments);
    const int64_t block = measuring ? mesh.block : BURST, blocks = ceil_div(span.count, block);
    int64_t begun = 0;                /* blocks */
    int64_t first = 0, block_end = 0; /* of the next tile, and of its block */
    int64_t packed = 0;               /* particles in the counter since its last flush */
    /* This is one loop over the tiles of all blocks, since nested ones compile to slower code. */
    for (int64_t count; begun < blocks || first < block_end; first += count) {
        if (first == block_end) {
            first = block * (out.backwards ? blocks - 1 - begun : begun);
            block_end = min64(span.count, first + block);
            begun++;
        }
        count = min64(TILE, block_end - first);
        double *xs = span.x + first, *vs = span.v + first;
        uint32_t *cells = span.cells + (a->push.steps * a->intervals > 1 ? first : first & TILE);
        for (int64_t i = 0; !out.located && i < count; i += LANES)
            vec_locate(&mesh, vec_load(xs + i), cells + i);
        if (weighted) couple_tile(&own, &mesh, span.couplings, span.first + first, count, 0, 0);
        const double *weights = weighted ? mesh.populations.weights + span.first + first : NULL;
        const int64_t mask = weighted ? own.mask : 0;
        const uint32_t *waiting = counter_waiting(counter, usual && !weighted);
#pragma GCC unroll 2
        for (int64_t i = 0; i < count; i += LANES) {
            vec x = vec_load(xs + i), v = vec_load(vs + i);
            const vec e = table_read(&field, degree, cells + i, degree > 1 ? x - vec_floor(x) : x),
                      response = weighted ? vec_load(own.response + (i & mask)) : splat(1);
            if (measuring)
                add_to_sums(
                    sums,
                    weighted ? vec_head(vec_load(own.mass + (i & mask)) * vec_load(weights + i),
                                        count - i)
                             : splat(1),
                    vec_head(x, count - i), vec_head(vec_fma(lag * response, e, v), count - i));
            v = vec_fma(kick * response, e, v);
            x = vec_fma(drift, v, x);
            vec_store(vs + i, v);
            vec_store(xs + i, x);
            if (weighted) {
                const vec charge = vec_load(own.charge + (i & mask)) * vec_load(weights + i);
                if (degree > 1) vec_store(charges + i, charge);
                weighted_place(counter, &mesh, i, x, charge, cells, degree > 1);
            } else {
                counter_place(counter, &mesh, i, x, cells, waiting, degree > 1);
            }
        }
        if (measuring && first + count == block_end)
            move_sums(sums, out.partials + (span.first + first) / block * SUMS);
        if (weighted) {
            weighted_add(counter, &mesh, out.moments, cells, charges, count, degree);
            continue;
        }
        counter_add(counter, &mesh, out.moments, cells, count, usual, degree);
        packed += count;
        if (packed + TILE <= BURST) continue;
        counter_flush(counter, &mesh, out.moments);
        packed = 0;
    }
    if (weighted)
        weighted_flush(counter, &mesh, out.moments);
    else
        counter_finish(counter, &mesh, out.moments);
}

KERNEL void step_kind(const struct trace_args *a, struct span span, struct step out, bool measuring,
                      bool weighted)
{
    if (a->push.mesh.degree == 1 && is_usual(&a->push.mesh))
        step_span(a, span, out, measuring, weighted, true, 1);
    else
        WITH_DEGREE(a->push.mesh.degree, step_span, a, span, out, measuring, weighted, false);
}

static void step(const struct trace_args *a, struct span span, struct step out)
{
    if (span.couplings && out.partials)
        step_kind(a, span, out, true, true);
    else if (span.couplings)
        step_kind(a, span, out, false, true);
    else if (out.partials)
        step_kind(a, span, out, true, false);
    else
        step_kind(a, span, out, false, false);
}

/* The row of the trace that the k-th step measures for the member, before it moves; or -1. */
static int64_t traced_row(const struct trace_args *a, int64_t member, int64_t k)
{
    return k && k % a->push.steps == 0
               ? (k / a->push.steps - 1) * a->push.particles.x.columns + member
               : -1;
}

static void keep_row(const struct trace_args *a, int64_t row, const double *field,
                     const double *partials)
{
    const struct mesh *mesh = &a->push.mesh;
    memcpy(a->fields + row * field_size(mesh), field, (size_t)field_size(mesh) * sizeof *field);
    total_partials(partials, block_count(mesh), 0, rows_of(a->sums, row, 1));
}

/* One thread takes a member through all the steps while it is in the cache. */
static void push_alone(const struct trace_args *a, int64_t member, uint32_t *cells,
                       double *partials, struct counter *counter)
{
    struct span span = span_open(&a->push, member, 0, a->push.mesh.particles, cells);
    for (int64_t k = 0; k < a->push.steps * a->intervals; k++) {
        const int64_t row = traced_row(a, member, k);
        step(a, span,
             (struct step){counter, span.fields.moments, row < 0 ? NULL : partials, k > 0, k % 2});
        if (row >= 0) keep_row(a, row, span.fields.field, partials);
        solve_field(&a->push.mesh, span.fields);
        span.fields.drive = drive_from(span.fields.drive, 0, 1);
    }
}

/* The workspace of a push. What threads pass to each other is there twice, for even and odd steps.
 */
struct workspace {
    int64_t words, partial_count, pitch;
    uint64_t *moments; /* twice for each thread, and then each one's sum of those */
    double *fields;    /* for each thread */
    double *partials;  /* for each thread, and at least twice */
    uint32_t *cells;
};

/* All threads share a member's particles. Each solves for the field by itself, which takes less
 * time than a second wait for the others. */
static void push_together(const struct trace_args *a, int64_t member, const struct workspace *w,
                          struct counter *counter)
{
    const struct mesh *mesh = &a->push.mesh;
    const int64_t threads = omp_get_num_threads(), thread = omp_get_thread_num(),
                  blocks = block_count(mesh);
    struct span span =
        span_open(&a->push, member, blocks * thread / threads * mesh->block,
                  min64(mesh->particles, blocks * (thread + 1) / threads * mesh->block), w->cells);
    const struct fields shared = span.fields;
    span.fields.moments = w->moments + (2 * threads + thread) * w->words;
    span.fields.field = w->fields + thread * field_size(mesh);
    memcpy(span.fields.field, shared.field, (size_t)field_size(mesh) * sizeof(double));
    for (int64_t k = 0; k < a->push.steps * a->intervals; k++) {
        const int64_t row = traced_row(a, member, k);
        uint64_t *moments = w->moments + k % 2 * threads * w->words;
        double *partials = w->partials + k % 2 * w->partial_count;
        step(a, span,
             (struct step){counter, moments + thread * w->words, row < 0 ? NULL : partials, k > 0,
                           k % 2});
#pragma omp barrier
        if (row >= 0 && thread == 0) keep_row(a, row, span.fields.field, partials);
        merge_and_solve(mesh, moments, (int)threads, w->words, w->words, span.fields);
        span.fields.drive = drive_from(span.fields.drive, 0, 1);
    }
    if (thread == 0) {
        memcpy(shared.moments, span.fields.moments, (size_t)w->words * sizeof *shared.moments);
        memcpy(shared.field, span.fields.field, (size_t)field_size(mesh) * sizeof(double));
    }
#pragma omp barrier
}

static void trace(struct backend *backend, const struct trace_args *a)
{
    const struct mesh *mesh = &a->push.mesh;
    const int64_t members = a->push.particles.x.columns, threads = backend_threads(backend);
    const bool worth_sharing = mesh->particles >= threads * max64(BURST, 2 * mesh->block);
    const int64_t alone = worth_sharing ? members - members % threads : members;
    struct workspace w = {moments_size(mesh, 0), block_count(mesh) * SUMS,
                          .pitch = ceil_div(mesh->particles, TILE) * TILE};
    const int64_t shared = alone < members ? threads : 0, moments = 3 * shared * w.words,
                  fields = shared * field_size(mesh),
                  partials = max64(2, threads) * w.partial_count;
    w.moments =
        backend_scratch(backend, (size_t)(moments + fields + partials) * sizeof(double) +
                                     (size_t)((alone ? threads : 1) * w.pitch) * sizeof *w.cells);
    if (!w.moments || !a->push.steps) return;
    w.fields = (double *)(w.moments + moments);
    w.partials = w.fields + fields;
    w.cells = (uint32_t *)(w.partials + partials);
#pragma omp parallel num_threads(members + worth_sharing > 1 ? (int)threads : 1)
    {
        const int64_t thread = omp_get_thread_num();
        struct counter counter;
        counter_start(&counter);
#pragma omp for schedule(dynamic)
        for (int64_t s = 0; s < alone; s++)
            push_alone(a, s, w.cells + thread * w.pitch, w.partials + thread * w.partial_count,
                       &counter);
        for (int64_t s = alone; s < members; s++) push_together(a, s, &w, &counter);
    }
}

static void push(struct backend *backend, const struct push_args *a)
{
    trace(backend, &(struct trace_args){*a, .intervals = 1});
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
        add_to_sums(sums, mass, x, v);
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
    ops->push = push;
    ops->trace = trace;
    ops->measure = measure;
}
