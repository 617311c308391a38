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
#define POPULATION(field, ...) \
    KEY_AT(plasma.field, plasma.populations[ELECTRONS].field, __VA_ARGS__)
#define METHOD(field, ...) KEY_AT(field, method.field, __VA_ARGS__)
#define BEAM(field, ...) ENTRY("plasma.beams.*." #field, beam, field, KEY_QUANTITY, __VA_ARGS__)
#define PARAMETER(field, ...) ENTRY("parameters.*." #field, parameter, field, __VA_ARGS__)
#define WORD(word) "\"" #word "\""
#define RANGE(low, high) .min = (low), .max = (high)
#define ANY RANGE(-INFINITY, INFINITY)
#define POSITIVE RANGE(0, INFINITY), .above_min = true

const struct key keys[] = {
    {KEY(format, KEY_COUNT, "1", "version of the case format"), RANGE(1, CASE_FORMAT)},
    {KEY(name, KEY_NAME, WORD(), "names the run and its folder; the file's stem if empty")},
    {KEY(preset, KEY_CHOICE, WORD(none), "paper takes the paper's choice for each key left unset"),
     .words = "none|paper"},
    {KEY(model, KEY_CHOICE, WORD(fom),
         "full, reduced, hyper-reduced, interpolated, or the cheapest that meets the tolerance"),
     .words = MODEL_WORDS},
    {KEY(tolerance, KEY_REAL, WORD(auto),
         "on the relative error of the field energy; auto is none, or 0.01 for the model auto"),
     POSITIVE, .words = "auto"},
    {METHOD(verify.members, KEY_COUNT, "2",
            "held-out members that are solved in full, to measure the error; the model auto takes "
            "more"),
     RANGE(0, 4096)},
    {KEY_AT(seed, design.seed, KEY_COUNT, "0", "of every random choice"), RANGE(0, 0x1p53)},
    {KEY_AT(parameters, design.parameters, KEY_PARAMETERS, "{}",
            "what varies over the ensemble, by name")},
    {PARAMETER(distribution, KEY_CHOICE, WORD(uniform), "a normal one is cut at 4 std"),
     .words = "uniform|log_uniform|normal"},
    {PARAMETER(min, KEY_REAL, NULL,
               "low end of the range, unless normal; a file's lowest if left out"),
     ANY, .only = IF_RANGED},
    {PARAMETER(max, KEY_REAL, NULL,
               "high end of the range, unless normal; a file's highest if left out"),
     ANY, .only = IF_RANGED},
    {PARAMETER(mean, KEY_REAL, NULL, "if normal"), ANY, .only = IF_NORMAL},
    {PARAMETER(std, KEY_REAL, NULL, "standard deviation, if normal"), RANGE(0, INFINITY),
     .only = IF_NORMAL},
    {KEY_AT(plasma.wavenumber, plasma.grid.wavenumber, KEY_QUANTITY, NULL,
            "of the density perturbation"),
     POSITIVE},
    {POPULATION(amplitude, KEY_QUANTITY, NULL, "of the density perturbation"), RANGE(-1, 1)},
    {POPULATION(beams, KEY_BEAMS, "[{}]",
                "the Maxwellians whose sum is the velocity distribution")},
    {BEAM(fraction, WORD(auto), "of the electrons; one beam may take the rest"), RANGE(0, 1),
     .words = "auto"},
    {BEAM(drift, "0", "mean velocity"), ANY},
    {BEAM(spread, "1", "standard deviation of the velocity; 0 is a cold beam"), RANGE(0, INFINITY)},
    {KEY(plasma.particles, KEY_COUNT, NULL, "per member"), RANGE(1, 2e9)},
    {KEY_AT(plasma.periods, plasma.grid.periods, KEY_COUNT, "1", "wavelengths in the box"),
     RANGE(1, 1e5)},
    {KEY(plasma.loading, KEY_CHOICE, WORD(hammersley),
         "a quiet start, random numbers that all members share, a program's own arrays, or "
         "random numbers of each member's own (fom only)"),
     .words = "hammersley|random|given|independent"},
    {KEY(ensemble.design, KEY_CHOICE, WORD(auto),
         "auto is file if one is named, else grid up to two parameters, else sobol"),
     .words = "auto|grid|sobol|random|latin|file"},
    {KEY(ensemble.file, KEY_PATH, WORD(),
         "a CSV file with a row per member, relative to the case")},
    {KEY(ensemble.members, KEY_MEMBERS, "100",
         "a grid splits one count into the most nearly equal factors; 1 without parameters, and a "
         "file's rows with one"),
     RANGE(1, MAX_MEMBERS)},
    {KEY_AT(mesh.cells, plasma.grid.cells, KEY_COUNT, "64", "of the periodic mesh"), RANGE(4, 1e6)},
    {KEY_AT(mesh.degree, plasma.grid.degree, KEY_COUNT, "1", "of the finite elements"),
     RANGE(1, MAX_DEGREE)},
    {KEY(time.end, KEY_REAL, NULL, "in inverse plasma frequencies"), POSITIVE},
    {KEY_AT(time.step, schedule.step, KEY_REAL, NULL, "plasma oscillations are unstable from 2 on"),
     RANGE(0, 2), .above_min = true, .below_max = true},
    {METHOD(reduction.rank, KEY_COUNT, "3", "columns of the basis"), RANGE(1, MAX_RANK)},
    {METHOD(reduction.samples, KEY_COUNT, WORD(auto),
            "members whose fields move hrom's basis; auto is twice the rank"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(reduction.weights, KEY_CHOICE, WORD(least_squares), "of those samples"),
     .paper = WORD(uniform), .words = "least_squares|uniform"},
    {METHOD(reduction.force, KEY_CHOICE, WORD(eim),
            "on hrom's members; fitted is faster, but suffers on wide ranges"),
     .words = "eim|fitted"},
    {METHOD(reduction.groups, KEY_COUNT, "1",
            "of neighbouring members, each with a basis of its own"),
     RANGE(1, 256)},
    {METHOD(collocation.nodes, KEY_COUNT, "10",
            "full solves that the other members are interpolated from"),
     RANGE(1, 1024)},
    {METHOD(eim.tolerance, KEY_REAL, "1e-4",
            "at which the greedy stops; auto follows the indicator"),
     RANGE(0, INFINITY), .words = "auto"},
    {METHOD(eim.samples, KEY_COUNT, WORD(auto),
            "members that give snapshots; auto is twice the rank"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(eim.every_steps, KEY_COUNT, WORD(auto), "between builds; auto is 0.04 time units"),
     .paper = "20", RANGE(1, MAX_STEPS), .words = "auto"},
    {METHOD(eim.harmonics, KEY_COUNT, WORD(auto),
            "pairs of periodic modes; auto is 8 or more, all is the paper's pinned modes"),
     .paper = WORD(all), RANGE(1, 1e6), .words = "auto|all"},
    {METHOD(eim.candidates, KEY_COUNT, WORD(auto),
            "particles that the greedy sees; auto is 1024, or 8 per snapshot if more"),
     .paper = WORD(all), RANGE(1, 2e9), .words = "auto|all"},
    {METHOD(eim.oversampling, KEY_COUNT, "0", "extra particles per mode"), RANGE(0, 1024)},
    {METHOD(adapt.enabled, KEY_FLAG, "false",
            "lets the rank of rom and hrom follow an error indicator")},
    {METHOD(adapt.indicator, KEY_CHOICE, WORD(exact),
            "its samples follow the full model, or that linearised about the reduced one"),
     .paper = WORD(linearised), .words = "exact|linearised"},
    {METHOD(adapt.samples, KEY_COUNT, WORD(auto),
            "members that the indicator follows; auto is one per Legendre function"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(adapt.choice, KEY_CHOICE, WORD(pivot), "of those samples"), .paper = WORD(random),
     .words = "pivot|random"},
    {METHOD(adapt.degree, KEY_COUNT, "2",
            "of the Legendre functions that spread their error over all members"),
     RANGE(0, 16)},
    {METHOD(adapt.gamma, KEY_REAL, "1",
            "share of that error by which an update corrects the state"),
     RANGE(0, 1)},
    {METHOD(adapt.c1, KEY_REAL, "1.05",
            "the indicator must grow by c1 * c2^updates for the next update"),
     RANGE(1, INFINITY)},
    {METHOD(adapt.c2, KEY_REAL, "1.05", "see adapt.c1"), RANGE(1, INFINITY)},
    {METHOD(adapt.every_steps, KEY_COUNT, "1", "between tests of the indicator"),
     RANGE(1, MAX_STEPS)},
    {METHOD(adapt.add, KEY_COUNT, "1", "vectors per update"), RANGE(1, MAX_RANK)},
    {METHOD(adapt.max_rank, KEY_COUNT, "16", "the rank grows no further"), RANGE(1, MAX_RANK)},
    {METHOD(adapt.drop_below, KEY_REAL, "0",
            "relative singular value under which a direction is removed"),
     RANGE(0, 1), .below_max = true},
    {KEY(output.every, KEY_REAL, "0.1", "time between diagnostics, rounded to whole steps"),
     POSITIVE},
    {KEY_AT(output.modes, columns.modes, KEY_COUNT, "4",
            "field harmonics in the diagnostics; if unset, at least plasma.periods, up to 64"),
     RANGE(0, 1024)},
    {KEY(output.errors_every, KEY_REAL, WORD(auto),
         "time between comparisons with the full model; auto is time.end / 20"),
     POSITIVE, .words = "auto"},
    {KEY(output.csv_members, KEY_COUNT, "1000", "most members, evenly spaced, in diagnostics.csv"),
     RANGE(0, MAX_MEMBERS)},
    {KEY_AT(output.snapshots, schedule.snapshots, KEY_REALS, "[]",
            "times at which particles and fields are stored"),
     RANGE(0, INFINITY)},
    {KEY_AT(output.snapshot_members, schedule.snapshot_members, KEY_COUNTS, "[0]",
            "the members whose particles and field are stored"),
     RANGE(0, MAX_MEMBERS)},
    {KEY(output.checkpoint_seconds, KEY_REAL, "300",
         "wall time between checkpoints; 0 for none at all"),
     RANGE(0, INFINITY)},
    {KEY(output.eim_bound, KEY_FLAG, "false",
         "compare also writes the EIM's error beside the paper's bound")},
    {KEY(memory_limit, KEY_REAL, WORD(auto), "in bytes; auto is 80% of what is free"), POSITIVE,
     .words = "auto"},
    {0},
};

const struct key *key_find(const char *path)
{
    for (const struct key *key = keys; key->path; key++)
        if (strcmp(key->path, path) == 0) return key;
    return NULL;
}

bool key_applies(const struct key *key, const void *item)
{
    return key->only == ALWAYS ||
           (key->only == IF_NORMAL) == (((const struct parameter *)item)->distribution == NORMAL);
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
    case KEY_QUANTITY: describe_range(&text, key, "a parameter's name or a number"); break;
    case KEY_REALS:
    case KEY_COUNTS:
        text_add(&text, "a list of up to %d ", MAX_LISTED);
        describe_range(&text, key, key->type == KEY_REALS ? "numbers" : "whole numbers");
        break;
    case KEY_MEMBERS:
        describe_range(&text, key, "a list with a count per parameter, or a whole number");
        break;
    case KEY_BEAMS: text_add(&text, "a list of 1 to %d objects", MAX_BEAMS); break;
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
