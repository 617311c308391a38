/* Reads particles by the openPMD standard, version 1, and its extension ED-PIC. */
#include "particle_file.h"

#include <stdlib.h>

/* These need no mention: the plasma has one velocity, and its particles have no identity. */
#define KNOWN_RECORDS \
    "position|positionOffset|momentum|velocity|mass|charge|id|crossings|particlePatches"
#define AXES "x|y|z"

/* No plasma in picrom's units has a mass, a charge or a largest momentum this small, and in SI
 * units every plasma has. */
#define SI_SMALL 1e-12
/* A file's mass or charge agrees with the case's if they differ by less than this share. */
#define ROUNDED 0.01

/* Weights that were sampled from a profile miss its mean density by up to about this share. */
#define DENSITY_SLACK 0.02

struct series {
    struct source *source;
    struct reader *reader;
    bool keeps_own_units; /* it is a snapshot of picrom's, whose numbers are taken as they stand */
    struct si_factors si;

    /* Of the species at hand. */
    const struct species *species;
    struct object_path group;
    struct values weights;
};

/* ---- The iteration ---- */

static struct object_path particles_of_iteration(const struct series *series)
{
    struct source *s = series->source;
    const int64_t wanted = settings_of(series->reader)->plasma_keys.file_iteration;
    const struct object_path particles = source_text(s, "/", "particlesPath", "particles/");
    struct object_path base = source_text(s, "/", "basePath", "/data/%T/"), name, found = {""};
    char *number = strstr(base.text, "%T");
    if (number) *number = 0;
    /* A series that is "variableBased" has one iteration in an HDF5 file. */
    if (!number || source_has(s, path_in(base.text, particles.text).text)) {
        if (wanted != AUTO && (double)wanted != source_number(s, base.text, "snapshot", 0))
            source_refuse(s, "has one iteration only; remove plasma.file_iteration");
        return path_in(base.text, particles.text);
    }
    int64_t count = 0, first = INT64_MAX, last = 0;
    struct text listed = {0};
    for (int64_t i = 0; source_member(s, base.text, i, &name); i++) {
        const struct object_path own = path_in(path_in(base.text, name.text).text, particles.text);
        const int64_t iteration = strtoll(name.text, NULL, 10);
        if (!source_has(s, own.text)) continue;
        if (wanted == AUTO || wanted == iteration) found = own;
        if (count < 12) text_add(&listed, "%s%lld", count ? ", " : "", (long long)iteration);
        first = min64(first, iteration);
        last = max64(last, iteration);
        count++;
    }
    if (count > 12)
        text_add(&listed, " and others, from %lld to %lld", (long long)first, (long long)last);
    if (!count)
        source_refuse(s, "has no iteration with particles under %.100s; give a file that has some",
                      base.text);
    if (!*found.text || (count > 1 && wanted == AUTO))
        source_refuse(s, "has particles in the iterations %s; name one in plasma.file_iteration",
                      text_string(&listed));
    s->fault.failed |= listed.failed;
    text_free(&listed);
    return found;
}

/* ---- Records ---- */

static struct object_path path_of(const struct series *series, const char *record, const char *axis)
{
    const struct object_path path = path_in(series->group.text, record);
    return axis ? path_in(path.text, axis) : path;
}

static bool has(const struct series *series, const char *record, const char *axis)
{
    return source_has(series->source, path_of(series, record, NULL).text) &&
           source_has(series->source, path_of(series, record, axis).text);
}

static struct values read_scaled(const struct series *series, const char *path)
{
    struct values values = source_values(series->source, path);
    if (values.rows > 1)
        source_refuse(series->source, "%s has two dimensions; a record has one", path);
    if (!series->keeps_own_units)
        values_scale(values, source_number(series->source, path, "unitSI", 1));
    return values;
}

static bool agree(const struct series *series, struct values a, struct values b, const char *path)
{
    return source_is_sound(series->source) && a.data && b.data &&
           (a.columns == b.columns ||
            source_refuse(series->source,
                          "%s has another length than the other records; make them agree", path));
}

