/* The command that writes a run's results for new members, from a surrogate alone. */
#include "base/hdf5_lock.h"
#include "commands.h"
#include "models/surrogate/stored.h"
#include "observers/observers.h"
#include "predictor.h"
#include "store/folder/summary_file.h"
#include "store/formats/surrogate_file.h"

#include <stdlib.h>

/* Any other key would ask for results that the surrogate does not hold. */
#define CHANGEABLE "name|output.csv_members|ensemble.weights|memory_limit"

/* ---- The case of the new members ---- */

static void remove_keys(cJSON *section, const char *names)
{
    for (int i = 0; *word_at(names, i).text; i++)
        cJSON_DeleteItemFromObjectCaseSensitive(section, word_at(names, i).text);
}

static void put_text(picrom_case *document, const char *key, const char *text, picrom_error *error)
{
    if (!json_put(document->json, key, cJSON_CreateString(text))) fail_memory(error);
}

/* The members take the place of the design, and what a surrogate cannot give is left out. */
static picrom_case *case_of(const picrom_surrogate *p, const char *folder, const char *members,
                            const char *const *changes, picrom_error *error)
{
    picrom_case *document = case_parse(p->case_text, SURROGATE_FILE, error);
    if (!document) return NULL;
    document->columns = columns_list(&p->surrogate.columns);
    cJSON *root = document->json, *parameters = json_find(root, "parameters");
    remove_keys(root, "ensemble|memory_limit");
    remove_keys(json_find(root, "output"), "snapshots|snapshot_members|field_members|velocity_bins|"
                                           "velocity_range|stored_members|checkpoint_seconds");
    for (cJSON *own = parameters ? parameters->child : NULL; own; own = own->next)
        remove_keys(own, json_find(own, "mean") ? "distribution|mean|std" : "min|max");
    put_text(document, "ensemble.file", members, error);
    /* With the stored fields go their tolerances. */
    cJSON *tolerances = json_find(root, "tolerance");
    for (cJSON *own = cJSON_IsObject(tolerances) ? tolerances->child : NULL, *next; own;
         own = next) {
        next = own->next;
        if (output_find(&p->surrogate.columns, &p->surrogate.quantities, own->string) < 0)
            cJSON_Delete(cJSON_DetachItemViaPointer(tolerances, own));
    }
    if (cJSON_IsObject(tolerances) && !tolerances->child) remove_keys(root, "tolerance");
    const char *name = cJSON_GetStringValue(json_find(root, "name")),
               *particles = cJSON_GetStringValue(json_find(root, "plasma.file"));
    char longer[NAME_SIZE];
    snprintf(longer, sizeof longer, "%.100s_predicted", name ? name : "");
    put_text(document, "name", longer, error);
    if (particles && *particles)
        put_text(document, "plasma.file", path_join(folder, PARTICLES_FILE).text, error);
    for (; changes && changes[0] && !error->status; changes += 2)
        if (word_index(CHANGEABLE, changes[0]) < 0 || !changes[1])
            fail(error, PICROM_BAD_INPUT,
                 "%s: cannot be changed in a prediction, where only name, output.csv_members, "
                 "ensemble.weights and memory_limit can; run the changed case instead",
                 changes[0]);
        else
            case_set(document, changes[0], changes[1], error);
    return document;
}

static bool is_the_surrogates(const struct settings *settings, const struct surrogate *s)
{
    bool same = settings->design.parameter_count == s->design.parameter_count &&
                settings->columns.modes == s->columns.modes &&
                settings->columns.species == s->columns.species &&
                settings->quantities.count == s->quantities.count &&
                output_times(&settings->schedule) == s->times;
    for (int j = 0; same && j < s->design.parameter_count; j++)
        same = strcmp(settings->design.parameters[j].name, s->design.parameters[j].name) == 0;
    return same;
}

