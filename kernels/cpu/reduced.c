/* Vector kernels for members whose positions are rebuilt, in registers, from the basis. */
#include "counter.h"

/* Members that share one pass over the basis. */
enum { DEPOSIT_GROUP = 32, GATHER_GROUP = 8 };

KERNEL void place_tile(const struct deposit_args *a, struct matrix basis, int64_t member,
                       struct counter *counter, uint32_t *cells, bool usual, int64_t n)
{
    const struct mesh mesh = mesh_known(&a->mesh, usual);
    const uint32_t *waiting = counter_waiting(counter, usual);
    vec y[MAX_RANK];
    broadcast_row(y, a->members.y, member, n);
#pragma GCC unroll 2
    for (int64_t i = 0; i < basis.rows; i += LANES)
        counter_place(counter, &mesh, i, vec_rebuild(basis, NULL, y, i, n), cells, waiting, !usual);
}

KERNEL void place_weighted_tile(const struct deposit_args *a, struct matrix basis, int64_t first,
                                int64_t member, struct counter *counter, uint32_t *cells, int64_t n)
{
    const struct mesh mesh = a->mesh;
    vec y[MAX_RANK];
    broadcast_row(y, a->members.y, member, n);
    for (int64_t i = 0; i < basis.rows; i += LANES)
        weighted_place(counter, &mesh, i,
                       vec_rebuild(basis, mesh.populations.stretch + first, y, i, n),
                       vec_load(mesh.populations.charges + first + i), cells, mesh.degree > 1);
}

static void deposit_burst(const struct deposit_args *a, int64_t member, int64_t burst,
                          struct counter *counter, uint64_t *moments)
{
    const struct mesh mesh = a->mesh;
    const int64_t end = min64(mesh.particles, (burst + 1) * BURST);
    const bool usual = mesh.degree == 1 && is_usual(&mesh);
    uint32_t cells[TILE];
    for (int64_t first = burst * BURST; first < end; first += TILE) {
        const struct matrix basis = rows_of(a->members.basis, first, min64(TILE, end - first));
        const double *charges = from_particle(mesh.populations.charges, first);
        if (charges) {
            WITH_RANK(basis.columns, place_weighted_tile, a, basis, first, member, counter, cells);
            weighted_add(counter, &mesh, moments, cells, charges, basis.rows, mesh.degree);
        } else {
            if (usual)
                WITH_RANK(basis.columns, place_tile, a, basis, member, counter, cells, true);
            else
                WITH_RANK(basis.columns, place_tile, a, basis, member, counter, cells, false);
            counter_add(counter, &mesh, moments, cells, basis.rows, usual, mesh.degree);
        }
        for (int64_t k = 0; a->by_basis && k < basis.columns; k++) {
            double factors[TILE];
            for (int64_t i = 0; charges && i < basis.rows; i += LANES)
                vec_store(factors + i, vec_load(charges + i) *
                                           vec_load(mesh.populations.stretch + first + i) *
                                           vec_load(&AT(basis, i, k)));
            for (int j = 0; j < mesh.degree; j++)
                counter_add_row(counter, moments + (int64_t)basis_row(&mesh, k, j) * mesh.stride,
                                cells, basis.rows, mesh.basis_scale,
                                charges ? factors : &AT(basis, 0, k), j);
        }
    }
    if (mesh.populations.count)
        weighted_flush(counter, &mesh, moments);
    else
        counter_finish(counter, &mesh, moments);
}

static void deposit(struct backend *backend, const struct deposit_args *a)
{
    const int64_t members = a->members.y.rows, bursts = ceil_div(a->mesh.particles, BURST);
    const int64_t words = deposit_moments_size(a), pitch = min64(members, DEPOSIT_GROUP) * words;
    uint64_t *moments =
        backend_scratch(backend, (size_t)(backend->threads * pitch) * sizeof *moments);
    if (!moments) return;
#pragma omp parallel num_threads(threads_for(backend, members * a->mesh.particles / BURST))
    {
        uint64_t *own = moments + omp_get_thread_num() * pitch;
        struct counter counter;
        counter_start(&counter);
        for (int64_t first = 0; first < members; first += DEPOSIT_GROUP) {
            const int64_t group = min64(DEPOSIT_GROUP, members - first);
            memset(own, 0, (size_t)(group * words) * sizeof *own);
#pragma omp for schedule(static)
            for (int64_t task = 0; task < bursts * group; task++)
                if (is_live(a->members.live, first + task % group))
                    deposit_burst(a, first + task % group, task / group, &counter,
                                  own + task % group * words);
#pragma omp for schedule(static)
            for (int64_t s = first; s < first + group; s++)
                if (is_live(a->members.live, s))
                    merge_and_solve(&a->mesh, moments + (s - first) * words, omp_get_num_threads(),
                                    pitch, words,
                                    fields_at(&a->mesh, a->out, s, words, a->members.live));
        }
    }
}