/* The values of one real particle, which a file may store times a power of the weighting. */
static struct values read_component(const struct series *series, const char *record,
                                    const char *axis)
{
    struct source *s = series->source;
    const struct object_path path = path_of(series, record, axis),
                             whole = path_of(series, record, NULL);
    const struct values values = read_scaled(series, path.text);
    const double weighted = source_number(s, path.text, "macroWeighted",
                                          source_number(s, whole.text, "macroWeighted", 0)),
                 power = source_number(s, path.text, "weightingPower",
                                       source_number(s, whole.text, "weightingPower", NAN));
    if (weighted == 0 || power == 0) return values;
    if (isnan(power) || !series->weights.data)
        source_refuse(s,
                      "%s is macroWeighted, so it needs a weightingPower and the weighting; store "
                      "both",
                      whole.text);
    if (!agree(series, values, series->weights, path.text)) return values;
    for (int64_t i = 0; i < values.columns; i++) {
        const double weight = series->weights.data[i];
        values.data[i] = weight > 0 ? values.data[i] / pow(weight, power) : 0;
    }
    return values;
}

static struct values read_position(const struct series *series, const char *axis)
{
    const struct values x = read_component(series, "position", axis);
    if (!has(series, "positionOffset", axis)) return x;
    const struct values offset = read_component(series, "positionOffset", axis);
    if (agree(series, x, offset, path_of(series, "positionOffset", axis).text))
        for (int64_t i = 0; i < x.columns; i++) x.data[i] += offset.data[i];
    free(offset.data);
    return x;
}

static void turn_to(struct series *series, const char *particles, int k)
{
    series->species = &settings_of(series->reader)->plasma.species[k];
    series->group = species_group(series->source, series->reader, particles, k);
}

/* The one along which the positions of any species vary, or else the only one that they have. */
static struct spelling find_axis(struct series *series, const char *particles,
                                 const struct particle_arrays *species)
{
    const struct settings *settings = settings_of(series->reader);
    if (settings->plasma_keys.file_axis)
        return word_at(AXES, (int)settings->plasma_keys.file_axis - 1);
    struct text names = {0};
    int present = 0, varying = 0, choice = 0;
    for (int axis = 0; axis < 3; axis++) {
        bool varies = false, is_there = false;
        for (int k = 0; k < settings->plasma.species_count; k++) {
            turn_to(series, particles, k);
            series->weights = species[k].weights;
            if (!has(series, "position", word_at(AXES, axis).text)) continue;
            const struct values x = read_position(series, word_at(AXES, axis).text);
            varies |= values_extent(x) > 0;
            is_there = true;
            free(x.data);
        }
        if (varies) text_add(&names, "%s%s", varying ? " and " : "", word_at(AXES, axis).text);
        if (varies || (is_there && !varying)) choice = axis;
        present += is_there;
        varying += varies;
    }
    if (varying > 1 || (!varying && present > 1))
        source_refuse(series->source, "its positions vary along %s; name one in plasma.file_axis",
                      varying ? text_string(&names) : "no axis");
    series->source->fault.failed |= names.failed;
    text_free(&names);
    return word_at(AXES, choice);
}

/* ---- A species ---- */

static bool are_equal(struct values values)
{
    for (int64_t i = 1; i < values.columns; i++)
        if (values.data[i] != values.data[0]) return false;
    return true;
}

static void require_units(const struct series *series, double size)
{
    if (size > 0 && size < SI_SMALL && settings_of(series->reader)->plasma.units.density == 0)
        source_refuse(series->source,
                      "is in SI units; give plasma.units, with the density in m^-3 and the "
                      "temperature in eV that picrom's units are to stand for");
}