static bool check_request(const struct context *context, const picrom_surrogate *predictor,
                          const char *folder)
{
    const struct settings *settings = &context->settings;
    const struct surrogate *s = &predictor->surrogate;
    char place[sizeof settings->ensemble.file + 16];
    if (!is_the_surrogates(settings, s))
        return fail(context->failure, PICROM_BAD_INPUT,
                    "%s: does not agree with the case that it holds; restore it from a copy",
                    path_join(folder, SURROGATE_FILE).text);
    if (settings->plasma.species->given.members > 1)
        return fail(context->failure, PICROM_BAD_INPUT,
                    "%s: each of its members had particles of its own, which new members lack; use "
                    "results.predict in Python",
                    folder);
    if (context->options.resume)
        return fail(context->failure, PICROM_BAD_INPUT, "--resume: goes with run only");
    if (context->options.out && is_same_file(context->options.out, folder))
        return fail(context->failure, PICROM_BAD_INPUT,
                    "--out: is the folder that is predicted from; choose another");
    snprintf(place, sizeof place, "%s: member", settings->ensemble.file);
    const struct ensemble members = {&s->design, settings->design.members,
                                     .values = settings->design.listed};
    return predictor_supports(predictor, members, place, context->failure);
}

/* ---- The results ---- */

/* The held-out solves' errors, or if larger those that these members have in the gaps of a grid. */
static double *errors_of_request(struct context *context, const struct surrogate *s)
{
    const struct design *design = &context->settings.design;
    double *errors = arena_host(&context->arena, surrogate_outputs(s), sizeof *errors);
    struct arena arena = {.backend = context->problem.backend};
    const struct matrix points =
        arena_host_matrix(&arena, design->parameter_count, design->members);
    if (arena_ready(&arena))
        find_points((struct ensemble){&s->design, design->members, .values = design->listed},
                    points);
    for (int64_t j = 0; arena_ready(&arena) && j < surrogate_outputs(s); j++) {
        const double gaps = levels_error(s, j, points);
        errors[j] = gaps > 0 ? fmax(s->errors[j], gaps) : s->errors[j];
    }
    arena_free(&arena);
    return errors;
}

/* The run's errors against the Vlasov equation stand for the solver's, if it has measured them. */
static void inherit_accuracy(struct context *context, const struct surrogate *s, const char *folder)
{
    cJSON *summary = summary_file_read(folder, context->failure);
    const cJSON *columns = json_find(summary, "accuracy.columns");
    struct output_error *errors =
        columns && columns->child ? calloc((size_t)surrogate_outputs(s), sizeof *errors) : NULL;
    if (columns && columns->child && !errors) fail_memory(context->failure);
    for (int64_t j = 0; errors && j < surrogate_outputs(s); j++) {
        const int64_t quantity = j - diagnostic_count(&s->columns);
        double count = 0, sum = 0;
        for (int64_t node = 0; quantity >= 0 && node < s->nodes; node++) {
            count += !isnan(AT(s->measured, quantity, node));
            sum += fmax(0, pow(AT(s->measured, quantity, node), 2));
        }
        for (int64_t node = 0; quantity < 0 && node < s->nodes; node++, count++)
            sum += dot(&AT(s->records, j * s->slots, node), &AT(s->records, j * s->slots, node),
                       s->times);
        errors[j].error = cJSON_GetNumberValue(
            json_find(columns, output_name(&s->columns, &s->quantities, j).text));
        errors[j].size = sqrt(sum / fmax(1, count));
    }
    context->solver_errors.outputs = errors;
    cJSON_Delete(summary);
}

static void summarise_accuracy(struct context *context, const double *errors, picrom_report *report)
{
    const struct problem *problem = &context->problem;
    const int64_t outputs = output_count(problem->columns, problem->quantities);
    double *totals = arena_host(&context->arena, outputs, sizeof *totals);
    if (!totals || !context->solver_errors.outputs) return;
    for (int64_t j = 0; j < outputs; j++)
        totals[j] = hypot(errors[j], context->solver_errors.outputs[j].error);
    text_add(&report->text, "against the Vlasov equation, with that run's own errors:\n");
    list_total_errors(problem, totals, report);
}

