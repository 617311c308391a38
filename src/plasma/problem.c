#include "problem.h"

#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"

/* Processes hold whole blocks, so this many can divide the particles. */
enum { MOST_BLOCKS = 4096 };

struct mesh mesh_create(int cells, int degree, int64_t particles)
{
    int span = 1;
    while (span < cells) span *= 2;
    /* Even with all particles in one cell, a sum stays below 2^63. The entries of a unit vector
     * sum to sqrt(particles) at most. */
    const double bits = ceil(log2((double)particles));
    return (struct mesh){
        .cells = cells,
        .degree = degree,
        .mask = span - 1,
        .stride = (int)max64(span, 64), /* what eight AVX-512 registers hold */
        .particles = particles,
        .total = particles,
        .block = ceil_div(max64(min64(max64(64, particles / 16), 1024),
                                ceil_div(particles, MOST_BLOCKS)),
                          ROW_PADDING) *
                 ROW_PADDING,
        .per_cell = 1.0 / cells,
        .charge = cells / (double)particles,
        .offset_scale = exp2(fmin(38, 62 - bits)),
        .weight_scale = exp2(fmin(50, 62 - ceil(bits / 2))),
    };
}

struct matrix particle_matrix(struct arena *arena, const struct problem *problem, int64_t columns)
{
    struct matrix m = arena_matrix(arena, problem->mesh.particles, columns);
    m.distribution = OVER_PARTICLES;
    return m;
}

void join_particles(const struct problem *problem, struct matrix host)
{
    if (divides_particles(problem))
        all_gather(problem->comm, host, problem->mesh.first, problem->mesh.particles);
}

void download_particles(const struct problem *problem, struct matrix host, struct matrix m)
{
    download_matrix(problem->backend, rows_of(host, problem->mesh.first, m.rows), m);
    join_particles(problem, columns_of(host, 0, m.columns));
}

struct fields fields_create(struct arena *arena, const struct mesh *mesh, int64_t members,
                            int64_t weighting)
{
    struct fields fields;
    fields.moments = arena_backend(arena, members,
                                   (size_t)moments_size(mesh, weighting) * sizeof *fields.moments);
    fields.field = arena_backend(arena, members, (size_t)field_size(mesh) * sizeof *fields.field);
    return fields;
}

struct loader loader_create(struct arena *arena, const struct problem *problem, int64_t capacity)
{
    const int64_t count = capacity * plasma_size(problem->settings->plasma.beam_count);
    struct loader loader = {.problem = problem};
    loader.host = arena_host(arena, count, sizeof(double));
    loader.plasma = arena_backend(arena, count, sizeof(double));
    return loader;
}

static void load_given(const struct problem *problem, struct ensemble members,
                       const int64_t *probes, const double *given, struct matrix out)
{
    struct arena arena = {.backend = problem->backend};
    const int64_t count = probes ? out.columns : out.rows;
    int64_t *particles = arena_host(&arena, probes ? count : 0, sizeof *particles);
    const struct matrix host =
        arena_host_matrix(&arena, probes ? members.count : count, probes ? count : 1);
    if (probes) download(arena.backend, particles, probes, count, sizeof *particles);
    for (int64_t s = 0; s < members.count && arena_ready(&arena); s++) {
        const double *own =
            given + ensemble_number(members, s) * problem->settings->given.particles;
        const double width = ensemble_cell_width(members, s);
        for (int64_t i = 0; i < count; i++)
            host.data[probes ? s + i * host.stride : i] =
                own[probes ? particles[i] : problem->mesh.first + i] / width;
        if (!probes) upload_matrix(arena.backend, columns_of(out, s, 1), host);
    }
    if (probes) upload_matrix(arena.backend, out, host);
    arena_free(&arena);
}

/* A member's seed depends on its number alone, so batches change nothing. */
static void load_independently(struct backend *backend, struct ensemble members,
                               struct load_args all)
{
    for (int64_t s = 0; s < members.count && !backend->failure.status; s++) {
        const struct random_words seed =
            philox(all.seed, STREAM_SEEDS, (uint64_t)ensemble_number(members, s));
        struct load_args one = all;
        one.seed = (uint64_t)seed.word[0] << 32 | seed.word[1];
        one.plasma += s * plasma_size(all.beams);
        one.x = columns_of(all.x, s, 1);
        one.v = columns_of(all.v, s, 1);
        backend->ops.load(backend, &one);
    }
}

void loader_load(const struct loader *loader, struct ensemble members, const int64_t *probes,
                 struct matrix x, struct matrix v)
{
    const struct settings *settings = loader->problem->settings;
    struct backend *backend = loader->problem->backend;
    const int64_t size = plasma_size(settings->plasma.beam_count);
    if (backend->failure.status) return;
    if (settings->plasma.loading == LOADING_GIVEN) {
        load_given(loader->problem, members, probes, settings->given.x, x);
        load_given(loader->problem, members, probes, settings->given.v, v);
        return;
    }
    for (int64_t s = 0; s < members.count; s++)
        ensemble_plasma(members, s, loader->host + s * size);
    upload(backend, loader->plasma, loader->host, members.count * size, sizeof(double));
    struct load_args all = {.mesh = loader->problem->mesh,
                            .plasma = loader->plasma,
                            .beams = settings->plasma.beam_count,
                            .periods = (int)settings->plasma.periods,
                            .random = settings->plasma.loading != LOADING_HAMMERSLEY,
                            .seed = (uint64_t)settings->seed,
                            .probes = probes,
                            .x = x,
                            .v = v};
    if (settings->plasma.loading == LOADING_INDEPENDENT)
        load_independently(backend, members, all);
    else
        RUN_WITH(backend, load, &all);
}
