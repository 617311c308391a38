#include "populations.h"

#include "shared/pic/loading.h"

#include <float.h>

void find_couplings(const struct problem *problem, struct ensemble members, int64_t member,
                    double *densities, struct coupling *couplings)
{
    const struct pic *pic = pic_of(problem);
    struct maxwellian beams[MAX_BEAMS] = {{0}};
    for (int p = 0; p < pic->population_count; p++) {
        const struct population *own = &pic->populations[p];
        const struct species *s = &problem->plasma->species[own->species];
        if (own->beam == 0) species_beams(s, members, member, 1, beams);
        const double fraction = own->beam == ALL ? 1 : beams[own->beam].fraction;
        const double density = expression_of(s->density, members, member) * fraction;
        const double share = density * (double)pic->mesh.total / (double)own->count;
        const double charge = -expression_of(s->charge, members, member),
                     mass = expression_of(s->mass, members, member);
        if (densities) densities[p] = density;
        if (couplings)
            couplings[p] = (struct coupling){charge * share, mass * share, charge / mass};
    }
}

/* What the reduced models need, from the couplings that all members share. `host` and `own` have a
 * column each for the weights, the charges, the stretch and the mass roots. */
static void derive_rows(const struct problem *problem, struct matrix host, struct matrix own)
{
    struct pic *pic = pic_of(problem);
    struct mesh *mesh = &pic->mesh;
    struct coupling couplings[MAX_ALL_BEAMS];
    double net = 0, square = 0;
    find_couplings(problem, problem->ensemble, 0, NULL, couplings);
    for (int p = 0; p < pic->population_count; p++) {
        const struct population *population = &pic->populations[p];
        net += (double)population->count * couplings[p].charge;
        square += (double)population->count * couplings[p].charge * couplings[p].response;
        for (int64_t i = population->first; i < population->first + population->count; i++) {
            AT(host, i, 1) = AT(host, i, 0) * couplings[p].charge;
            AT(host, i, 3) = sqrt(AT(host, i, 0) * couplings[p].mass);
            AT(host, i, 2) = 1 / AT(host, i, 3);
        }
    }
    mesh->populations.charges = &AT(own, 0, 1);
    mesh->populations.stretch = &AT(own, 0, 2);
    mesh->sources.background = net / (double)mesh->total;
    /* By Cauchy and Schwarz, no moment of a unit vector exceeds the root of `square`. */
    mesh->basis_scale = exp2(floor(49 - log2(fmax(square, DBL_MIN)) / 2));
}

/* The weight of every particle, with a mean of 1 in each population. */
static void find_weights(const struct problem *problem, double *weights)
{
    enum { AT_ONCE = 1 << 16 };
    const struct pic *pic = pic_of(problem);
    const struct plasma *plasma = problem->plasma;
    for (int p = 0; p < pic->population_count; p++) {
        const struct population *population = &pic->populations[p];
        const double *given = plasma->species[population->species].given.weights;
        double *own = weights + population->first, sum = 0;
        for (int64_t i = 0; i < population->count; i++) {
            const double done = (double)(population->first + i) / (double)pic->mesh.total;
            if (i % AT_ONCE == 0 && !work_goes_on(problem->backend, "weights", done)) return;
            own[i] = given ? given[i] : 1;
            if (pic->loading == LOADING_LATTICE) own[i] = lattice_weight(i, population->count);
            sum += own[i];
        }
        for (int64_t i = 0; i < population->count; i++) own[i] *= (double)population->count / sum;
    }
}