/* Leaves the offsets in `out`, which a field of degree 1 on the usual mesh does without. */
KERNEL void locate_tile(const struct gather_args *a, struct matrix basis, const double *stretch,
                        int64_t member, uint32_t *cells, double *out, bool usual, int64_t n)
{
    const struct mesh mesh = mesh_known(&a->mesh, usual);
    vec y[MAX_RANK];
    broadcast_row(y, a->members.y, member, n);
#pragma GCC unroll 2
    for (int64_t i = 0; i < basis.rows; i += LANES) {
        const vec offset = vec_locate(&mesh, vec_rebuild(basis, stretch, y, i, n), cells + i);
        if (!usual) vec_store(out + i, offset);
    }
}

KERNEL void read_tile(const struct gather_args *a, int64_t member, const uint32_t *cells, double *e,
                      int64_t count, int degree)
{
    struct table field;
    table_open(&field, &a->mesh, a->field + member * field_size(&a->mesh), degree);
#pragma GCC unroll 4
    for (int64_t i = 0; i < count; i += LANES)
        vec_store(e + i,
                  table_read(&field, degree, cells + i, degree > 1 ? vec_load(e + i) : splat(0)));
}

/* Members first...first + force.rows, at the particles from `row` on. */
static void gather_tile(const struct gather_args *a, int64_t row, int64_t count, int64_t first,
                        struct matrix force)
{
    double values[GATHER_GROUP * TILE] __attribute__((aligned(64)));
    const struct matrix e = {values, count, TILE, force.rows, REPLICATED};
    const struct matrix basis = rows_of(a->members.basis, row, count);
    const double *stretch = from_particle(a->mesh.populations.stretch, row);
    for (int64_t j = 0; j < e.columns; j++) {
        uint32_t cells[TILE];
        if (!is_live(a->members.live, first + j)) {
            memset(&AT(e, 0, j), 0, TILE * sizeof(double));
            continue;
        }
        if (!stretch && a->mesh.degree == 1 && is_usual(&a->mesh))
            WITH_RANK(basis.columns, locate_tile, a, basis, NULL, first + j, cells, NULL, true);
        else
            WITH_RANK(basis.columns, locate_tile, a, basis, stretch, first + j, cells, &AT(e, 0, j),
                      false);
        WITH_DEGREE(a->mesh.degree, read_tile, a, first + j, cells, &AT(e, 0, j), count);
        for (int64_t i = 0; stretch && i < count; i += LANES)
            vec_store(&AT(e, i, j),
                      vec_load(&AT(e, i, j)) * (vec_load(a->mesh.populations.charges + row + i) *
                                                vec_load(stretch + i)));
    }
    if (a->force.data) ISA(add_products)(e, basis, force);
    if (a->rate.data) ISA(combine_rows)
    (&(struct combine_args){.in = e,
                            .factor = rows_of(a->weights, first, e.columns),
                            .out = rows_of(a->rate, row, count),
                            .scale = 1,
                            .add = first > 0});
}

/* Members first...first + count. The overlap is formed with the last of them, still in cache. */
static void gather_members(struct backend *backend, const struct gather_args *a, int64_t first,
                           int64_t count)
{
    const struct blocks blocks = blocks_of(a->mesh.particles);
    const struct matrix force = rows_of(a->force, first, count);
    const bool last = a->rate.data && first + count == a->members.y.rows;
    const int64_t size = blocks.count * (partial_size(force) + partial_size(a->overlap));
    double *forces = backend_scratch(backend, (size_t)size * sizeof *forces);
    if (!forces) return;
    double *overlaps = forces + blocks.count * partial_size(force);
#pragma omp parallel for schedule(static) num_threads(threads_for(backend, blocks.count))
    for (int64_t b = 0; b < blocks.count; b++) {
        const struct matrix own_force = partial_start(forces, force, b);
        const struct matrix overlap = partial_start(overlaps, a->overlap, b);
        for (int64_t row = b * blocks.size; row < block_end(blocks, b); row += TILE) {
            const int64_t rows = min64(TILE, blocks.rows - row);
            for (int64_t s = 0; s < count; s += GATHER_GROUP)
                gather_tile(a, row, rows, first + s,
                            rows_of(own_force, s, min64(GATHER_GROUP, count - s)));
            if (last) ISA(add_products)
            (rows_of(a->frame, row, rows), rows_of(a->rate, row, rows), overlap);
        }
    }
    if (force.data) ISA(sum_partials)(force, forces, blocks.count);
    if (last) ISA(sum_partials)(a->overlap, overlaps, blocks.count);
}

static void gather(struct backend *backend, const struct gather_args *a)
{
    enum { BATCH = 16 * GATHER_GROUP }; /* bounds the partial sums, and the fields in the cache */
    for (int64_t first = 0; first < a->members.y.rows; first += BATCH)
        gather_members(backend, a, first, min64(BATCH, a->members.y.rows - first));
}

void ISA(install_reduced)(struct operations *ops)
{
    ops->deposit = deposit;
    ops->gather = gather;
}
