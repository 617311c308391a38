#include "particle_file.h"

#include "base/hdf5_lock.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

enum { PARTICLES_FORMAT = 1 };

void values_scale(struct values values, double factor)
{
    for (int64_t i = 0; values.data && i < values.rows * values.columns; i++)
        values.data[i] *= factor;
}

double values_extent(struct values values)
{
    double low = INFINITY, high = -INFINITY;
    for (int64_t i = 0; values.data && i < values.rows * values.columns; i++) {
        low = fmin(low, values.data[i]);
        high = fmax(high, values.data[i]);
    }
    return fmax(0, high - low);
}

/* ---- The species of a file, and their records ---- */

static void add_name(struct text *names, const char *name)
{
    if (names->length < 300) text_add(names, "%s%.60s", names->length ? ", " : "", name);
}

bool names_species(const char *name, const struct species *species)
{
    const char *own = species->name;
    for (; *name && *own; name++, own++)
        if (*name != *own && (*own != '_' || isalnum((unsigned char)*name))) return false;
    return *name == *own;
}

struct object_path species_group(struct source *s, const struct reader *reader, const char *parent,
                                 int k)
{
    const struct plasma *plasma = &settings_of(reader)->plasma;
    struct object_path group = path_in(parent, plasma->species[k].name), name;
    if (source_has(s, group.text)) return group;
    struct text names = {0};
    int count = 0;
    for (int64_t i = 0; source_member(s, parent, i, &name); i++) {
        if (!source_is_group(s, path_in(parent, name.text).text)) continue;
        group = path_in(parent, name.text);
        if (names_species(name.text, &plasma->species[k])) {
            text_free(&names);
            return group;
        }
        add_name(&names, name.text);
        count++;
    }
    if (!count)
        source_refuse(s,
                      "%s has no group for the species \"%s\"; docs/plasmas.md says what the file "
                      "must hold",
                      parent, plasma->species[k].name);
    if (count > 1 || plasma->species_count > 1)
        source_refuse(s,
                      "has no species \"%s\", but has %s; take the names in plasma.species from "
                      "those, with _ for any sign",
                      plasma->species[k].name, text_string(&names));
    s->fault.failed |= names.failed;
    text_free(&names);
    return group;
}

static void warn_of_unused(const struct reader *reader, const char *group, struct text *names)
{
    if (names->length)
        text_add(reader->warnings, "plasma.file: these members of %s are not used: %s\n", group,
                 names->data);
    reader->warnings->failed |= names->failed;
    text_free(names);
}

void warn_of_other_species(struct source *s, const struct reader *reader, const char *parent)
{
    struct text unused = {0};
    struct object_path name;
    for (int64_t i = 0; source_member(s, parent, i, &name); i++) {
        bool used = false;
        for (int k = 0; k < settings_of(reader)->plasma.species_count; k++)
            used |=
                !strcmp(species_group(s, reader, parent, k).text, path_in(parent, name.text).text);
        if (!used) add_name(&unused, name.text);
    }
    warn_of_unused(reader, parent, &unused);
}

static bool may_be_weights(const char *name)
{
    for (const char *c = name; *c; c++)
        if (strncasecmp(c, "weight", strlen("weight")) == 0) return true;
    return word_index("w|W|wt|wgt", name) >= 0;
}

struct object_path find_weight_record(struct source *s, const struct reader *reader,
                                      const char *group, const char *known)
{
    struct object_path name, weights = {""};
    struct text unused = {0};
    for (int64_t i = 0; source_member(s, group, i, &name); i++) {
        if (!source_has(s, path_in(group, name.text).text) || word_index(known, name.text) >= 0)
            continue;
        if (!may_be_weights(name.text))
            add_name(&unused, name.text);
        else if (word_index("weighting|weight|weights", name.text) < 0)
            source_refuse(s,
                          "%s may hold the weights, or something else; name it \"weight\" if it "
                          "does, and otherwise remove it",
                          path_in(group, name.text).text);
        else if (*weights.text)
            source_refuse(s, "%s has both %.60s and %.60s; keep the one that holds the weights",
                          group, weights.text, name.text);
        else
            weights = name;
    }
    warn_of_unused(reader, group, &unused);
    return weights;
}

