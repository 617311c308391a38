#include "distributions.h"

#include "populations.h"

/* The bins are sums of integers, in which a whole species is this many. So they have the same bits
 * however the processes divide the particles. */
#define WHOLE_SPECIES 0x1p61

struct binning binning_create(struct arena *arena, const struct problem *problem)
{
    struct binning b = {.arena = arena, .problem = problem};
    if (problem->fields->bins.count || has_state_columns(problem->columns)) binning_state(&b);
    return b;
}

struct matrix binning_state(struct binning *b)
{
    const struct mesh *mesh = mesh_of(b->problem);
    if (b->state.columns) return b->state;
    b->state = state_matrix(b->arena, b->problem, 2);
    b->host = arena_host_matrix(b->arena, mesh->particles, 2);
    if (!arena_ready(b->arena)) return b->state;
    for (int64_t i = 0; i < mesh->particles; i++) AT(b->host, i, 1) = 1;
    if (mesh->populations.count)
        download(b->problem->backend, &AT(b->host, 0, 1), mesh->populations.weights,
                 mesh->particles, sizeof(double));
    return b->state;
}

/* Adds a population that has this share of its species. */
static void count_population(const struct binning *b, double width, struct population population,
                             double share, struct bins bins, int64_t *counts)
{
    const double per_speed = (double)bins.count / (bins.high - bins.low),
                 unit = WHOLE_SPECIES * share / (double)population.count;
    const int64_t first = population.first - mesh_of(b->problem)->first;
    for (int64_t i = max64(0, first); i < min64(b->host.rows, first + population.count); i++) {
        const double place = (width * AT(b->host, i, 0) - bins.low) * per_speed;
        const int64_t bin = (int64_t)fmin(fmax(place, 0), (double)bins.count - 1);
        counts[bin] += (int64_t)(unit * AT(b->host, i, 1));
    }
}

void bin_velocities(const struct binning *b, int64_t member, struct bins bins, double *values)
{
    const struct problem *problem = b->problem;
    const struct pic *pic = pic_of(problem);
    const double width = cell_width(problem, member),
                 bin = (bins.high - bins.low) / (double)bins.count;
    struct arena arena = {.backend = problem->backend};
    double densities[MAX_ALL_BEAMS];
    download_matrix(problem->backend, b->host, columns_of(b->state, 1, 1));
    find_couplings(problem, problem->ensemble, member, densities, NULL);
    for (int k = 0; k < problem->plasma->species_count; k++) {
        const double density =
            expression_of(problem->plasma->species[k].density, problem->ensemble, member);
        int64_t *counts = arena_host(&arena, bins.count, sizeof *counts);
        if (!arena_ready(&arena)) break;
        for (int j = 0; density > 0 && j < pic->population_count; j++)
            if (pic->populations[j].species == k)
                count_population(b, width, pic->populations[j], densities[j] / density, bins,
                                 counts);
        if (divides_states(problem)) all_reduce(problem->comm, ADD_WORDS, counts, bins.count);
        for (int64_t i = 0; i < bins.count; i++)
            *values++ = density * (double)counts[i] / WHOLE_SPECIES / bin;
    }
    arena_free(&arena);
}
