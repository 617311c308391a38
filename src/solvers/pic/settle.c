/* What follows from the counts of particles and cells. */
#include "populations.h"
#include "shared/pic/mesh.h"

/* Divides each species' particles among its beams, and returns their total. */
static int64_t divide_among_beams(struct pic *pic, const struct plasma *plasma)
{
    const bool is_whole = plasma->is_given || loads_mixture(pic);
    int64_t first = 0;
    pic->population_count = 0;
    for (int k = 0; k < plasma->species_count; k++) {
        const int64_t particles = pic->species_particles[k],
                      beams = is_whole ? 1 : plasma->species[k].beam_count;
        for (int b = 0; b < beams; b++) {
            const int64_t count = particles / beams + (b < particles % beams);
            pic->populations[pic->population_count++] =
                (struct population){k, is_whole ? ALL : b, first, count};
            first += count;
        }
    }
    return first;
}

/* Finds what the fixed-point sums must have room for, and whether all particles are alike. */
static void range_couplings(const struct problem *problem, const struct reader *reader)
{
    struct pic *pic = pic_of(problem);
    const struct ensemble all = problem->ensemble;
    struct coupling first[MAX_ALL_BEAMS] = {{0}}, own[MAX_ALL_BEAMS];
    pic->largest_charge = pic->absolute_charge = 0;
    if (all.count) find_couplings(problem, all, 0, NULL, first);
    for (int64_t k = 0; reader ? checks_on(reader, k, all.count) : k < all.count; k++) {
        double absolute = 0;
        find_couplings(problem, all, k, NULL, own);
        for (int p = 0; p < pic->population_count; p++) {
            absolute +=
                (double)pic->populations[p].count / (double)pic->mesh.total * fabs(own[p].charge);
            pic->largest_charge = fmax(pic->largest_charge, fabs(own[p].charge));
            pic->couplings_vary |= own[p].charge != first[p].charge || own[p].mass != first[p].mass;
            pic->has_massless |= own[p].mass == 0;
            pic->weighted |= own[p].charge != 1 || own[p].mass != 1;
        }
        pic->absolute_charge = fmax(pic->absolute_charge, absolute);
    }
}

static void describe(struct pic *pic, const struct problem *problem)
{
    /* Projecting a wave on each cell's polynomials loses a share of its energy, and Stormer-Verlet
     * adds a constant to the dielectric function. */
    static const double lost[MAX_DEGREE] = {1 / 12.0, 1 / 720.0, 1 / 100800.0};
    enum { TO_LOAD = 40 }; /* pushes: to load a particle, and to store it in a checkpoint */
    const struct mesh *mesh = &pic->mesh;
    const double particles = (double)mesh->total, field = (double)field_size(mesh);
    pic->discretisation = (struct discretisation){
        &pic_solver,
        .rows = all_of(mesh->total),
        .columns = 2,
        .field_points = (int64_t)mesh->cells * mesh->degree,
        .is_independent = pic->loading == LOADING_INDEPENDENT,
        .size = mesh->total,
        .step_work = particles,
        .start_work = TO_LOAD * particles,
        .observing_work = (double)(1 + 2 * problem->columns->modes) * field,
        .checkpoint_bytes = sizeof(double) * (2 * particles + mesh->cells * mesh->degree),
        .snapshot_bytes = sizeof(double) * ((pic->weighted ? 5 : 3) * particles + field),
        .errors = {lost[mesh->degree - 1], 2 * mesh->degree, .step_order = 2, .step_divisor = 12}};
    for (int k = 0; k < problem->plasma->species_count; k++) {
        pic->discretisation.particles[k] = pic->species_particles[k];
        pic->discretisation.errors.samples[k] = (double)pic->species_particles[k];
    }
}

void pic_settle(const struct problem *problem, const struct reader *reader)
{
    struct pic *pic = pic_of(problem);
    const struct plasma *plasma = problem->plasma;
    pic->mesh = mesh_create(plasma->box.cells, pic->degree, divide_among_beams(pic, plasma));
    pic->weighted = pic->loading == LOADING_LATTICE;
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++) {
        pic->weighted |= s->given.weights != NULL;
        for (int64_t i = 0; s->given.weights && i < s->given.particles; i++)
            pic->has_massless |= s->given.weights[i] == 0;
    }
    if (!loads_mixture(pic)) range_couplings(problem, reader);
    if (pic->weighted) pic->mesh.populations.count = pic->population_count;
    describe(pic, problem);
}
