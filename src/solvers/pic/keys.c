/* The particle solver's keys. */
#include "pic.h"

static const char *mixture_without_species(const struct key *key, const struct reader *reader,
                                           const void *options UNUSED)
{
    return is_given(reader, "plasma.species") ? key->alternative : key->fallback;
}

/* Cold beams converge far sooner with a smoother field. The paper's models keep the paper's mesh.
 */
static const char *usual_degree(const struct key *key, const struct reader *reader,
                                const void *options UNUSED)
{
    const bool has_size = is_stated_key(reader, "plasma.particles") ||
                          is_stated_key(reader, "plasma.species.0.particles");
    const bool is_settled = has_size && is_stated_key(reader, "time.step");
    return is_settled || is_stated_key(reader, "mesh.cells") || is_for_reduction(reader) ||
                   reader->is_papers || is_given(reader, "plasma.file") ||
                   has_word(reader, "plasma.loading", "given")
               ? key->fallback
               : key->alternative;
}

#define PIC(name, ...) ENTRY(name, pic, __VA_ARGS__)

const struct key pic_keys[] = {
    {PIC("plasma.particles", particles, KEY_COUNT, WORD(auto),
         "the number of particles in each member; with species, in each species that has no "
         "count of its own; auto is those that are given, or as many as the tolerance needs"),
     RANGE(1, MAX_PARTICLES), .words = "auto", .is_chosen = true},
    {PIC("plasma.loading", loading, KEY_CHOICE, WORD(auto),
         "how the particles are loaded: by a quiet start (hammersley), from random numbers that "
         "all members share (random), from a program's own arrays or plasma.file (given), from "
         "random numbers of each member's own (independent, for fom only), or by a quieter start "
         "of weighted particles (lattice); auto is given with plasma.file, hammersley if all beams "
         "are cold, and otherwise lattice"),
     .words = "hammersley|random|given|independent|lattice|auto", .is_chosen = true},
    {PIC("plasma.mixture", mixture, KEY_FLAG, "true",
         "whether the loadings hammersley, random and independent take all beams as one mixture of "
         "equal weights, as the paper does; this is for Maxwellian electrons with one perturbation "
         "of the density"),
     .choose_default = mixture_without_species, .alternative = "false",
     .alternative_if = "there are species", .is_chosen = true},
    {PIC("plasma.species.*.particles", species_particles, KEY_COUNT, WORD(auto),
         "the number of its particles, which its beams share equally; auto is plasma.particles"),
     RANGE(1, MAX_PARTICLES), .stride = sizeof(int64_t), .words = "auto", .is_chosen = true},
    {PIC("mesh.degree", degree, KEY_COUNT, "1",
         "the polynomial degree of the finite elements for the potential"),
     RANGE(1, MAX_DEGREE), .choose_default = usual_degree, .alternative = "2",
     .alternative_if = "picrom chooses the cells of loaded particles, but not for rom or hrom",
     .is_chosen = true},
    {0},
};
