#include "loader.h"

#include "plasma/shape.h"
#include "shared/philox.h"

/* Between so many particles, the caller hears of progress. */
enum { LOADED_AT_ONCE = 1 << 22 };

struct loader loader_create(struct arena *arena, const struct problem *problem, int64_t capacity)
{
    const struct plasma *plasma = problem->plasma;
    const int64_t beams = capacity * max64(1, plasma->species->beam_count);
    struct loader loader = {.problem = problem};
    loader.host_amplitudes = arena_host(arena, capacity, sizeof(double));
    loader.amplitudes = arena_backend(arena, capacity, sizeof(double));
    loader.host_beams = arena_host(arena, beams, sizeof *loader.beams);
    loader.beams = arena_backend(arena, beams, sizeof *loader.beams);
    if (loads_mixture(pic_of(problem))) return loader;
    int64_t ripples = 1;
    for (int k = 0; k < plasma->species_count; k++)
        ripples = max64(ripples, plasma->species[k].perturbation_count);
    loader.host_ripples = arena_host(arena, capacity * ripples, sizeof *loader.ripples);
    loader.ripples = arena_backend(arena, capacity * ripples, sizeof *loader.ripples);
    loader.host_shape = arena_host(arena, SHAPE_DOUBLES, sizeof(double));
    loader.shape = arena_backend(arena, SHAPE_DOUBLES, sizeof(double));
    return loader;
}

/* A given particle's position or velocity. The species follow each other. */
static double given_value(const struct species *species, int64_t member, int64_t particle,
                          bool velocity)
{
    for (; particle >= species->given.particles; species++) particle -= species->given.particles;
    const struct given *given = &species->given;
    return (velocity ? given->v
                     : given->x)[(given->members > 1 ? member : 0) * given->particles + particle];
}

static void load_given(const struct problem *problem, struct ensemble members,
                       const int64_t *probes, bool velocity, struct matrix out)
{
    struct arena arena = {.backend = problem->backend};
    const int64_t count = probes ? out.columns : out.rows;
    int64_t *particles = arena_host(&arena, probes ? count : 0, sizeof *particles);
    const struct matrix host =
        arena_host_matrix(&arena, probes ? members.count : count, probes ? count : 1);
    if (probes) download(arena.backend, particles, probes, count, sizeof *particles);
    for (int64_t s = 0; s < members.count &&
                        work_goes_on(arena.backend, "loading", (double)s / (double)members.count);
         s++) {
        const double width = box_cell_width(&problem->plasma->box, members, s);
        for (int64_t i = 0; i < count; i++)
            host.data[probes ? s + i * host.stride : i] =
                given_value(problem->plasma->species, ensemble_number(members, s),
                            probes ? particles[i] : mesh_of(problem)->first + i, velocity) /
                width;
        if (!probes) upload_matrix(arena.backend, columns_of(out, s, 1), host);
    }
    if (probes) upload_matrix(arena.backend, out, host);
    arena_free(&arena);
}

/* Loads whole members a part of their particles at a time. */
static void load_in_parts(struct backend *backend, struct load_args args, double done, double share)
{
    const struct load_args whole = args;
    for (int64_t row = 0; row < whole.x.rows; row += LOADED_AT_ONCE) {
        if (!work_goes_on(backend, "loading", done + share * (double)row / (double)whole.x.rows))
            return;
        args.mesh.first = whole.mesh.first + row;
        args.mesh.particles = min64(LOADED_AT_ONCE, whole.x.rows - row);
        args.x = rows_of(whole.x, row, args.mesh.particles);
        args.v = rows_of(whole.v, row, args.mesh.particles);
        RUN_WITH(backend, load, &args);
    }
}