void populations_prepare(struct arena *arena, const struct problem *problem)
{
    struct pic *pic = pic_of(problem);
    struct mesh *mesh = &pic->mesh;
    struct arena temporary = {.backend = arena->backend, .planning = arena->planning};
    const struct matrix own = state_matrix(arena, problem, pic->couplings_vary ? 1 : 4),
                        host = arena_host_matrix(&temporary, mesh->total, own.columns);
    int64_t host_ends[MAX_ALL_BEAMS],
        *ends = arena_backend(arena, pic->population_count, sizeof *ends);
    if (!pic->couplings_vary) pic->mass_roots = columns_of(own, 3, 1);
    if (arena_ready(&temporary)) {
        double heaviest = 1;
        find_weights(problem, host.data);
        for (int64_t i = 0; i < host.rows; i++) heaviest = fmax(heaviest, host.data[i]);
        for (int p = 0; p < pic->population_count; p++)
            host_ends[p] = pic->populations[p].first + pic->populations[p].count;
        if (!pic->couplings_vary) derive_rows(problem, host, own);
        upload(arena->backend, ends, host_ends, pic->population_count, sizeof *ends);
        upload_matrix(arena->backend, own, rows_of(host, mesh->first, mesh->particles));
        mesh->populations.ends = ends;
        mesh->populations.weights = own.data;
        /* One particle's charge must stay below 2^51, and the sum of all below 2^63. */
        mesh->offset_scale =
            exp2(floor(fmin(100, fmin(50 - log2(heaviest * pic->largest_charge),
                                      62 - log2(pic->absolute_charge * (double)mesh->total)))));
    }
    arena->bytes = footprint_sum(arena->bytes, temporary.bytes);
    arena_free(&temporary);
}

void real_weights(const struct problem *problem, int64_t member, double *weights)
{
    const struct pic *pic = pic_of(problem);
    const double length = box_length(problem, member);
    double densities[MAX_ALL_BEAMS];
    if (!pic->weighted) {
        for (int64_t i = 0; i < pic->mesh.total; i++) weights[i] = length / (double)pic->mesh.total;
        return;
    }
    download_states(problem, packed_matrix(weights, mesh_of(problem)->total, 1),
                    packed_matrix((double *)mesh_of(problem)->populations.weights,
                                  mesh_of(problem)->particles, 1));
    find_couplings(problem, problem->ensemble, member, densities, NULL);
    for (int p = 0; p < pic->population_count; p++)
        for (int64_t i = 0; i < pic->populations[p].count; i++)
            weights[pic->populations[p].first + i] *=
                densities[p] * length / (double)pic->populations[p].count;
}

const struct coupling *couplings_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members)
{
    const int64_t each = mesh_of(problem)->populations.count;
    if (!each) return NULL;
    struct coupling *host = arena_host(arena, each * members.count, sizeof *host),
                    *couplings = arena_backend(arena, each * members.count, sizeof *host);
    if (!arena_ready(arena) || !members.count) return couplings;
    for (int64_t s = 0; s < members.count; s++)
        find_couplings(problem, members, s, NULL, host + s * each);
    upload(arena->backend, couplings, host, each * members.count, sizeof *host);
    return couplings;
}

void weigh_by_mass(const struct problem *problem, struct matrix m)
{
    if (mesh_of(problem)->populations.count)
        RUN(problem->backend, scale, m, m, pic_of(problem)->mass_roots.data);
}

void unweigh_by_mass(const struct problem *problem, struct matrix m)
{
    if (mesh_of(problem)->populations.count)
        RUN(problem->backend, scale, m, m, mesh_of(problem)->populations.stretch);
}

struct matrix species_masks(struct arena *arena, const struct problem *problem)
{
    const struct pic *pic = pic_of(problem);
    const struct matrix masks = state_matrix(arena, problem, problem->plasma->species_count);
    for (const struct population *p = pic->populations;
         p < pic->populations + pic->population_count; p++) {
        const int64_t first = max64(0, p->first - mesh_of(problem)->first),
                      end = min64(masks.rows, p->first + p->count - mesh_of(problem)->first);
        if (first < end)
            fill_matrix(arena, rows_of(columns_of(masks, p->species, 1), first, end - first), 1, 1);
    }
    return masks;
}
