/* Completes the species: their names, their counts of particles, and the modes that were left to
 * plasma.periods. A case without species gets the electrons that its short form stands for. */
#include "particle_file.h"

#include <ctype.h>

static struct phrase species_path(const struct reader *reader, int k, const char *rest)
{
    return reader->settings->plasma_keys.species_count
               ? path_within("plasma.species", exact(k).text, rest)
               : path_within("", "plasma.", rest);
}

static void make_electrons(struct plasma *plasma)
{
    struct species *electrons = plasma->species;
    plasma->species_count = electrons->perturbation_count = 1;
    electrons->charge.value = -1;
    electrons->mass.value = electrons->density.value = 1;
    electrons->particles = electrons->perturbations->mode = AUTO;
    electrons->perturbations->beam = ALL;
    for (int b = 0; b < electrons->beam_count; b++) electrons->beams[b].shape.kind = KEYWORD;
}

static void check_name(struct reader *reader, int k)
{
    struct settings *s = reader->settings;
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

/* The mesh cannot tell a shorter wave from a longer one. */
static void settle_mode(struct reader *reader, const char *list, int index, int64_t *mode)
{
    const struct grid *grid = &reader->settings->plasma.grid;
    if (*mode == AUTO) *mode = grid->periods;
    if (list && 2 * *mode >= grid->cells * grid->degree)
        complain(reader, path_within(list, exact(index).text, "mode").text,
                 "%lld wavelengths are too many for %lld cells; raise mesh.cells, or lower it",
                 (long long)*mode, (long long)grid->cells);
}

static void check_parts(struct reader *reader, int k)
{
    struct species *species = &reader->settings->plasma.species[k];
    const struct phrase list = species_path(reader, k, "perturbations");
    for (int i = 0; i < species->perturbation_count; i++) {
        settle_mode(reader, reader->settings->plasma_keys.species_count ? list.text : NULL, i,
                    &species->perturbations[i].mode);
        if (species->perturbations[i].beam >= species->beam_count)
            complain(reader, path_within(list.text, exact(i).text, "beam").text,
                     "the species has no such beam; they count from 0 to %d",
                     species->beam_count - 1);
    }
    for (int b = 0; reader->settings->plasma_keys.species_count && b < species->beam_count; b++)
        if (species->beams[b].shape.kind == KEYWORD && species->beams[b].cutoff != 40)
            complain(
                reader,
                path_within(species_path(reader, k, "beams").text, exact(b).text, "cutoff").text,
                "is for a shape's formula; remove it, or give the shape \"exp(-v^2 / 2)\"");
}

static void count_particles(struct reader *reader, int k, bool weighted)
{
    struct settings *s = reader->settings;
    struct species *species = &s->plasma.species[k];
    const struct phrase path = species_path(reader, k, "particles");
    const int64_t stated = species->particles != AUTO ? species->particles
                           : s->plasma_keys.species_count && species->given.x
                               ? 0
                               : s->plasma_keys.particles;
    species->particles = stated ? stated : species->given.particles;
    if (!species->particles && s->plasma.loading == LOADING_GIVEN)
        complain(reader, path.text,
                 "none were given for the %s; give x and v for every species, by its name",
                 species->name);
    else if (!species->particles)
        complain(reader, path.text, "missing; give a whole number here, or as plasma.particles");
    else if (species->given.x && species->given.particles != species->particles)
        complain(reader, path.text,
                 "is %lld, but %lld particles were given; make them agree, or remove this key",
                 (long long)species->particles, (long long)species->given.particles);
    else if (weighted && s->plasma.loading != LOADING_GIVEN &&
             species->particles < species->beam_count)
        complain(reader, path.text, "is too few for %d beams, each of which needs one; raise it",
                 species->beam_count);
    s->plasma.particles += species->particles;
}

static bool is_constant(struct expression expression, double value)
{
    return expression.kind == CONSTANT && expression.value == value;
}

static void refuse_beside_file(struct reader *reader, const char *path)
{
    /* A run that was given arrays stores its case's own keys beside its copy of the particles. */
    if (reader->settings->derived.particles_are_own && is_given(reader, "format"))
        text_add(reader->warnings, "%s has no effect, since the particles are given\n", path);
    else
        complain(reader, path, "has no effect on the particles of plasma.file; remove one of them");
}

/* Stored cases spell out the defaults of these keys. */
static void check_nothing_is_loaded(struct reader *reader)
{
    const struct species *electrons = reader->settings->plasma.species;
    const struct beam *beam = electrons->beams;
    if (!is_constant(electrons->perturbations->amplitude, 0))
        refuse_beside_file(reader, "plasma.amplitude");
    if (electrons->beam_count > 1 || !is_constant(beam->drift, 0) || !is_constant(beam->spread, 1))
        refuse_beside_file(reader, "plasma.beams");
}

void check_species(struct reader *reader)
{
    struct settings *s = reader->settings;
    struct plasma *plasma = &s->plasma;
    plasma->species_count = s->plasma_keys.species_count;
    if (!plasma->species_count) make_electrons(plasma);
    if (!is_sound(reader, "plasma.species|plasma.particles|plasma.loading|plasma.file")) return;
    for (int k = 0; k < plasma->species_count; k++) {
        check_name(reader, k);
        if (plasma->loading == LOADING_GIVEN) plasma->species[k].given = reader->document->given[k];
    }
    if (*s->plasma_keys.file && plasma->loading != LOADING_GIVEN)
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
    const bool weighted = s->plasma_keys.species_count || plasma->loading == LOADING_LATTICE ||
                          plasma->species->given.weights;
    for (int k = 0; k < plasma->species_count; k++) count_particles(reader, k, weighted);
    if (!s->plasma_keys.particles) s->plasma_keys.particles = plasma->species->particles;
    if (plasma->particles > MAX_PARTICLES)
        complain(reader, "plasma.species",
                 "have %lld particles in all, and the most is %d; lower their counts",
                 (long long)plasma->particles, MAX_PARTICLES);
    if (!is_sound(reader, "plasma|mesh")) return;
    for (int k = 0; k < plasma->species_count; k++) check_parts(reader, k);
    for (int i = 0; i < plasma->wave_count; i++)
        settle_mode(reader, "plasma.drive", i, &plasma->drive[i].mode);
    if (plasma->species_count > 1) s->columns.species = plasma->species_count;
    if (weighted) plasma_divide(plasma);
}