/* ---- Plain arrays ---- */

/* MATLAB, Julia and numpy's column vectors have the particles along the first axis. */
static struct values read_plain(struct source *s, const struct reader *reader, const char *group,
                                const char *name, bool is_own_copy)
{
    const struct object_path path = path_in(group, name);
    struct values values = source_values(s, path.text);
    values_scale(values, source_number(s, path.text, "unitSI", 1));
    const double members = cJSON_GetNumberValue(json_find(reader->json, "ensemble.members"));
    if (is_own_copy || values.rows <= values.columns || members == (double)values.rows)
        return values;
    if (values.columns > 1)
        source_refuse(s,
                      "%s would be %lld members of %lld particles; transpose it, or if that is "
                      "meant, set ensemble.members to %lld",
                      path.text, (long long)values.rows, (long long)values.columns,
                      (long long)values.rows);
    return (struct values){values.data, values.columns, values.rows};
}

/* The box of the members in the middle of the ranges, which is near enough to tell two units apart.
 */
static double typical_box(const struct settings *settings)
{
    double middle[MAX_PARAMETERS];
    for (int j = 0; j < settings->design.parameter_count; j++)
        middle[j] = (settings->design.parameters[j].min + settings->design.parameters[j].max) / 2;
    return (double)settings->plasma.box.cells *
           box_cell_width(&settings->plasma.box,
                          (struct ensemble){&settings->design, 1, .values = middle}, 0);
}

/* Plain arrays do not name their units, but only in one of the two do they fill the box. */
static void convert_if_si(struct source *s, struct settings *settings,
                          struct particle_arrays *species)
{
    const struct si_factors si = si_factors(settings->plasma.units);
    double share = 0;
    for (int k = 0; k < settings->plasma.species_count; k++)
        share = fmax(share, values_extent(species[k].x));
    share /= typical_box(settings);
    if (!(fabs(log(si.length)) > log(3) && share > 0))
        source_refuse(s, "could be in metres or in Debye lengths; convert it, and remove "
                         "plasma.units, or store it as openPMD");
    if (fabs(log(share / si.length)) > fabs(log(share))) return;
    settings->derived.particles_converted = true;
    for (int k = 0; k < settings->plasma.species_count; k++) {
        values_scale(species[k].x, 1 / si.length);
        values_scale(species[k].v, 1 / si.speed);
    }
}

static void read_plain_file(struct source *s, struct reader *reader,
                            struct particle_arrays *species)
{
    struct settings *settings = settings_of(reader);
    const bool is_own_copy = source_has_attribute(s, "/", "version") &&
                             source_has_attribute(s, "/", "format"),
               has_groups = settings->plasma.species_count > 1 ||
                            source_has(s, settings->plasma.species->name) ||
                            !(source_has(s, "x") || source_has(s, "v"));
    settings->derived.particles_are_own = is_own_copy;
    if (is_own_copy && source_number(s, "/", "format", 0) > PARTICLES_FORMAT)
        source_refuse(s, "is from a later picrom; upgrade to read it");
    if (settings->plasma_keys.file_axis || settings->plasma_keys.file_iteration != AUTO)
        source_refuse(s, "is no openPMD file; remove plasma.file_axis and plasma.file_iteration");
    for (int k = 0; k < settings->plasma.species_count; k++) {
        const struct object_path group = has_groups ? species_group(s, reader, "/", k)
                                                    : path_in("/", ""),
                                 weights = find_weight_record(s, reader, group.text, "x|v");
        species[k].x = read_plain(s, reader, group.text, "x", is_own_copy);
        species[k].v = read_plain(s, reader, group.text, "v", is_own_copy);
        if (*weights.text)
            species[k].weights = read_plain(s, reader, group.text, weights.text, is_own_copy);
    }
    if (has_groups) warn_of_other_species(s, reader, "/");
    if (!is_own_copy && settings->plasma.units.density > 0 && source_is_sound(s))
        convert_if_si(s, settings, species);
}

