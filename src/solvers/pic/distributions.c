#include "distributions.h"

#include "shared/pic/mesh.h"

/* The bins are sums of integers, in which a whole species is this many. So they have the same bits
 * however the processes divide the particles. */
#define WHOLE_SPECIES 0x1p61

struct portrayer portrayer_create(struct arena *arena, const struct problem *problem)
{
    const struct mesh *mesh = &problem->mesh;
    struct portrayer p = {.field = arena_host_matrix(arena, field_size(mesh), 2)};
    if (!problem->portraits->bins) return p;
    p.state = particle_matrix(arena, problem, 2);
    p.host = arena_host_matrix(arena, mesh->particles, 2);
    p.counts = arena_host(arena, problem->portraits->bins, sizeof *p.counts);
    if (!arena_ready(arena)) return p;
    for (int64_t i = 0; i < mesh->particles; i++) AT(p.host, i, 1) = 1;
    if (mesh->populations.count)
        download(problem->backend, &AT(p.host, 0, 1), mesh->populations.weights, mesh->particles,
                 sizeof(double));
    return p;
}

void portray_field(const struct portrayer *p, const struct problem *problem, int64_t member,
                   double *portrait)
{
    const double width = cell_width(problem, member);
    for (int64_t i = 0; i < field_points(&problem->plasma->grid); i++)
        portrait[i] = width * field_at(&problem->mesh, p->field.data,
                                       ((double)i + 0.5) / problem->mesh.degree);
}

/* Adds a population that has this share of its species. The two end bins take all beyond them. */
static void count_population(const struct portrayer *p, const struct problem *problem, double width,
                             struct population population, double share)
{
    const struct portraits *range = problem->portraits;
    const double bins = (double)range->bins, per_speed = bins / (range->high - range->low),
                 unit = WHOLE_SPECIES * share / (double)population.count;
    const int64_t first = population.first - problem->mesh.first;
    for (int64_t i = max64(0, first); i < min64(p->host.rows, first + population.count); i++) {
        const double place = (width * AT(p->host, i, 0) - range->low) * per_speed;
        p->counts[place >= bins ? range->bins - 1
                  : place > 0   ? (int64_t)place
                                : 0] += (int64_t)(unit * AT(p->host, i, 1));
    }
}

void portray_velocities(const struct portrayer *p, const struct problem *problem, int64_t member,
                        double *portrait)
{
    const struct plasma *plasma = problem->plasma;
    const struct portraits *range = problem->portraits;
    const double width = cell_width(problem, member),
                 bin = (range->high - range->low) / (double)range->bins;
    double densities[MAX_POPULATIONS], *distribution = portrait + field_points(&plasma->grid);
    download_matrix(problem->backend, p->host, columns_of(p->state, 1, 1));
    plasma_couplings(plasma, problem->ensemble, member, densities, NULL);
    for (int k = 0; k < plasma->species_count; k++) {
        const double density = expression_of(plasma->species[k].density, problem->ensemble, member);
        memset(p->counts, 0, (size_t)range->bins * sizeof *p->counts);
        if (!plasma->population_count)
            count_population(p, problem, width, (struct population){.count = plasma->particles}, 1);
        for (int j = 0; density > 0 && j < plasma->population_count; j++)
            if (plasma->populations[j].species == k)
                count_population(p, problem, width, plasma->populations[j], densities[j] / density);
        if (divides_particles(problem))
            all_reduce(problem->comm, ADD_WORDS, p->counts, range->bins);
        for (int64_t b = 0; b < range->bins; b++)
            *distribution++ = density * (double)p->counts[b] / WHOLE_SPECIES / bin;
    }
}

struct spelling part_name(const struct columns *columns, int64_t part)
{
    struct spelling name = {"field"};
    if (part) snprintf(name.text, sizeof name.text, "distribution_%s", columns->names[part - 1]);
    return name;
}

int64_t part_find(const struct portraits *p, const struct columns *columns, const char *name)
{
    for (int64_t part = 0; part < part_count(p, columns); part++)
        if (strcmp(name, part_name(columns, part).text) == 0) return part;
    return -1;
}
