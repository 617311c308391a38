/* Checks the parameters' ranges, and derives the number of members and their design. */
#include "base/encoding.h"
#include "ensemble/design.h"
#include "members.h"
#include "stages.h"
#include <stdlib.h>

#include <stdio.h>

static void check_parameters(struct reader *reader)
{
    const struct settings *s = settings_of(reader);
    for (int j = 0; j < s->design.parameter_count; j++) {
        const struct parameter *parameter = &s->design.parameters[j];
        const struct phrase path = item_path("parameters.*", parameter->name);
        const bool used = s->plasma.is_given || case_reader_of(reader)->used >> j & 1;
        if (!used && is_sound(reader, "plasma|quantities"))
            complain(reader, path.text,
                     "is not used; put its name in place of a number in \"plasma\", or remove it");
        if (parameter->min > parameter->max)
            complain(reader, path.text, "min, %s, is above max, %s; swap them",
                     exact(parameter->min).text, exact(parameter->max).text);
        else if (parameter->distribution == LOG_UNIFORM && parameter->min <= 0)
            complain(reader, path.text, "a log-uniform range must lie above 0; raise min");
        else if (isinf(parameter->max - parameter->min))
            complain(reader, path.text, "the range is too wide for a double; narrow it");
    }
}

static void derive_grid(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    const struct member_counts *given = &s->ensemble.members;
    if (given->listed) {
        memcpy(s->design.grid, given->count, sizeof s->design.grid);
        return;
    }
    split_evenly(given->count[0], s->design.parameter_count, s->design.grid);
    if (given->count[0] > 1 && s->design.grid[s->design.parameter_count - 1] == 1)
        complain(reader, "ensemble.members",
                 "a grid of %s members leaves \"%s\" unvaried; give a count with %d factors or a "
                 "list of counts, or set ensemble.design to \"sobol\"",
                 exact((double)given->count[0]).text,
                 s->design.parameters[s->design.parameter_count - 1].name,
                 s->design.parameter_count);
}

static void derive_ensemble(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    struct member_counts *given = &s->ensemble.members;
    if (!s->design.parameter_count && !json_find(reader->json, "ensemble.members"))
        given->count[0] = 1;
    if (!json_find(reader->json, "ensemble.members") &&
        (s->plasma.species->given.members > 1 ||
         (s->plasma.species->given.x && !*s->plasma_keys.file)))
        given->count[0] = s->plasma.species->given.members;
    double members = (double)given->count[0];
    for (int j = 1; j < given->listed; j++) members *= (double)given->count[j];
    s->design.members = (int64_t)fmin(members, MAX_MEMBERS);
    s->design.kind = s->ensemble.design != DESIGN_AUTO                 ? s->ensemble.design
                     : s->design.parameter_count <= 2 || given->listed ? DESIGN_GRID
                                                                       : DESIGN_SOBOL;
    if (members > MAX_MEMBERS)
        complain(reader, "ensemble.members", "makes %.3g members; the most is %d", members,
                 MAX_MEMBERS);
    else if (given->listed && s->design.kind != DESIGN_GRID)
        complain(reader, "ensemble.members",
                 "only the design \"grid\" takes a list; give one count");
    else if (given->listed && given->listed != s->design.parameter_count)
        complain(reader, "ensemble.members", "has %d counts for %d parameters; give one for each",
                 given->listed, s->design.parameter_count);
    else if (s->design.kind == DESIGN_GRID && s->design.parameter_count)
        derive_grid(reader);
}

static void read_file(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    struct text text = {0};
    char *path = s->derived.listed_path;
    locate_file(reader, s->ensemble.file, path);
    picrom_error error = {0};
    const size_t before = reader->input_errors.length;
    if (text_read(&text, path, "members", MAX_MEMBERS_BYTES, &error))
        members_parse(reader, text.data, path);
    else
        complain(reader, "ensemble.file", "%s", error.message);
    text_free(&text);
    reader->input_errors.failed |= error.status == PICROM_NO_MEMORY;
    if (reader->input_errors.length > before)
        text_add(&reader->faulted, "\nensemble.file\nparameters");
    reader->input_errors.failed |= reader->faulted.failed;
}

