/* Completes the species: their names, and the modes that were left to
 * plasma.periods. A case without species gets the electrons that its short form stands for. */
#include "particle_file.h"

#include <ctype.h>

#define USUAL_CUTOFF 40
enum { MAX_FOLLOWED_MODES = 64 };

static void make_electrons(struct plasma *plasma)
{
    struct species *electrons = plasma->species;
    plasma->species_count = electrons->perturbation_count = 1;
    electrons->charge.value = -1;
    electrons->mass.value = electrons->density.value = 1;
    electrons->perturbations->mode = AUTO;
    electrons->perturbations->beam = ALL;
    for (int b = 0; b < electrons->beam_count; b++) {
        electrons->beams[b].shape.kind = KEYWORD;
        electrons->beams[b].cutoff = USUAL_CUTOFF;
    }
}

static void check_name(struct reader *reader, int k)
{
    struct settings *s = settings_of(reader);
    char *name = s->plasma.species[k].name;
    const struct phrase path = species_path(reader, k, "name");
    if (!*name && k == 0)
        strcpy(name, "electrons"); // NOLINT(clang-analyzer-security.insecureAPI.strcpy): it fits
    bool plain = *name && strlen(name) <= LONGEST_SPECIES_NAME;
    for (const char *c = name; *c; c++) plain &= isalnum((unsigned char)*c) || *c == '_';
    if (!plain)
        complain(
            reader, path.text,
            "give the species a name of up to %d letters, digits and underscores, such as \"ions\"",
            LONGEST_SPECIES_NAME);
    for (int other = 0; plain && other < k; other++)
        if (strcmp(name, s->plasma.species[other].name) == 0)
            complain(reader, path.text, "species %d has that name too; rename one", other);
    memcpy(s->columns.names[k], name, LONGEST_SPECIES_NAME);
}

static void check_parts(struct reader *reader, int k)
{
    struct species *species = &settings_of(reader)->plasma.species[k];
    const struct phrase list = species_path(reader, k, "perturbations");
    for (int i = 0; i < species->perturbation_count; i++) {
        if (species->perturbations[i].mode == AUTO)
            species->perturbations[i].mode = settings_of(reader)->plasma.box.periods;
        if (species->perturbations[i].beam >= species->beam_count)
            complain(reader, path_within(list.text, exact(i).text, "beam").text,
                     "the species has no such beam; they count from 0 to %d",
                     species->beam_count - 1);
    }
    for (int b = 0; b < species->beam_count; b++)
        if (species->beams[b].shape.kind == KEYWORD && species->beams[b].cutoff != USUAL_CUTOFF)
            complain(
                reader,
                path_within(species_path(reader, k, "beams").text, exact(b).text, "cutoff").text,
                "is for a shape's formula; remove it, or give the shape \"exp(-v^2 / 2)\"");
}

static void check_collisions(struct reader *reader, int k)
{
    const struct species_collisions *c = &settings_of(reader)->plasma.species[k].collisions;
    const struct phrase rate = species_path(reader, k, "collisions.rate");
    if (c->kind && !is_given(reader, rate.text))
        complain(reader, rate.text, "missing; give a number or a formula, such as 0.01");
    if (!c->kind && !is_constant(c->rate, 0))
        complain(reader, species_path(reader, k, "collisions.operator").text,
                 "the rate needs one; give \"dougherty\", \"lenard_bernstein\", \"bgk\" or "
                 "\"krook\", or set the rate to 0");
}

static void refuse_beside_file(struct reader *reader, const char *path)
{
    /* A run that was given arrays stores its case's own keys beside its copy of the particles. */
    if (settings_of(reader)->derived.particles_are_own && is_given(reader, "format"))
        text_add(reader->warnings, "%s has no effect, since the particles are given\n", path);
    else
        complain(reader, path, "has no effect on the particles of plasma.file; remove one of them");
}

/* Stored cases spell out the defaults of these keys. */
static void check_nothing_is_loaded(struct reader *reader)
{
    const struct species *electrons = settings_of(reader)->plasma.species;
    const struct beam *beam = electrons->beams;
    if (!is_constant(electrons->perturbations->amplitude, 0))
        refuse_beside_file(reader, "plasma.amplitude");
    if (electrons->beam_count > 1 || !is_constant(beam->drift, 0) || !is_constant(beam->spread, 1))
        refuse_beside_file(reader, "plasma.beams");
}

void check_species(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    struct plasma *plasma = &s->plasma;
    plasma->species_count = s->plasma_keys.species_count;
    if (!plasma->species_count) make_electrons(plasma);
    if (!is_sound(reader, "plasma.species|plasma.loading|plasma.file")) return;
    for (int k = 0; k < plasma->species_count; k++) {
        check_name(reader, k);
        if (plasma->is_given) plasma->species[k].given = case_reader_of(reader)->document->given[k];
    }
    if (*s->plasma_keys.file && is_stated_key(reader, "plasma.loading") &&
        !has_word(reader, "plasma.loading", "given"))
        complain(reader, "plasma.loading",
                 "would ignore plasma.file; set it to \"given\", or remove that key");
    else if (*s->plasma_keys.file && is_sound(reader, "plasma|parameters|mesh"))
        particle_file_read(reader);
    else if (*s->plasma_keys.file)
        return;
    else if (s->plasma_keys.file_axis || s->plasma_keys.file_iteration != AUTO)
        complain(reader, s->plasma_keys.file_axis ? "plasma.file_axis" : "plasma.file_iteration",
                 "is for plasma.file; give that file, or remove this key");
    if (!is_sound(reader, "plasma.file|plasma.loading")) return;
    if (*s->plasma_keys.file && !s->plasma_keys.species_count) check_nothing_is_loaded(reader);
    if (!is_sound(reader, "plasma|mesh")) return;
    for (int k = 0; k < plasma->species_count; k++) {
        check_parts(reader, k);
        check_collisions(reader, k);
    }
    for (int i = 0; i < plasma->wave_count; i++)
        if (plasma->drive[i].mode == AUTO) plasma->drive[i].mode = plasma->box.periods;
    /* By default, the diagnostics go up to the harmonic that is seeded. */
    if (!is_given(reader, "output.modes") &&
        highest_mode(plasma) <= min64(MAX_FOLLOWED_MODES, plasma->box.cells))
        s->columns.modes = max64(s->columns.modes, highest_mode(plasma));
    if (plasma->species_count > 1) s->columns.species = plasma->species_count;
    if (plasma->has_boltzmann) columns_add(&s->columns, BOLTZMANN_ENERGY);
}
