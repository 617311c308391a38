/* The command that writes a run's results for new members, from a surrogate alone. */
#include "base/hdf5_lock.h"
#include "commands.h"
#include "models/full.h"
#include "predictor.h"
#include "run/claim.h"
#include "run/output.h"
#include "run/quantities_output.h"
#include "store/formats/surrogate_file.h"

#define CURVE_ERRORS_FILE "estimated_errors.h5"
#define QUANTITY_ERRORS_FILE "estimated_errors.csv"
/* Any other key would ask for results that the surrogate does not hold. */
#define CHANGEABLE "name|output.csv_members|ensemble.weights|memory_limit"

/* A member is warned of if its estimated error is over this, and that many times the verified one.
 */
#define OUTLYING_ERROR 0.1
#define OUTLYING_FACTOR 5.0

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

static bool check_request(const struct context *context, const struct surrogate *s,
                          const char *folder)
{
    const struct settings *settings = &context->settings;
    const int count = s->design.parameter_count;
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
    for (int64_t i = 0; i < settings->design.members * count; i++)
        if (!check_in_range(&s->design.parameters[i % count], settings->design.listed[i], place,
                            i / count, context->failure))
            return false;
    return true;
}

/* ---- The results ---- */

struct prediction {
    struct context *context;
    const struct surrogate *surrogate;
    struct record record;
    struct survey survey;
    struct matrix points, values, errors; /* the last two for a few output times at once */
    struct distance *estimated; /* each member's error in its field and its kinetic energy */
};

static void allocate(struct prediction *p, struct arena *arena)
{
    const struct surrogate *s = p->surrogate;
    const int64_t members = p->context->settings.design.members,
                  columns = diagnostic_count(&s->columns),
                  times = min64(s->times, max64(4, (1 << 22) / (members * columns)));
    p->survey = survey_create(arena, &p->context->settings);
    p->survey.omissions = &p->record.omissions;
    p->survey.errors = arena_host_matrix(arena, members, s->quantities.count);
    p->estimated = arena_host(arena, members * TOTAL_ENERGY, sizeof *p->estimated);
    p->points = arena_host_matrix(arena, s->points.rows, members);
    p->values = arena_host_matrix(arena, members, columns * times);
    p->errors = arena_host_matrix(arena, members, columns * times);
}

static void write_curves(struct prediction *p)
{
    const struct surrogate *s = p->surrogate;
    const struct settings *settings = &p->context->settings;
    const int64_t columns = diagnostic_count(&s->columns);
    struct results errors =
        results_create(&p->record.folder, CURVE_ERRORS_FILE, settings, &p->context->problem);
    for (int64_t first = 0, count;
         first < s->times &&
         context_progress(p->context, "predict", (double)first / (double)s->times);
         first += count) {
        count = min64(p->values.columns / columns, s->times - first);
        const struct curves values = {count, s->time + first,
                                      columns_of(p->values, 0, columns * count)},
                            estimates = {count, values.time,
                                         columns_of(p->errors, 0, columns * count)};
        surrogate_curves(s, p->points, first, values.values, estimates.values);
        for (int64_t i = 0; i < count; i++) {
            const struct matrix table = curves_at(values, i), error = curves_at(estimates, i);
            omit_columns(&p->record.omissions, &s->columns, table);
            omit_columns(&p->record.omissions, &s->columns, error);
            tables_add(&p->record.tables, settings, output_step(&settings->schedule, first + i),
                       table, 0, backend_threads(p->context->problem.backend));
            results_add(&p->record.results, first + i, 0, table);
            results_add(&errors, first + i, 0, error);
            for (int64_t k = 0; k < table.rows * TOTAL_ENERGY; k++) {
                p->estimated[k].misfit += pow(AT(error, k / TOTAL_ENERGY, k % TOTAL_ENERGY), 2);
                p->estimated[k].norm += pow(AT(table, k / TOTAL_ENERGY, k % TOTAL_ENERGY), 2);
            }
        }
    }
    if (p->context->stopping) fail(p->context->failure, PICROM_STOPPED, "stopped on request");
    results_close(&errors);
}

static void write_quantity_errors(const struct prediction *p)
{
    const struct quantities *q = &p->surrogate->quantities;
    if (!q->count) return;
    struct file file = draft_open(&p->record.folder, QUANTITY_ERRORS_FILE);
    file_print(&file, "member");
    for (int k = 0; k < q->count; k++) file_print(&file, ",%s", q->list[k].name);
    for (int64_t member = 0; member < p->survey.errors.rows; member++) {
        file_print(&file, "\n%lld", (long long)member);
        for (int k = 0; k < q->count; k++)
            file_cell(&file, is_omitted(&p->record.omissions, q->list[k].name)
                                 ? NAN
                                 : AT(p->survey.errors, member, k));
    }
    file_print(&file, "\n");
    draft_commit(&file);
}

/* The verified errors are of members among the solves, and say nothing of one that lies far from
 * them. */
