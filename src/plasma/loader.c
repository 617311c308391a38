#include "loader.h"

#include "shared/philox.h"

struct loader loader_create(struct arena *arena, const struct problem *problem, int64_t capacity)
{
    const int64_t beams = capacity * problem->plasma->populations->beam_count;
    struct loader loader = {.problem = problem};
    loader.host_amplitudes = arena_host(arena, capacity, sizeof(double));
    loader.amplitudes = arena_backend(arena, capacity, sizeof(double));
    loader.host_beams = arena_host(arena, beams, sizeof *loader.beams);
    loader.beams = arena_backend(arena, beams, sizeof *loader.beams);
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
        const double *own = given + ensemble_number(members, s) * problem->plasma->given.particles;
        const double width = grid_cell_width(&problem->plasma->grid, members, s);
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
        one.amplitudes += s;
        one.beams += s * all.beam_count;
        one.x = columns_of(all.x, s, 1);
        one.v = columns_of(all.v, s, 1);
        backend->ops.load(backend, &one);
    }
}

void load_particles(const struct loader *loader, struct ensemble members, const int64_t *probes,
                    struct matrix x, struct matrix v)
{
    const struct plasma *plasma = loader->problem->plasma;
    const struct population *population = plasma->populations;
    struct backend *backend = loader->problem->backend;
    if (backend->failure.status) return;
    if (plasma->loading == LOADING_GIVEN) {
        load_given(loader->problem, members, probes, plasma->given.x, x);
        load_given(loader->problem, members, probes, plasma->given.v, v);
        return;
    }
    for (int64_t s = 0; s < members.count; s++) {
        loader->host_amplitudes[s] = quantity_of(population->amplitude, members, s);
        population_beams(population, members, s, grid_cell_width(&plasma->grid, members, s),
                         loader->host_beams + s * population->beam_count);
    }
    upload(backend, loader->amplitudes, loader->host_amplitudes, members.count, sizeof(double));
    upload(backend, loader->beams, loader->host_beams, members.count * population->beam_count,
           sizeof *loader->beams);
    const struct load_args all = {loader->problem->mesh,
                                  loader->amplitudes,
                                  loader->beams,
                                  population->beam_count,
                                  .periods = (int)plasma->grid.periods,
                                  .random = plasma->loading != LOADING_HAMMERSLEY,
                                  .seed = (uint64_t)members.design->seed,
                                  .probes = probes,
                                  .x = x,
                                  .v = v};
    if (plasma->loading == LOADING_INDEPENDENT)
        load_independently(backend, members, all);
    else
        RUN_WITH(backend, load, &all);
}
