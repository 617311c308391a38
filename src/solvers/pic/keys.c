/* The particle solver's keys. */
#include "pic.h"

static const char *usual_loading(const struct key *key, const struct reader *reader,
                                 const void *options UNUSED)
{
    if (is_given(reader, "plasma.file")) return WORD(given);
    return is_given(reader, "plasma.species") ? WORD(lattice) : key->fallback;
}

static const char *mixture_without_species(const struct key *key, const struct reader *reader,
                                           const void *options UNUSED)
{
    return is_given(reader, "plasma.species") ? key->alternative : key->fallback;
}

#define PIC(name, ...) ENTRY(name, pic, __VA_ARGS__)

const struct key pic_keys[] = {
    {PIC("plasma.particles", particles, KEY_COUNT, NULL,
         "the number of particles in each member; with species, in each species that has no "
         "count of its own"),
     RANGE(1, MAX_PARTICLES), .excused_by = "plasma.species|plasma.file"},
    {PIC("plasma.loading", loading, KEY_CHOICE, WORD(hammersley),
         "how the particles are loaded: by a quiet start (hammersley), from random numbers that "
         "all members share (random), from a program's own arrays or plasma.file (given), from "
         "random numbers of each member's own (independent, for fom only), or by a quieter start "
         "of weighted particles (lattice, the default with species)"),
     .choose_default = usual_loading, .words = "hammersley|random|given|independent|lattice"},
    {PIC("plasma.mixture", mixture, KEY_FLAG, "true",
         "whether the loadings hammersley, random and independent take all beams as one mixture of "
         "equal weights, as the paper does; this is for Maxwellian electrons with one perturbation "
         "of the density"),
     .choose_default = mixture_without_species, .alternative = "false",
     .alternative_if = "there are species"},
    {PIC("plasma.species.*.particles", species_particles, KEY_COUNT, WORD(auto),
         "the number of its particles, which its beams share equally; auto is plasma.particles"),
     RANGE(1, MAX_PARTICLES), .stride = sizeof(int64_t), .words = "auto"},
    {PIC("mesh.degree", degree, KEY_COUNT, "1",
         "the polynomial degree of the finite elements for the potential"),
     RANGE(1, MAX_DEGREE)},
    {0},
};