/* ---- The whole file ---- */

static void give(struct source *s, struct species *species, struct particle_arrays a)
{
    if (!source_is_sound(s)) return;
    if (a.v.rows != a.x.rows || a.v.columns != a.x.columns)
        source_refuse(s,
                      "the velocities of the %s have another shape than the positions; make them "
                      "agree",
                      species->name);
    if (a.weights.data && (a.weights.rows != 1 || a.weights.columns != a.x.columns))
        source_refuse(s,
                      "the weights of the %s must have one number for each particle, which all "
                      "members share",
                      species->name);
    if (!source_is_sound(s)) return;
    const struct given given = {a.x.rows, a.x.columns, a.x.data, a.v.data, a.weights.data};
    const struct phrase fault = given_fault(given);
    if (*fault.text)
        source_refuse(s, "%s: %s", species->name, fault.text);
    else
        species->given = given;
}

void particle_file_read(struct reader *reader)
{
    struct settings *settings = settings_of(reader);
    struct particle_arrays species[MAX_SPECIES] = {0};
    struct source source;
    locate_file(reader, settings->plasma_keys.file, settings->derived.particles_path);
    hdf5_enter();
    H5E_BEGIN_TRY
    if (source_open(&source, settings->derived.particles_path))
        (source_has_attribute(&source, "/", "openPMD") ? particle_openpmd_read
                                                       : read_plain_file)(&source, reader, species);
    for (int k = 0; k < settings->plasma.species_count; k++) {
        const struct particle_arrays a = species[k];
        memcpy(settings->derived.read_particles[k],
               (double *[]){a.x.data, a.v.data, a.weights.data},
               sizeof settings->derived.read_particles[k]);
        give(&source, &settings->plasma.species[k], a);
    }
    if (!source_is_sound(&source))
        complain(reader, "plasma.file", "%.200s: %s", source.path, text_string(&source.fault));
    reader->input_errors.failed |= source.fault.failed;
    source_close(&source);
    H5E_END_TRY
    hdf5_leave();
}

void particle_file_check_box(struct reader *reader)
{
    enum { FEWEST_COUNTED = 32 }; /* particles, of which fewer may well lie together */
    const struct settings *s = settings_of(reader);
    if (s->derived.particles_are_own || s->plasma.species->given.particles < FEWEST_COUNTED) return;
    double room[MAX_PARAMETERS], extent = 0, shortest = INFINITY, longest = 0;
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++) {
        const double box = (double)s->plasma.box.cells *
                           box_cell_width(&s->plasma.box, checked_member(reader, k, room), 0);
        shortest = fmin(shortest, box);
        longest = fmax(longest, box);
    }
    for (int k = 0; k < s->plasma.species_count; k++) {
        const struct given *given = &s->plasma.species[k].given;
        extent = fmax(extent, values_extent((struct values){s->derived.read_particles[k][0],
                                                            given->members, given->particles}));
    }
    /* Several species can make a neutral slab in a vacuum. One alone leaves the background bare. */
    const double least = s->plasma.species_count > 1 ? 0.1 : 0.55,
                 usual_gap = fmax(2e-3, 20 / (double)s->plasma.species->given.particles);
    const char *remedy = s->plasma.units.density > 0
                             ? "mend plasma.units, plasma.wavenumber or plasma.periods"
                             : "give plasma.units if the file is in SI units, and otherwise mend "
                               "plasma.wavenumber or plasma.periods";
    if (extent < least * shortest || (s->derived.particles_converted && extent > 1.002 * longest))
        complain(reader, "plasma.file",
                 "%.200s: its positions span %.4g Debye lengths, but the box has %.4g; %s",
                 s->derived.particles_path, extent, extent < shortest ? shortest : longest, remedy);
    else if (extent < (1 - usual_gap) * shortest)
        text_add(
            reader->warnings,
            "plasma.file: its positions span only %.3g%% of the box; if that gap is not meant, "
            "%s\n",
            100 * extent / shortest, remedy);
}