/* Takes the weights out of the members' last parameter, which they were read as. */
static void take_weights(struct reader *reader)
{
    struct design *design = &settings_of(reader)->design;
    const int width = --design->parameter_count;
    double total = 0;
    if (!is_sound(reader, "ensemble") || reader->input_errors.failed) return;
    design->weights = calloc((size_t)design->members + 1, sizeof *design->weights);
    reader->input_errors.failed |= !design->weights;
    for (int64_t s = 0; design->weights && s < design->members; s++) {
        total += design->weights[s] = design->listed[s * (width + 1) + width];
        memmove(design->listed + s * width, design->listed + s * (width + 1),
                (size_t)width * sizeof *design->listed);
        if (design->weights[s] < 0 && is_sound(reader, "ensemble"))
            complain(reader, "ensemble.weights",
                     "is %s in row %lld of ensemble.file; a weight must be 0 or more",
                     exact(design->weights[s]).text, (long long)case_reader_of(reader)->rows[s]);
    }
    if (design->weights && !(total > 0 && isfinite(total)) && is_sound(reader, "ensemble"))
        complain(reader, "ensemble.weights", "sum to %g; scale them to a sum near 1", total);
}

static void read_weighted_file(struct reader *reader)
{
    struct design *design = &settings_of(reader)->design;
    const char *name = settings_of(reader)->ensemble.weights;
    bool usable = design->parameter_count < MAX_PARAMETERS &&
                  !same_word(name, strlen(name), "member") && !strpbrk(name, ",;|\"\t\n ") &&
                  !strchr("=+-@", *name); /* which a spreadsheet takes for a formula */
    for (int j = 0; j < design->parameter_count; j++)
        usable &= !same_word(name, strlen(name), design->parameters[j].name);
    if (!usable) {
        complain(reader, "ensemble.weights",
                 "must be one word that names a column of its own, beside at most %d parameters",
                 MAX_PARAMETERS - 1);
        return;
    }
    struct parameter *last = &design->parameters[design->parameter_count++];
    *last = (struct parameter){.min = NAN, .max = NAN};
    memcpy(last->name, name, sizeof last->name);
    read_file(reader);
    take_weights(reader);
}

static void derive_from_file(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    struct member_counts *given = &s->ensemble.members;
    s->design.kind = DESIGN_FILE;
    if (!*s->ensemble.file)
        complain(reader, "ensemble.file",
                 "missing; the design \"file\" needs the path of a CSV file");
    else if (s->ensemble.design != DESIGN_FILE && s->ensemble.design != DESIGN_AUTO)
        complain(reader, "ensemble.design",
                 "would ignore ensemble.file; set it to \"file\", or remove that key");
    else if (!s->design.parameter_count)
        complain(
            reader, "ensemble.file",
            "no parameter takes its columns; put their names in place of numbers in \"plasma\"");
    else
        (*s->ensemble.weights ? read_weighted_file : read_file)(reader);
    if (!is_sound(reader, "ensemble")) return;
    if (json_find(reader->json, "ensemble.members") &&
        (given->listed || given->count[0] != s->design.members))
        complain(reader, "ensemble.members",
                 "must be the %lld members of ensemble.file; give that count, or remove this key",
                 (long long)s->design.members);
    given->count[0] = s->design.members;
}

void check_ensemble(struct reader *reader)
{
    if (is_sound(reader, "parameters")) check_parameters(reader);
    if (!is_sound(reader, "ensemble|parameters|plasma.loading")) return;
    if (*settings_of(reader)->ensemble.weights && !case_reader_of(reader)->from_file)
        complain(reader, "ensemble.weights",
                 "names a column of ensemble.file; give that file, or remove this key");
    else if (case_reader_of(reader)->from_file)
        derive_from_file(reader);
    else if (settings_of(reader)->design.parameter_count || is_sound(reader, "plasma"))
        derive_ensemble(reader);
}