/* Runs the load operation for the members first...first + count of `all`. */
static void load_members_of(const struct loader *loader, struct ensemble members,
                            struct load_args all, int64_t first, int64_t count)
{
    /* A member's own seed depends on its number alone, so batches change nothing. */
    const bool independent = loader->problem->discretisation->is_independent;
    struct backend *backend = loader->problem->backend;
    const int64_t most = independent  ? 1
                         : all.probes ? count
                                      : ceil_div(4 * (int64_t)LOADED_AT_ONCE, all.mesh.particles);
    for (int64_t s = first; s < first + count; s += most) {
        const int64_t part = min64(most, first + count - s);
        const struct random_words seed =
            philox(all.seed, STREAM_SEEDS, (uint64_t)ensemble_number(members, s));
        struct load_args some = all;
        if (independent) some.seed = (uint64_t)seed.word[0] << 32 | seed.word[1];
        some.amplitudes += s;
        some.beams += s * all.beam_count;
        if (all.population.ripples) some.population.ripples += s * all.population.ripple_count;
        some.x = (all.probes ? rows_of : columns_of)(all.x, s, part);
        some.v = (all.probes ? rows_of : columns_of)(all.v, s, part);
        if (all.probes)
            RUN_WITH(backend, load, &some);
        else
            load_in_parts(backend, some, (double)s / (double)members.count,
                          (double)part / (double)members.count);
    }
}

static void load_mixture(const struct loader *loader, struct ensemble members, struct load_args all)
{
    const struct plasma *plasma = loader->problem->plasma;
    struct backend *backend = loader->problem->backend;
    all.beam_count = plasma->species->beam_count;
    for (int64_t s = 0; s < members.count; s++) {
        loader->host_amplitudes[s] =
            expression_of(plasma->species->perturbations->amplitude, members, s);
        species_beams(plasma->species, members, s, box_cell_width(&plasma->box, members, s),
                      loader->host_beams + s * all.beam_count);
    }
    upload(backend, loader->amplitudes, loader->host_amplitudes, members.count, sizeof(double));
    upload(backend, loader->beams, loader->host_beams, members.count * all.beam_count,
           sizeof *loader->beams);
    load_members_of(loader, members, all, 0, members.count);
}

static void load_population(const struct loader *loader, struct ensemble members,
                            struct load_args all, const struct population *population)
{
    const struct plasma *plasma = loader->problem->plasma;
    const struct species *species = &plasma->species[population->species];
    const struct beam *beam = &species->beams[population->beam];
    struct backend *backend = loader->problem->backend;
    int ripples = 0;
    for (int64_t s = 0; s < members.count; s++) {
        const double width = box_cell_width(&plasma->box, members, s);
        struct maxwellian beams[MAX_BEAMS];
        species_beams(species, members, s, width, beams);
        loader->host_beams[s] = beams[population->beam];
        ripples = beam_ripples(species, population->beam, members, s, width,
                               loader->host_ripples + s * ripples);
    }
    upload(backend, loader->beams, loader->host_beams, members.count, sizeof *loader->beams);
    if (ripples)
        upload(backend, loader->ripples, loader->host_ripples, members.count * ripples,
               sizeof *loader->ripples);
    all.beam_count = 1;
    all.population = (struct population_start){
        population->first, population->count, pic_of(loader->problem)->loading == LOADING_LATTICE,
        ripples,           loader->ripples,   beam->shape.kind == KEYWORD ? NULL : loader->shape,
        beam->cutoff};
    /* Neighbouring members that have the same shape share its table. */
    for (int64_t first = 0, end = 0; first < members.count; first = end) {
        while (end < members.count && shape_is_shared(beam, members, first, end)) end++;
        if (all.population.shape) {
            shape_tabulate(beam, members, first, loader->host_shape);
            upload(backend, loader->shape, loader->host_shape, SHAPE_DOUBLES, sizeof(double));
        }
        load_members_of(loader, members, all, first, end - first);
    }
}

void load_particles(const struct loader *loader, struct ensemble members, const int64_t *probes,
                    struct matrix x, struct matrix v)
{
    const struct plasma *plasma = loader->problem->plasma;
    const struct pic *pic = pic_of(loader->problem);
    const struct load_args all = {*mesh_of(loader->problem),
                                  loader->amplitudes,
                                  loader->beams,
                                  .periods = (int)plasma->box.periods,
                                  .random = pic->loading == LOADING_RANDOM ||
                                            pic->loading == LOADING_INDEPENDENT,
                                  .seed = (uint64_t)members.design->seed,
                                  .probes = probes,
                                  .x = x,
                                  .v = v};
    if (loader->problem->backend->failure.status) return;
    if (plasma->is_given) {
        load_given(loader->problem, members, probes, false, x);
        load_given(loader->problem, members, probes, true, v);
    } else if (loads_mixture(pic)) {
        load_mixture(loader, members, all);
    } else {
        for (int p = 0; p < pic->population_count; p++)
            load_population(loader, members, all, &pic->populations[p]);
    }
}