/* The mass or the charge that all particles have; NaN if the file has none. */
static double read_property(const struct series *series, const char *record)
{
    if (!has(series, record, NULL)) return NAN;
    const struct values values = read_component(series, record, NULL);
    const bool is_weighed = series->weights.data && series->weights.columns == values.columns;
    double value = NAN;
    for (int64_t i = 0; values.data && i < values.columns; i++) {
        if (is_weighed && series->weights.data[i] == 0) continue;
        if (isnan(value)) value = values.data[i];
        if (!(fabs(values.data[i] - value) <= 1e-4 * fabs(value)))
            source_refuse(
                series->source,
                "%s differs between the particles; store each kind as a species of its own",
                path_of(series, record, NULL).text);
    }
    free(values.data);
    require_units(series, fabs(value));
    return value;
}

static double constant_of(const struct series *series, struct expression expression)
{
    const struct ensemble none = {&settings_of(series->reader)->design, .count = 1};
    return expression_parameters(expression) ? NAN : expression_of(expression, none, 0);
}

/* A case may change a species on purpose. But one of another name is then not the same one. */
static void compare_property(const struct series *series, const char *what, double own,
                             struct expression stated)
{
    const double wanted = constant_of(series, stated);
    if (!(fabs(own - wanted) > ROUNDED * fabs(wanted))) return;
    if (!names_species(strrchr(series->group.text, '/') + 1, series->species))
        source_refuse(series->source,
                      "%s has the %s %.6g, and the case's %s have %.6g; list it in plasma.species, "
                      "by its name and with its %s",
                      series->group.text, what, own, series->species->name, wanted, what);
    text_add(series->reader->warnings,
             "plasma.file: the %s have the %s %.6g there, and %.6g in the case, which counts\n",
             series->species->name, what, own, wanted);
}

static void weigh_motion(const struct series *series, struct values v, const char *record)
{
    struct source *s = series->source;
    const double lag = source_number(s, path_of(series, record, NULL).text, "timeOffset", 0) -
                       source_number(s, path_of(series, "position", NULL).text, "timeOffset", 0);
    double squares = 0;
    for (int64_t i = 0; v.data && i < v.columns; i++) squares += v.data[i] * v.data[i];
    const double speed = sqrt(squares / (double)v.columns) * series->si.speed / SPEED_OF_LIGHT;
    if (lag != 0)
        text_add_once(
            series->reader->warnings,
            "plasma.file: its momenta have another timeOffset than its positions, and are "
            "taken as of the same time\n");
    if (settings_of(series->reader)->derived.particles_converted && speed > 0.1)
        text_add(series->reader->warnings,
                 "plasma.file: the %s have momenta of about %.2g m c, but picrom is not "
                 "relativistic, and takes p / m as their velocity\n",
                 series->species->name, speed);
}

static struct values read_velocity(const struct series *series, const char *axis)
{
    const bool is_velocity = has(series, "velocity", axis);
    const char *record = is_velocity ? "velocity" : "momentum";
    const double own_mass = read_property(series, "mass") / series->si.mass,
                 charge = read_property(series, "charge"),
                 mass = isnan(own_mass) ? constant_of(series, series->species->mass) : own_mass;
    compare_property(series, "mass", own_mass, series->species->mass);
    /* Some files give the charge as a whole number, without its unit. */
    compare_property(series, "charge",
                     fabs(charge) < SI_SMALL ? charge / ELEMENTARY_CHARGE : charge,
                     series->species->charge);
    const struct values v = read_component(series, record, axis);
    if (!is_velocity && isnan(own_mass) && v.data)
        require_units(series, fabs(v.data[0]) + values_extent(v));
    if (!is_velocity && !(mass > 0))
        source_refuse(series->source,
                      "%s has momenta, and no mass above 0 that all members share; store the mass, "
                      "or the velocity",
                      series->group.text);
    const double unit = series->si.speed * (is_velocity ? 1 : mass * series->si.mass);
    for (int64_t i = 0; v.data && i < v.columns; i++) v.data[i] /= unit;
    weigh_motion(series, v, record);
    return v;
}

