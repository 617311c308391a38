#include "stages.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void locate_file(struct reader *reader, const char *name, char *path)
{
    const char *source = reader->source, *slash = strrchr(source, '/');
    struct text text = {0};
    text_add_path(&text, name);
    snprintf(path, (size_t)2 * PATH_SIZE, "%.*s%s",
             slash && *text_string(&text) != '/' ? (int)(slash + 1 - source) : 0, source,
             text_string(&text));
    reader->input_errors.failed |= text.failed;
    text_free(&text);
}

struct case_name case_name(const picrom_case *document)
{
    const char *given = cJSON_GetStringValue(json_find(document->json, "name")),
               *slash = strrchr(document->source, '/'),
               *file = slash ? slash + 1 : document->source, *dot = strrchr(file, '.');
    struct case_name name;
    if (given && *given)
        snprintf(name.text, sizeof name.text, "%s", given);
    else
        snprintf(name.text, sizeof name.text, "%.*s",
                 (int)(dot && dot > file ? (size_t)(dot - file) : strlen(file)), file);
    return name;
}

struct case_reader case_reader_open(const picrom_case *document, struct settings *settings,
                                    struct text *warnings, picrom_error *stop)
{
    memset(settings, 0, sizeof *settings);
    settings->plasma.frequency = 1;
    return (struct case_reader){{document->json, document->source, .warnings = warnings,
                                 .design = &settings->design, .stop = stop},
                                document,
                                .settings = settings};
}

void case_reader_close(struct case_reader *reader)
{
    text_free(&reader->reader.faulted);
    free(reader->reader.values);
    free(reader->rows);
}

static void check_solver(struct reader *reader, const struct problem *problem)
{
    const struct settings *s = settings_of(reader);
    const struct solver *solver = solver_of(problem);
    solver->check(reader, problem);
    if (!s->design.parameter_count && s->design.members > 1 && !s->plasma.is_given &&
        !problem->discretisation->is_independent && is_sound(reader, "ensemble|parameters|plasma"))
        complain(reader, "ensemble.members",
                 "without parameters there is one member; add \"parameters\", or remove this key");
    if (is_flawless(reader)) settle_bins(reader);
    if (is_flawless(reader) && solver->warn) solver->warn(reader, problem);
}

static void check_model(struct reader *reader, const struct problem *problem)
{
    struct settings *s = settings_of(reader);
    const int owner = options_owner(s->model);
    if (!model_takes(s->model, s->solver))
        complain(reader, "model",
                 "\"%s\" needs the solver \"%s\"; set that, or set model to \"auto\"",
                 models[s->model]->name, models[s->model]->only_solver->name);
    else if (models[s->model]->check)
        models[s->model]->check(
            reader, problem,
            (struct model_request){&s->model_options[owner], &s->tolerances, s->verified_members});
    for (int k = 0; k < MODEL_COUNT; k++)
        if (k != owner && k == options_owner(k) && models[k]->pass_over)
            models[k]->pass_over(reader, &s->model_options[k]);
    for (const struct tolerance *t = s->tolerances.list;
         t < s->tolerances.list + s->tolerances.count; t++)
        if (t->value > 1)
            text_add(reader->warnings,
                     "a tolerance of %g allows an error of %g%%; for %g%%, give %g\n", t->value,
                     100 * t->value, t->value, t->value / 100);
}

bool case_resolve(const picrom_case *document, struct settings *settings, struct text *warnings,
                  struct listener *listener, picrom_error *error)
{
    struct case_reader whole = case_reader_open(document, settings, warnings, error);
    struct reader *reader = &whole.reader;
    reader->listener = listener;
    if (!columns_take(&settings->columns, document->columns.text))
        return fail(error, PICROM_BAD_INPUT,
                    "%s: its stored run has columns that this picrom lacks; upgrade, or run the "
                    "case into another folder",
                    document->source);
    check_names(reader);
    read_values(reader);
    whole.lacks_cells = settings->plasma.box.cells == AUTO;
    if (whole.lacks_cells) settings->plasma.box.cells = NOMINAL_CELLS;
    check_species(reader);
    check_quantity_formulas(reader);
    check_ensemble(reader);
    check_physics(reader);
    if (is_sound(reader, "solver")) choose_numerics(reader);
    if (is_sound(reader, "solver|time|output")) check_schedule(reader);
    if (is_sound(reader, "solver")) {
        const struct problem problem = problem_of(settings, warnings);
        check_solver(reader, &problem);
        if (is_sound(reader, "model")) check_model(reader, &problem);
        if (settings->schedule.steps && settings->design.members &&
            is_sound(reader, "time|output|quantities|ensemble"))
            check_output(reader);
    }
    if (!*settings->name) memcpy(settings->name, case_name(document).text, NAME_SIZE);
    case_reader_close(&whole);
    reader->input_errors.failed |= warnings->failed;
    return input_errors_raise(&reader->input_errors, error) && !error->status;
}

void settings_release(struct settings *settings)
{
    free(settings->design.listed);
    free(settings->design.weights);
    formula_destroy(settings->derived.formulas);
    for (int k = 0; k < MAX_SPECIES; k++)
        for (int j = 0; j < 3; j++) free(settings->derived.read_particles[k][j]);
    memset(settings, 0, sizeof *settings);
}
