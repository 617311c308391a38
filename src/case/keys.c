#include "keys.h"

#include "base/text.h"
#include "operations.h"

#include <stdio.h>

/* A key has the name of its field, unless KEY_AT gives another. */
#define ENTRY(name, owner, field, kind, json, about)                                             \
    .path = (name), .offset = offsetof(struct owner, field), .type = (kind), .fallback = (json), \
    .help = (about)
#define KEY(field, ...) ENTRY(#field, settings, field, __VA_ARGS__)
#define KEY_AT(name, field, ...) ENTRY(#name, settings, field, __VA_ARGS__)
#define METHOD(field, ...) KEY_AT(field, method.field, __VA_ARGS__)
#define SPECIES(field, ...) ENTRY("plasma.species.*." #field, species, field, __VA_ARGS__)
#define PERTURBATION(field, ...) \
    ENTRY("plasma.species.*.perturbations.*." #field, perturbation, field, __VA_ARGS__)
#define WAVE(field, ...) ENTRY("plasma.drive.*." #field, wave, field, __VA_ARGS__)
#define QUANTITY(field, ...) ENTRY("quantities.*." #field, quantity, field, __VA_ARGS__)
#define BEAM(list, field, ...) ENTRY(list ".*." #field, beam, field, __VA_ARGS__)
#define LIST_OF(item, owner, count) \
    .item_size = sizeof(struct item), .count_offset = offsetof(struct owner, count)
#define PARAMETER(field, ...) ENTRY("parameters.*." #field, parameter, field, __VA_ARGS__)
#define WORD(word) "\"" #word "\""
#define RANGE(low, high) .min = (low), .max = (high)
#define ANY RANGE(-INFINITY, INFINITY)
#define POSITIVE RANGE(0, INFINITY), .above_min = true

const struct key keys[] = {
    {KEY(format, KEY_COUNT, "1", "the version of the case format"), RANGE(1, CASE_FORMAT)},
    {KEY(name, KEY_NAME, WORD(),
         "the name of the run and of its default output folder; the case file's stem if empty")},
    {KEY(preset, KEY_CHOICE, WORD(none),
         "with paper, each key that is left unset takes the choice of Pagliantini and Vismara's "
         "paper"),
     .words = "none|paper"},
    {KEY(model, KEY_CHOICE, WORD(fom),
         "the model that solves the ensemble: full (fom), reduced (rom), hyper-reduced (hrom), "
         "interpolated between full solves (collocation), or as many full solves as the tolerance "
         "needs (auto)"),
     .words = MODEL_WORDS},
    {KEY_AT(tolerance, method.tolerances, KEY_TOLERANCES, WORD(auto),
            "the largest acceptable relative error, as a root mean square over members: a number "
            "for the field energy, or an object with one for each column or quantity that it "
            "names; auto is 0.01 for the model auto, 0.02 for the field energy and each quantity "
            "if the rank grows, and otherwise none"),
     POSITIVE, .words = "auto"},
    {METHOD(verify.members, KEY_COUNT, "2",
            "the number of held-out members that are solved in full to measure the error; the "
            "model auto, and any run with a tolerance, takes at least ten; with 0, a growing rank "
            "goes "
            "unchecked"),
     RANGE(0, 4096)},
    {KEY_AT(seed, design.seed, KEY_COUNT, "0", "the seed of every random choice"),
     RANGE(0, 0x1p53)},
    {KEY_AT(parameters, design.parameters, KEY_PARAMETERS, "{}",
            "the parameters that vary over the ensemble, by name")},
    {PARAMETER(distribution, KEY_CHOICE, WORD(uniform),
               "the parameter's distribution over the ensemble; a normal one is cut at 4 standard "
               "deviations"),
     .words = "uniform|log_uniform|normal"},
    {PARAMETER(min, KEY_REAL, NULL,
               "the low end of a uniform or log-uniform parameter's range; if left out, its lowest "
               "value in ensemble.file"),
     ANY, .only = IF_RANGED},
    {PARAMETER(max, KEY_REAL, NULL,
               "the high end of a uniform or log-uniform parameter's range; if left out, its "
               "highest value in ensemble.file"),
     ANY, .only = IF_RANGED},
    {PARAMETER(mean, KEY_REAL, NULL, "the mean of a normally distributed parameter"), ANY,
     .only = IF_NORMAL},
    {PARAMETER(std, KEY_REAL, NULL, "the standard deviation of a normally distributed parameter"),
     RANGE(0, INFINITY), .only = IF_NORMAL},
    {KEY_AT(plasma.wavenumber, plasma.grid.wavenumber, KEY_EXPRESSION, NULL,
            "the wavenumber of the initial density perturbation"),
     POSITIVE},
    {KEY_AT(plasma.amplitude, plasma.species[0].perturbations[0].amplitude, KEY_EXPRESSION, NULL,
            "the amplitude of the initial density perturbation, relative to the mean density; it "
            "is 0 by default with a drive or a file, and does not go with species"),
     RANGE(-1, 1), .only = IF_NO_SPECIES, .excused_by = "plasma.drive|plasma.file"},
    {KEY_AT(
         plasma.beams, plasma.species[0].beams, KEY_LIST, "[{}]",
         "the Maxwellians whose sum is the initial velocity distribution, if there are no species"),
     LIST_OF(beam, settings, plasma.species[0].beam_count), RANGE(1, MAX_BEAMS),
     .only = IF_NO_SPECIES},
    {BEAM("plasma.beams", fraction, KEY_EXPRESSION, WORD(auto),
          "the share of the electrons that are in this beam; one beam may have auto, and takes the "
          "rest"),
     RANGE(0, 1), .words = "auto"},
    {BEAM("plasma.beams", drift, KEY_EXPRESSION, "0", "the beam's mean velocity"), ANY},
    {BEAM("plasma.beams", spread, KEY_EXPRESSION, "1",
          "the beam's thermal speed, which is the standard deviation of its velocity; 0 is a cold "
          "beam"),
     RANGE(0, INFINITY)},
    {KEY_AT(plasma.particles, plasma_keys.particles, KEY_COUNT, NULL,
            "the number of particles in each member; with species, in each species that has no "
            "count of its own"),
     RANGE(1, MAX_PARTICLES), .excused_by = "plasma.species|plasma.file"},
    {KEY_AT(plasma.periods, plasma.grid.periods, KEY_COUNT, "1",
            "the length of the periodic box, in wavelengths of the perturbation"),
     RANGE(1, 1e5)},
    {KEY(plasma.loading, KEY_CHOICE, WORD(hammersley),
         "how the particles are loaded: by a quiet start (hammersley), from random numbers that "
         "all members share (random), from a program's own arrays or plasma.file (given), from "
         "random numbers of each member's own (independent, for fom only), or by a quieter start "
         "of weighted particles (lattice, the default with species)"),
     .words = "hammersley|random|given|independent|lattice"},
    {KEY_AT(plasma.file, plasma_keys.file, KEY_PATH, WORD(),
            "an HDF5 or openPMD file of your own particles, relative to the case")},
    {KEY_AT(plasma.file_axis, plasma_keys.file_axis, KEY_CHOICE, WORD(auto),
            "the axis of an openPMD file that the plasma lies along; auto is the only one along "
            "which its positions vary"),
     .words = "auto|x|y|z"},
    {KEY_AT(
         plasma.file_iteration, plasma_keys.file_iteration, KEY_COUNT, WORD(auto),
         "the iteration of an openPMD file that is read; auto is the only one that has particles"),
     RANGE(0, 0x1p53), .words = "auto"},
    {KEY(plasma.units.density, KEY_REAL, NULL,
         "if plasma.units is given: the number of particles per cubic metre that a density of 1 "
         "stands for, in plasma.file and in snapshots"),
     RANGE(1e-20, 1e50), .only = IF_UNITS},
    {KEY(plasma.units.temperature, KEY_REAL, NULL,
         "if plasma.units is given: the temperature in eV of electrons whose thermal speed is 1"),
     RANGE(1e-20, 1e20), .only = IF_UNITS},
    {KEY(plasma.species, KEY_LIST, "[]",
         "the kinds of particles, in place of plasma.amplitude and plasma.beams"),
     LIST_OF(species, settings, plasma_keys.species_count), RANGE(0, MAX_SPECIES)},
    {SPECIES(name, KEY_NAME, WORD(),
             "the species' name in the results; the first one is electrons if this is empty")},
    {SPECIES(charge, KEY_EXPRESSION, "-1", "the charge of one particle, in elementary charges"),
     ANY},
    {SPECIES(mass, KEY_EXPRESSION, "1", "the mass of one particle, in electron masses"), POSITIVE},
    {SPECIES(density, KEY_EXPRESSION, "1", "the species' mean density"), RANGE(0, INFINITY)},
    {SPECIES(
         particles, KEY_COUNT, WORD(auto),
         "the number of its particles, which its beams share equally; auto is plasma.particles"),
     RANGE(1, MAX_PARTICLES), .words = "auto"},
    {SPECIES(beams, KEY_LIST, "[{}]", "the parts whose sum is the species' velocity distribution"),
     LIST_OF(beam, species, beam_count), RANGE(1, MAX_BEAMS), .only = IF_LOADED},
    {BEAM("plasma.species.*.beams", fraction, KEY_EXPRESSION, WORD(auto),
          "the share of the species' density that is in this beam; one beam may have auto, and "
          "takes the rest"),
     RANGE(0, 1), .words = "auto"},
    {BEAM("plasma.species.*.beams", drift, KEY_EXPRESSION, "0",
          "the velocity by which the beam's shape is shifted"),
     ANY},
    {BEAM("plasma.species.*.beams", spread, KEY_EXPRESSION, "1",
          "the velocity by which its shape is stretched, which for a Maxwellian is the thermal "
          "speed; 0 is a cold beam"),
     RANGE(0, INFINITY)},
    {BEAM("plasma.species.*.beams", shape, KEY_EXPRESSION, WORD(maxwellian),
          "the beam's distribution as a formula in v, which is the velocity less the drift, over "
          "the spread; picrom normalises it"),
     RANGE(0, INFINITY), .words = "maxwellian", .variable = "v"},
    {BEAM("plasma.species.*.beams", cutoff, KEY_REAL, "40",
          "the size of v beyond which a shape's formula is taken as 0"),
     POSITIVE},
    {SPECIES(perturbations, KEY_LIST, "[]",
             "the cosines that are added to the species' initial density or velocity"),
     LIST_OF(perturbation, species, perturbation_count), RANGE(0, MAX_PERTURBATIONS),
     .only = IF_LOADED},
    {PERTURBATION(amplitude, KEY_EXPRESSION, NULL,
                  "the cosine's amplitude: a velocity, or a share of the mean density"),
     ANY},
    {PERTURBATION(mode, KEY_COUNT, WORD(auto),
                  "its number of wavelengths in the box; auto is plasma.periods"),
     RANGE(1, 1e5), .words = "auto"},
    {PERTURBATION(phase, KEY_EXPRESSION, "0", "its phase at x = 0, in radians"), ANY},
    {PERTURBATION(of, KEY_CHOICE, WORD(density), "what it perturbs"), .words = "density|velocity"},
    {PERTURBATION(beam, KEY_COUNT, WORD(all), "the one beam that it perturbs, counted from 0"),
     RANGE(0, MAX_BEAMS - 1), .words = "all"},
    {KEY(plasma.drive, KEY_LIST, "[]",
         "the waves of an external electric field, each amplitude * sin(2 pi mode x / length - "
         "frequency t + phase)"),
     LIST_OF(wave, settings, plasma.wave_count), RANGE(0, MAX_WAVES)},
    {WAVE(amplitude, KEY_EXPRESSION, NULL,
          "the wave's amplitude, whose formula may use the time t"),
     ANY, .variable = "t"},
    {WAVE(mode, KEY_COUNT, WORD(auto),
          "its number of wavelengths in the box; auto is plasma.periods"),
     RANGE(1, 1e5), .words = "auto"},
    {WAVE(frequency, KEY_EXPRESSION, "0",
          "its angular frequency; a positive one travels towards larger x"),
     ANY},
    {WAVE(phase, KEY_EXPRESSION, "0", "its phase in radians, whose formula may use the time t"),
     ANY, .variable = "t"},
    {KEY(ensemble.design, KEY_CHOICE, WORD(auto),
         "how the members' parameter values are chosen; auto is file if ensemble.file is set, grid "
         "for up to two parameters or a list of counts, and otherwise sobol"),
     .words = "auto|grid|sobol|random|latin|file"},
    {KEY(ensemble.file, KEY_PATH, WORD(),
         "the path of a CSV file with a row of parameter values per member, relative to the case "
         "file")},
    {KEY(ensemble.weights, KEY_NAME, WORD(),
         "the column of ensemble.file that has each member's weight in the statistics, as from a "
         "quadrature rule")},
    {KEY(ensemble.members, KEY_MEMBERS, "100",
         "the number of members, which a grid splits into the most nearly equal factors unless a "
         "count per parameter is listed; if unset, it is 1 without parameters, and the number of "
         "rows with ensemble.file"),
     RANGE(1, MAX_MEMBERS)},
    {KEY_AT(mesh.cells, plasma.grid.cells, KEY_COUNT, "64",
            "the number of cells in the periodic mesh"),
     RANGE(4, 1e6)},
    {KEY_AT(mesh.degree, plasma.grid.degree, KEY_COUNT, "1",
            "the polynomial degree of the finite elements for the potential"),
     RANGE(1, MAX_DEGREE)},
    {KEY(time.end, KEY_REAL, NULL, "the final time, in inverse plasma frequencies"), POSITIVE},
    {KEY_AT(time.step, schedule.step, KEY_REAL, NULL,
            "the time step, in inverse plasma frequencies of electrons of density 1; times the "
            "plasma's own frequency it must be below 2, or oscillations are numerically unstable"),
     POSITIVE},
    {METHOD(reduction.rank, KEY_COUNT, WORD(auto),
            "the number of basis vectors of rom and hrom; with adapt.enabled, the number at the "
            "start; auto begins at the rank of the initial data and grows to meet the tolerance, "
            "but is 3 with adapt.enabled or the preset paper"),
     .former = "3", RANGE(1, MAX_RANK), .words = "auto"},
    {METHOD(reduction.samples, KEY_COUNT, WORD(auto),
            "the number of sample members whose fields evolve hrom's basis; auto is twice the "
            "rank, or the rank itself if that grows"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(reduction.weights, KEY_CHOICE, WORD(least_squares),
            "how the sample members are weighted in the equation of hrom's basis: by a "
            "least-squares fit to all members, or equally"),
     .paper = WORD(uniform), .words = "least_squares|uniform"},
    {METHOD(reduction.force, KEY_CHOICE, WORD(auto),
            "how hrom finds the force on each member: by empirical interpolation (eim), or by a "
            "fit to the sample members' fields (fitted), which is faster; auto is fitted for a "
            "growing rank, unless the drive varies or the case has keys of the EIM, and otherwise "
            "eim"),
     .former = WORD(eim), .words = "eim|fitted|auto"},
    {METHOD(
         reduction.reuse_stage, KEY_FLAG, "false",
         "whether a step of rom and hrom starts from the fields and forces of the last step's "
         "second stage, which is faster, and adds a little to the error, most of all with an EIM"),
     .growing = "true"},
    {METHOD(reduction.groups, KEY_COUNT, "1",
            "the number of groups of neighbouring members in rom and hrom, each with a basis of "
            "its own"),
     RANGE(1, 256)},
    {METHOD(
         collocation.nodes, KEY_COUNT, "10",
         "the number of members that collocation solves in full, and interpolates the others from"),
     RANGE(1, 1024)},
    {METHOD(eim.tolerance, KEY_REAL, "1e-4",
            "the residual at which the greedy search of hrom's empirical interpolation (EIM) stops "
            "adding particles; auto follows the error indicator, and needs a rank that adapts"),
     .growing = WORD(auto), RANGE(0, INFINITY), .words = "auto"},
    {METHOD(eim.samples, KEY_COUNT, WORD(auto),
            "the number of members whose snapshots the EIM is built from; auto is twice the rank"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(eim.every_steps, KEY_COUNT, WORD(auto),
            "the number of steps between builds of the EIM; auto is the steps in 0.04 time units"),
     .paper = "20", RANGE(1, MAX_STEPS), .words = "auto"},
    {METHOD(eim.harmonics, KEY_COUNT, WORD(auto),
            "the number of field harmonics, each a cosine and a sine, that the EIM keeps; auto is "
            "8, or more if the field needs them, and all is every eigenmode of the stiffness "
            "matrix pinned at node 0"),
     .paper = WORD(all), RANGE(1, 1e6), .words = "auto|all"},
    {METHOD(eim.candidates, KEY_COUNT, WORD(auto),
            "the number of randomly drawn particles that the EIM's greedy search chooses among; "
            "auto is 1024, or 8 per snapshot if that is more"),
     .paper = WORD(all), RANGE(1, 2e9), .words = "auto|all"},
    {METHOD(eim.oversampling, KEY_COUNT, "0",
            "the number of particles per mode that the EIM adds to those of its greedy search, for "
            "a least-squares fit"),
     RANGE(0, 1024)},
    {METHOD(
        adapt.enabled, KEY_FLAG, "false",
        "whether the rank of rom and hrom adapts by the paper's rule, to the growth of an error "
        "indicator that is measured on a few sample members")},
    {METHOD(adapt.indicator, KEY_CHOICE, WORD(exact),
            "how the error indicator's sample members evolve: by the full model (exact), or by the "
            "full model linearised about the reduced state (linearised)"),
     .paper = WORD(linearised), .words = "exact|linearised"},
    {METHOD(adapt.samples, KEY_COUNT, WORD(auto),
            "the number of sample members on which the error indicator is measured; auto is one "
            "per Legendre function of adapt.degree"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(adapt.choice, KEY_CHOICE, WORD(pivot),
            "how the error indicator's sample members are chosen: by pivoting on the Legendre "
            "functions, or at random"),
     .paper = WORD(random), .words = "pivot|random"},
    {METHOD(adapt.degree, KEY_COUNT, "2",
            "the highest total degree of the Legendre functions that interpolate the sample "
            "members' error to all members; auto is 6 for one parameter and 2 for more, as far as "
            "adapt.samples allows"),
     .growing = WORD(auto), RANGE(0, 16), .words = "auto"},
    {METHOD(adapt.gamma, KEY_REAL, "1",
            "the share of the interpolated error by which a rank update corrects the state; 0 "
            "leaves the state unchanged"),
     RANGE(0, 1)},
    {METHOD(adapt.c1, KEY_REAL, "1.05",
            "the factor c1 in the rule for rank updates: the next comes when the error indicator "
            "has grown by c1 * c2^updates since the last"),
     RANGE(1, INFINITY)},
    {METHOD(adapt.c2, KEY_REAL, "1.05",
            "the factor by which each rank update raises the growth of the error indicator that "
            "the next one needs; see adapt.c1"),
     RANGE(1, INFINITY)},
    {METHOD(adapt.every_steps, KEY_COUNT, "1",
            "the number of steps between tests of the error indicator; auto is the steps in 0.2 "
            "inverse plasma frequencies"),
     .growing = WORD(auto), RANGE(1, MAX_STEPS), .words = "auto"},
    {METHOD(adapt.add, KEY_COUNT, "1", "the number of basis vectors that a rank update adds"),
     RANGE(1, MAX_RANK)},
    {METHOD(adapt.max_rank, KEY_COUNT, "16", "the highest rank that adaptivity may reach"),
     RANGE(1, MAX_RANK)},
    {METHOD(adapt.drop_below, KEY_REAL, "0",
            "the singular value, relative to the largest, below which adaptivity removes a "
            "direction from the basis; 0 removes none"),
     RANGE(0, 1), .below_max = true},
    {KEY_AT(quantities, quantities.list, KEY_LIST, "[]",
            "the numbers that quantities.csv has for each member; a name alone stands for an "
            "object with that name"),
     LIST_OF(quantity, settings, quantities.count), RANGE(0, MAX_QUANTITIES), .shorthand = "name"},
    {QUANTITY(name, KEY_NAME, NULL,
              "growth_rate, frequency, saturation_energy, saturation_time, energy_drift, or a name "
              "of your own")},
    {QUANTITY(of, KEY_NAME, WORD(),
              "the column of diagnostics.csv that it is measured from; a built-in quantity has a "
              "default, which for a rate is the seeded mode")},
    {QUANTITY(take, KEY_CHOICE, WORD(auto),
              "what a quantity of your own takes of that column over time"),
     .words = TAKE_WORDS},
    {QUANTITY(from, KEY_REAL, "0", "the first time that counts"), RANGE(0, INFINITY)},
    {QUANTITY(to, KEY_REAL, WORD(auto),
              "the last time that counts; auto is the end of the run, or for a rate that of the "
              "linear phase"),
     RANGE(0, INFINITY), .words = "auto"},
    {KEY(output.every, KEY_REAL, "0.1",
         "the time between outputs of the diagnostics, rounded to whole steps"),
     POSITIVE},
    {KEY_AT(output.modes, columns.modes, KEY_COUNT, "4",
            "the number of field harmonics whose amplitudes and phases are in the diagnostics; if "
            "unset, it "
            "is raised to plasma.periods, provided that is at most 64"),
     .former = "4", RANGE(0, 1024)},
    {KEY(output.errors_every, KEY_REAL, WORD(auto),
         "the time between comparisons of the particles' state with the full model's; auto is "
         "time.end / 20"),
     POSITIVE, .words = "auto"},
    {KEY(output.csv_members, KEY_COUNT, "1000",
         "the largest number of members, evenly spaced, that diagnostics.csv lists; results.h5 has "
         "those of output.stored_members"),
     RANGE(0, MAX_MEMBERS)},
    {KEY(output.stored_members, KEY_COUNT, WORD(all),
         "the largest number of members, evenly spaced, whose curves results.h5 holds; the "
         "statistics and the quantities still cover all"),
     RANGE(1, MAX_MEMBERS), .words = "all"},
    {KEY_AT(output.snapshots, schedule.snapshots, KEY_REALS, "[]",
            "the times at which particles and fields are stored"),
     RANGE(0, INFINITY)},
    {KEY_AT(output.snapshot_members, schedule.snapshot_members, KEY_COUNTS, "[0]",
            "the members whose particles and field are stored"),
     RANGE(0, MAX_MEMBERS)},
    {KEY_AT(output.field_members, portraits.members, KEY_COUNTS, "[]",
            "the members whose field results.h5 holds at every output time"),
     RANGE(0, MAX_MEMBERS), .words = "all"},
    {KEY_AT(
         output.velocity_bins, portraits.bins, KEY_COUNT, "0",
         "the number of bins in which results.h5 also holds those members' velocity distributions"),
     RANGE(0, 1e5)},
    {KEY(output.velocity_range, KEY_REALS, "[]",
         "the lowest and the highest velocity of those bins; if empty, they cover all beams, with "
         "room for trapping"),
     ANY},
    {KEY(output.checkpoint_seconds, KEY_REAL, "300",
         "the wall time between checkpoints, in seconds; 0 writes none at all"),
     RANGE(0, INFINITY)},
    {KEY(output.eim_bound, KEY_FLAG, "false",
         "whether picrom compare also writes eim_bound.csv, with the EIM's error beside the "
         "paper's bound on it")},
    {KEY(memory_limit, KEY_REAL, WORD(auto),
         "the most memory that a run may use, in bytes; auto is 80% of what is free"),
     POSITIVE, .words = "auto"},
    {0},
};

const struct key *key_find(const char *path)
{
    for (const struct key *key = keys; key->path; key++)
        if (strcmp(key->path, path) == 0) return key;
    return NULL;
}

bool key_applies(const struct key *key, const struct settings *settings, const void *item)
{
    if (key->only == IF_NO_SPECIES) return !settings->plasma_keys.species_count;
    if (key->only == IF_UNITS) return settings->plasma_keys.has_units;
    if (key->only == IF_LOADED) return settings->plasma.loading != LOADING_GIVEN;
    return key->only == ALWAYS ||
           (key->only == IF_NORMAL) == (((const struct parameter *)item)->distribution == NORMAL);
}

const char *key_within(const struct key *key, const struct key *list)
{
    const size_t length = list ? strlen(list->path) : 0;
    if (list &&
        (strncmp(key->path, list->path, length) != 0 || strncmp(key->path + length, ".*.", 3) != 0))
        return NULL;
    const char *rest = key->path + (list ? length + 3 : 0);
    return strchr(rest, '*') ? NULL : rest;
}

struct phrase path_within(const char *list_path, const char *item, const char *rest)
{
    struct phrase path;
    snprintf(path.text, sizeof path.text, *list_path ? "%.60s.%.128s.%.60s" : "%.60s%.128s%.60s",
             list_path, item, rest);
    return path;
}

struct walk {
    const struct settings *settings;
    key_visitor *visit;
    void *context;
};

static void walk_item(const struct walk *walk, const struct key *list, const char *list_path,
                      const char *name, const char *base)
{
    for (const struct key *key = keys; key->path; key++) {
        if (!key_within(key, list) || !key_applies(key, walk->settings, base)) continue;
        const struct phrase path = path_within(list_path, name, key_within(key, list));
        const struct design *design = &walk->settings->design;
        walk->visit(walk->context, key, path.text, base + key->offset);
        for (int j = 0; key->type == KEY_PARAMETERS && j < design->parameter_count; j++)
            walk_item(walk, key, path.text, design->parameters[j].name,
                      (const char *)&design->parameters[j]);
        for (int i = 0; key->type == KEY_LIST && i < *(const int *)(base + key->count_offset); i++)
            walk_item(walk, key, path.text, exact(i).text,
                      base + key->offset + (size_t)i * key->item_size);
    }
}

void keys_visit(const struct settings *settings, key_visitor *visit, void *context)
{
    walk_item(&(struct walk){settings, visit, context}, NULL, "", "", (const char *)settings);
}

bool key_in_range(const struct key *key, double value)
{
    return isfinite(value) && (key->above_min ? value > key->min : value >= key->min) &&
           (key->below_max ? value < key->max : value <= key->max);
}

static void describe_range(struct text *text, const struct key *key, const char *noun)
{
    text_add(text, "%s", noun);
    if (isfinite(key->min))
        text_add(text, " %s %s", key->above_min ? "above" : "from", exact(key->min).text);
    if (isfinite(key->max))
        text_add(text, " %s %s", key->below_max ? "and below" : "to", exact(key->max).text);
}

struct phrase key_accepts(const struct key *key)
{
    struct text text = {0};
    switch (key->type) {
    case KEY_NAME: text_add(&text, "a string of under %d bytes", NAME_SIZE); break;
    case KEY_PATH: text_add(&text, "a path of under %d bytes", PATH_SIZE); break;
    case KEY_FLAG: text_add(&text, "true or false"); break;
    case KEY_CHOICE: break;
    case KEY_COUNT: describe_range(&text, key, "a whole number"); break;
    case KEY_REAL: describe_range(&text, key, "a number"); break;
    case KEY_EXPRESSION: describe_range(&text, key, "a formula or a number"); break;
    case KEY_REALS:
    case KEY_COUNTS:
        text_add(&text, "a list of up to %d ", MAX_LISTED);
        describe_range(&text, key, key->type == KEY_REALS ? "numbers" : "whole numbers");
        break;
    case KEY_MEMBERS:
        describe_range(&text, key, "a list with a count per parameter, or a whole number");
        break;
    case KEY_TOLERANCES:
        describe_range(&text, key, "a number");
        text_add(&text, ", an object of 1 to %d such numbers", MAX_TOLERANCES);
        break;
    case KEY_LIST:
        text_add(&text, "a list of %.0f to %.0f %sobjects", key->min, key->max,
                 key->shorthand ? "names or " : "");
        break;
    case KEY_PARAMETERS: text_add(&text, "an object of up to %d objects", MAX_PARAMETERS); break;
    }
    for (int i = 0; key->words && *word_at(key->words, i).text; i++) {
        const char *separator = *word_at(key->words, i + 1).text ? ", " : " or ";
        text_add(&text, "%s\"%s\"", text.length ? separator : "", word_at(key->words, i).text);
    }
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s", text_string(&text));
    text_free(&text);
    return phrase;
}