/* The number of real particles that a species' records stand for; NaN if they have no weights. */
static double total_weight(struct values weights)
{
    double total = weights.data ? 0 : NAN;
    for (int64_t i = 0; weights.data && i < weights.columns; i++) total += weights.data[i];
    return total;
}

/* All species fill the same box, so their weights tell the ratios of their densities. Only in one
 * dimension, and with units, do they tell the densities themselves. */
static void compare_densities(const struct series *series, const double *totals)
{
    const struct settings *settings = settings_of(series->reader);
    const struct plasma *plasma = &settings->plasma;
    const double first = constant_of(series, plasma->species->density),
                 box = 2 * M_PI * (double)plasma->box.periods /
                       constant_of(series, plasma->box.wavenumber),
                 own = totals[0] / (series->si.density * series->si.length * box);
    if (settings->derived.particles_converted && !settings->plasma_keys.file_axis &&
        fabs(own - first) > DENSITY_SLACK * first)
        text_add(series->reader->warnings,
                 "plasma.file: if its weights are per square metre, the %s have %.3g per cubic "
                 "metre there, and %.3g in the case, which counts; mend plasma.units.density\n",
                 plasma->species->name, own * series->si.density, first * series->si.density);
    for (int k = 1; k < plasma->species_count; k++) {
        const struct species *species = &plasma->species[k];
        const struct phrase key = item_path("plasma.species.*.density", exact(k).text);
        const double wanted = constant_of(series, species->density),
                     found = first * totals[k] / totals[0];
        if (!(fabs(found - wanted) > DENSITY_SLACK * wanted)) continue;
        if (!is_given(series->reader, key.text))
            source_refuse(series->source,
                          "by their weights, the %s have the density %.6g, and the default is 1; "
                          "give one of those as %s",
                          species->name, found, key.text);
        text_add(series->reader->warnings,
                 "plasma.file: the %s have the density %.6g there, and %.6g in the case, which "
                 "counts\n",
                 species->name, found, wanted);
    }
}

void particle_openpmd_read(struct source *s, struct reader *reader, struct particle_arrays *species)
{
    struct settings *settings = settings_of(reader);
    const bool is_own = strcmp(source_text(s, "/", "software", "").text, "picrom") == 0,
               has_units = settings->plasma.units.density > 0;
    struct series series = {
        s, reader,
        .keeps_own_units = is_own && !(has_units && source_has_attribute(s, "/", "temperature"))};
    series.si = si_factors(series.keeps_own_units ? (struct units){0} : settings->plasma.units);
    settings->derived.particles_converted = has_units && !series.keeps_own_units;
    struct object_path particles = particles_of_iteration(&series);
    double totals[MAX_SPECIES] = {0};
    for (int k = 0; k < settings->plasma.species_count; k++) {
        turn_to(&series, particles.text, k);
        const struct object_path weights =
            find_weight_record(s, reader, series.group.text, KNOWN_RECORDS);
        if (*weights.text)
            species[k].weights = read_scaled(&series, path_of(&series, weights.text, NULL).text);
        totals[k] = total_weight(species[k].weights);
    }
    compare_densities(&series, totals);
    warn_of_other_species(s, reader, particles.text);
    const struct spelling axis = find_axis(&series, particles.text, species);
    for (int k = 0; k < settings->plasma.species_count; k++) {
        turn_to(&series, particles.text, k);
        series.weights = species[k].weights;
        species[k].x = read_position(&series, axis.text);
        values_scale(species[k].x, 1 / series.si.length);
        species[k].v = read_velocity(&series, axis.text);
        /* openPMD has weights even where they are all equal, and such particles are quicker
         * without. */
        if (series.weights.data && series.weights.columns == species[k].x.columns &&
            series.weights.data[0] > 0 && are_equal(series.weights)) {
            free(series.weights.data);
            species[k].weights = (struct values){0};
        }
    }
}
