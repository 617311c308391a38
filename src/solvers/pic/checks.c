/* Checks the particle solver's keys against the plasma. */
#include "pic.h"

static void count_particles(struct reader *reader, const struct problem *problem, int k)
{
    struct pic *pic = pic_of(problem);
    const struct species *species = &problem->plasma->species[k];
    const struct phrase path = species_path(reader, k, "particles");
    int64_t *count = &pic->species_particles[k];
    if (*count <= 0) *count = pic->has_own_counts && species->given.x ? 0 : pic->particles;
    if (*count <= 0) *count = species->given.particles;
    if (!*count)
        complain(reader, path.text,
                 "none were given for the %s; give x and v for every species, by its name",
                 species->name);
    else if (species->given.x && species->given.particles != *count)
        complain(reader, path.text,
                 "is %lld, but %lld particles were given; make them agree, or remove this key",
                 (long long)*count, (long long)species->given.particles);
    else if (!loads_mixture(pic) && !problem->plasma->is_given && *count < species->beam_count)
        complain(reader, path.text, "is too few for %d beams, each of which needs one; raise it",
                 species->beam_count);
}

/* Whether it is the plasma that the short form stands for. */
static bool is_papers_plasma(const struct plasma *plasma)
{
    const struct species *s = plasma->species;
    const struct perturbation *p = s->perturbations;
    bool is_plain = plasma->species_count == 1 && is_constant(s->charge, -1) &&
                    is_constant(s->mass, 1) && is_constant(s->density, 1);
    for (int b = 0; b < s->beam_count; b++) is_plain &= s->beams[b].shape.kind == KEYWORD;
    if (plasma->is_given || !s->perturbation_count) return is_plain;
    return is_plain && s->perturbation_count == 1 && p->of == OF_DENSITY && p->beam == ALL &&
           p->mode == plasma->box.periods && is_constant(p->phase, 0);
}

static bool fractions_vary(const struct species *species)
{
    for (int b = 0; b < species->beam_count; b++)
        if (expression_parameters(species->beams[b].fraction)) return true;
    return false;
}

/* The lattice's weights only add noise to cold beams, which Hammersley's points space evenly if
 * each beam has its own. One basis can serve members whose beams differ in their fractions only if
 * those are a mixture. */
static void choose_loading(const struct reader *reader, const struct problem *problem)
{
    struct pic *pic = pic_of(problem);
    const struct plasma *plasma = problem->plasma;
    const bool needs_mixture = reader->is_papers || is_given(reader, "plasma.mixture") ||
                               (is_for_reduction(reader) && fractions_vary(plasma->species));
    if (plasma->is_given) {
        pic->loading = LOADING_GIVEN;
    } else if (pic->mixture && needs_mixture) {
        pic->loading = LOADING_HAMMERSLEY;
    } else if (plasma->scales.has_warm || !plasma->scales.has_cold) {
        pic->loading = LOADING_LATTICE;
    } else {
        pic->loading = LOADING_HAMMERSLEY;
        pic->mixture = false;
    }
}

static void refuse_other_physics(struct reader *reader, const struct plasma *plasma)
{
    static const char refusal[] =
        "the solver \"pic\" has no %s; remove the keys of its particles, and any solver, preset or "
        "model that needs it, so that the grid solves this plasma";
    if (plasma->has_boltzmann) complain(reader, "plasma.boltzmann", refusal, "Boltzmann electrons");
    for (int k = 0; k < plasma->species_count; k++)
        if (plasma->species[k].collisions.kind)
            complain(reader, species_path(reader, k, "collisions").text, refusal, "collisions");
}

void pic_check(struct reader *reader, const struct problem *problem)
{
    struct pic *pic = pic_of(problem);
    const struct plasma *plasma = problem->plasma;
    if (!is_sound(reader, "plasma.species|plasma.particles|plasma.loading|plasma.file")) return;
    refuse_other_physics(reader, plasma);
    if (pic->loading == LOADING_AUTO) choose_loading(reader, problem);
    pic->has_own_counts = is_given(reader, "plasma.species");
    int64_t total = 0;
    for (int k = 0; k < plasma->species_count; k++) {
        count_particles(reader, problem, k);
        total += pic->species_particles[k];
    }
    if (pic->particles == AUTO) pic->particles = pic->species_particles[0];
    if (total > MAX_PARTICLES)
        complain(reader, "plasma.species",
                 "have %lld particles in all, and the most is %d; lower their counts",
                 (long long)total, MAX_PARTICLES);
    if (is_sound(reader, "plasma|mesh") && loads_mixture(pic) && !is_papers_plasma(plasma))
        complain(reader, "plasma.mixture",
                 "is for Maxwellian electrons with one perturbation of the density, in the box's "
                 "own mode and without a phase; remove this key");
    if (!is_sound(reader, "plasma.species|plasma.particles|plasma.mixture|mesh")) return;
    const bool may_have_weights =
        plasma->is_given ? plasma->species->given.weights != NULL : !loads_mixture(pic);
    if (may_have_weights) reader_list_members(reader);
    const struct problem all =
        problem_with(problem, is_sound(reader, "plasma") ? reader->members : (struct ensemble){0});
    pic_settle(&all, reader);
}