static void summarise_verified(const struct run *run, const struct surrogate *s,
                               const double *errors, picrom_report *report)
{
    struct context *context = run->context;
    const struct listing_style style = {"verified", &context->warnings,
                                        &context->settings.tolerances,
                                        "run auto with a tolerance for them", &run->omissions};
    struct arena arena = {.backend = context->problem.backend};
    const struct measured_errors measured = held_out_errors(s, &context->problem, NULL, &arena);
    text_add(&report->text, "verified on %lld held-out members of that run:\n",
             (long long)s->held_out);
    if (arena_ready(&arena)) list_stored_errors(&measured, errors, style, report);
    arena_free(&arena);
}

static void summarise(struct run *run, const picrom_surrogate *predictor, const char *folder,
                      const double *errors, picrom_report *report)
{
    const struct surrogate *s = &predictor->surrogate;
    const struct settings *settings = &run->context->settings;
    context_describe(run->context, run->traits->name, report);
    report_string(report, "predicted_from", folder);
    report_number(report, "full_solves", 0);
    report_number(report, "verified.held_out", (double)s->held_out);
    surrogate_describe(s, report);
    text_add(&report->text, "%s: %lld member%s, predicted from %lld solves of %s\n", settings->name,
             (long long)settings->design.members, settings->design.members == 1 ? "" : "s",
             (long long)s->nodes, folder);
    if (predictor->fitted_now)
        text_add(
            &report->text,
            "  these were fitted just now; predict from the new folder to use that fit again\n");
    summarise_verified(run, s, errors, report);
    summarise_accuracy(run->context, errors, report);
    EACH_OBSERVER(run, summarise, report);
    report_omissions(&run->omissions, report);
    report_warnings(report, &run->context->warnings);
}

static void predict(struct context *context, const picrom_surrogate *predictor, const char *folder,
                    picrom_report *report)
{
    const struct surrogate *s = &predictor->surrogate;
    if (!check_request(context, predictor, folder)) return;
    const double *errors = errors_of_request(context, s);
    cJSON *reasons = cJSON_Duplicate(predictor->omissions.reasons, true);
    if (!reasons) fail_memory(context->failure);
    if (!context->failure->status)
        add_gross_errors(reasons, &context->problem, errors, &context->settings.tolerances);
    inherit_accuracy(context, s, folder);
    const struct model_traits traits =
        stored_surrogate_traits(s, predictor->case_text, predictor->omissions.reasons, reasons);
    struct run run = {context, .traits = &traits};
    add_usual_observers(&run);
    run_add(&run, &estimated_errors_observer);
    hdf5_enter();
    if (run_admit(&run, NULL)) {
        run_solve(&run);
        run_finish(&run);
        if (!context->failure->status) summarise(&run, predictor, folder, errors, report);
        if (predictor->backend->failure.status) fail_memory(context->failure);
        claim_conclude(&run.claim, report);
    }
    run_release(&run);
    hdf5_leave();
    cJSON_Delete(reasons);
}

void command_predict(const struct request *request, picrom_report *report, picrom_error *error)
{
    const char *folder = request->folder;
    const picrom_options *options = request->options;
    picrom_surrogate predictor = {0};
    struct context context;
    const picrom_options given = options ? *options : (picrom_options){0};
    struct listener listener = {given.progress, .user = given.user};
    picrom_case *document =
        !error->status && predictor_open(&predictor, folder, given.threads, &listener, error)
            ? case_of(&predictor, folder, request->path, request->values, error)
            : NULL;
    if (context_open(&context, document, options, FOR_ANALYSIS, error) && document)
        predict(&context, &predictor, folder, report);
    context_close(&context, error);
    case_destroy(document);
    predictor_close(&predictor);
}