static void warn_of_outliers(const struct prediction *p, struct text *warnings)
{
    const struct surrogate *s = p->surrogate;
    int64_t count = 0, first = 0, column = 0;
    for (int64_t member = 0; member < p->points.columns; member++)
        for (int64_t j = 0; j < TOTAL_ENERGY; j++) {
            const double error = relative_error(p->estimated[member * TOTAL_ENERGY + j]);
            if (!(error > fmax(OUTLYING_ERROR, OUTLYING_FACTOR * s->errors[j]))) continue;
            if (!count++) {
                first = member;
                column = j;
            }
            break;
        }
    if (count)
        text_add(warnings,
                 "%lld of the members lie far from all solves, such as member %lld, whose %s has "
                 "an estimated error of %.0f%%; see " CURVE_ERRORS_FILE ", or solve them in full\n",
                 (long long)count, (long long)first, diagnostic_name(&s->columns, column).text,
                 100 * relative_error(p->estimated[first * TOTAL_ENERGY + column]));
}

static void summarise_verified(const struct prediction *p, picrom_report *report)
{
    const struct surrogate *s = p->surrogate;
    struct context *context = p->context;
    struct arena arena = {.backend = context->problem.backend};
    const struct measured_errors measured = held_out_errors(s, &context->problem, NULL, &arena);
    if (s->arena.backend->failure.status) fail_memory(context->failure);
    text_add(&report->text, "verified on %lld held-out members of that run:\n",
             (long long)s->held_out);
    if (arena_ready(&arena))
        list_stored_errors(&measured, s->errors,
                           (struct listing_style){
                               "verified", &context->warnings, &context->settings.method.tolerances,
                               "run auto with a tolerance for them", &p->record.omissions},
                           report);
    arena_free(&arena);
}

static void summarise(const struct prediction *p, const picrom_surrogate *predictor,
                      const char *folder, picrom_report *report)
{
    const struct surrogate *s = p->surrogate;
    const struct settings *settings = &p->context->settings;
    struct text *warnings = &p->context->warnings;
    context_describe(p->context, report);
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
    summarise_verified(p, report);
    survey_summarise(&p->survey, p->context, report);
    report_omissions(&p->record.omissions, report);
    warn_of_outliers(p, warnings);
    report_warnings(report, warnings);
}

static void predict(struct context *context, picrom_surrogate *predictor, const char *folder,
                    picrom_report *report)
{
    struct surrogate *s = &predictor->surrogate;
    struct prediction p = {context, .surrogate = s, .record.omissions = predictor->omissions};
    struct arena plan = {.backend = context->problem.backend,
                         .planning = true,
                         .bytes.host = statistics_tables_memory(&context->settings)};
    context->settings.columns.phases = s->columns.phases;
    context->traits = fom_traits; /* whose files it writes */
    context->traits.name = "predict";
    allocate(&p, &plan);
    if (!check_request(context, s, folder) || !context_admit(context, plan.bytes)) return;
    allocate(&p, &context->arena);
    p.record.extra = s->quantities.count ? SURROGATE_FILE "|" CURVE_ERRORS_FILE
                                                          "|" QUANTITY_ERRORS_FILE
                                         : SURROGATE_FILE "|" CURVE_ERRORS_FILE;
    p.record.least_disk = 2 * results_size(&context->settings, context->settings.design.members) +
                          SURE_SHARE * tables_size(&context->settings);
    hdf5_enter();
    if (arena_ready(&context->arena) && claim_folder(&p.record, context)) {
        struct ensemble members = context->problem.ensemble;
        members.design = &s->design;
        find_points(members, p.points);
        record_start(&p.record);
        surrogate_write(&p.record.folder, s, predictor->case_text, predictor->omissions.reasons);
        write_curves(&p);
        record_end_rows(&p.record);
        survey_predict(&p.survey, context, &p.record.folder, s, NULL);
        write_quantity_errors(&p);
        if (predictor->backend->failure.status) fail_memory(context->failure);
        record_finish(&p.record, NULL, p.survey.values);
        if (!context->failure->status) summarise(&p, predictor, folder, report);
        record_conclude(&p.record, report);
    }
    folder_close(&p.record.folder);
    hdf5_leave();
}

void command_predict(const char *folder, const char *members, const char *const *changes,
                     const picrom_options *options, picrom_report *report, picrom_error *error)
{
    picrom_surrogate predictor = {0};
    struct context context;
    const picrom_options given = options ? *options : (picrom_options){0};
    struct listener listener = {given.progress, .user = given.user};
    picrom_case *document =
        !error->status && predictor_open(&predictor, folder, given.threads, &listener, error)
            ? case_of(&predictor, folder, members, changes, error)
            : NULL;
    if (context_open(&context, document, options, FOR_ANALYSIS, error))
        predict(&context, &predictor, folder, report);
    context_close(&context, error);
    case_destroy(document);
    predictor_close(&predictor);
}
