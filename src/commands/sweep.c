/* The command that compares a model with the full one for each of several values of a key. */
#include "base/machine.h"
#include "commands.h"
#include "estimate.h"
#include "observers/observers.h"

#include <stdlib.h>

enum { MAX_VALUES = 64 };

/* The columns of sweep.csv after the key, the first ones of which are errors. */
#define ERROR_WORDS \
    "field_energy|field_energy_worst|field_energy_log|state_final|state_mean|baseline|hamiltonian"
#define COLUMN_WORDS ERROR_WORDS "|speedup|seconds|full_seconds"
enum { ERRORS = 7, COLUMNS = ERRORS + 3 };

struct sweep {
    struct context *context; /* of the case as it is given, which has the folder */
    const picrom_case *document;
    const char *key, *const *values;
    struct model_traits *traits; /* of each value */
    struct file file;
    picrom_report *report;
    int full_runs;
};

/* Whether the key concerns only how the full model is approximated. */
static bool spares_full_model(const char *key)
{
    char section[16];
    snprintf(section, sizeof section, "%.*s", (int)strcspn(key, "."), key);
    for (int model = 0; model < MODEL_COUNT; model++)
        for (const struct key *own = models[model]->keys; own && own->path; own++)
            if (strcmp(own->path, key) == 0) return true;
    return word_index("model|preset|tolerance|verify", section) >= 0;
}

static picrom_case *case_with(const struct sweep *sweep, int value)
{
    picrom_case *copy = context_copy_case(sweep->context, sweep->document, sweep->context->failure);
    if (copy) case_set(copy, sweep->key, sweep->values[value], sweep->context->failure);
    return copy;
}

/* Moves the lines to the command's warnings. Those that the case has anyway are there already. */
static void pass_warnings(const struct sweep *sweep, int value, struct text *lines)
{
    struct text *all = &sweep->context->warnings;
    for (char *line = lines->data, *end; line && (end = strchr(line, '\n')); line = end + 1) {
        *end = 0;
        const char *known = strstr(text_string(all), line);
        if (!known || (known > all->data && known[-1] != '\n'))
            text_add(all, "with %s=%s, %s\n", sweep->key, sweep->values[value], line);
    }
    all->failed |= lines->failed;
    text_free(lines);
}

static void describe_value(struct sweep *sweep, int value)
{
    struct settings settings = {0};
    struct text warnings = {0};
    picrom_case *document = case_with(sweep, value);
    if (!sweep->context->failure->status &&
        case_resolve(document, &settings, &warnings, NULL, sweep->context->failure)) {
        struct problem problem = problem_of(&settings, &warnings);
        problem.comparing = true;
        sweep->traits[value] = traits_of(&settings, &problem);
        model_can_be_compared(&sweep->traits[value], sweep->context->source,
                              sweep->context->failure);
    }
    pass_warnings(sweep, value, &warnings);
    settings_release(&settings);
    case_destroy(document);
}

/* A value may be a list, with commas and quotes. A spreadsheet takes text that begins with certain
 * signs for a formula, unless an apostrophe comes first. */
static void write_value(const struct file *file, const char *value)
{
    const char *quote = strpbrk(value, ",\"\r\n") ? "\"" : "", *start = value + strspn(value, " ");
    const bool needs_apostrophe =
        *start && strchr("=+-@\t\r'", *start) && isnan(spelt_number(value, strlen(value), '.'));
    file_print(file, "%s%s", quote, needs_apostrophe ? "'" : "");
    for (; *value; value++) file_print(file, *value == '"' ? "%c\"" : "%c", *value);
    file_print(file, "%s", quote);
}

static void add_row(const struct sweep *sweep, int value, const struct run *run,
                    struct comparison *comparison, double full_seconds)
{
    picrom_report own = {.json = cJSON_CreateObject()}, *report = sweep->report;
    comparison_report(comparison, &own, &own.text);
    report_number(&own, "errors.speedup", full_seconds / run->seconds.solve);
    report_number(&own, "errors.seconds", run->seconds.solve);
    report_number(&own, "errors.full_seconds", full_seconds);
    report_string(&own, "errors.value", sweep->values[value]);
    cJSON *row = cJSON_DetachItemFromObject(own.json, "errors");
    double numbers[COLUMNS];
    write_value(&sweep->file, sweep->values[value]);
    for (int j = 0; j < COLUMNS; j++)
        file_cell(&sweep->file,
                  numbers[j] = cJSON_GetNumberValue(json_find(row, word_at(COLUMN_WORDS, j).text)));
    file_print(&sweep->file, "\n");
    file_flush(&sweep->file);
    text_add(&report->text, "%-20s %12.3e %12.3e %12.3e %9.3g\n", sweep->values[value], numbers[0],
             numbers[1], numbers[3], numbers[ERRORS]);
    report_append(report, "sweep", row);
    report->text.failed |= own.text.failed;
    cJSON_Delete(own.json);
    text_free(&own.text);
}

/* One pass of the full model serves all values that have run since the last. It is made as soon as
 * those have taken longer than it does, so that a sweep which is stopped loses little. */
static void compare_values(struct sweep *sweep, int first, int count, struct run *runs,
                           struct comparison **comparisons)
{
    const double shortest_wait = 1; /* seconds */
    struct context *context = runs->context;
    double full_seconds = 0, began = wall_seconds();
    for (int k = 0, compared = 0; k < count && !context->failure->status; k++) {
        run_solve(&runs[k]);
        pass_warnings(sweep, first + k, &context->warnings);
        const double waited = all_max(&context->comm, wall_seconds() - began);
        if (k + 1 < count && waited < shortest_wait) continue;
        if (k + 1 < count && full_seconds == 0) full_seconds = estimate_full_solve(context);
        if (k + 1 < count && waited < all_max(&context->comm, full_seconds)) continue;
        if (context->failure->status) return;
        full_seconds =
            compare_with_full(comparisons + compared, k + 1 - compared, &context->problem,
                              (struct time_loop){.table = runs->table});
        sweep->full_runs++;
        for (; compared <= k && !context->failure->status; compared++)
            add_row(sweep, first + compared, &runs[compared], comparisons[compared], full_seconds);
        began = wall_seconds();
    }
}

/* Opens the values that share a full model, and compares them unless that is only a check. */
static void visit_values(struct sweep *sweep, int first, int count, bool solving)
{
    picrom_error *error = sweep->context->failure;
    if (!communicator_agree(&sweep->context->comm)) return;
    struct context context;
    struct run *runs = calloc((size_t)count, sizeof *runs);
    picrom_case *document = case_with(sweep, first);
    if (!runs) fail_memory(error);
    if (context_open(&context, document, &sweep->context->options, FOR_COMPARISON, error) && runs) {
        text_free(&context.warnings);
        struct comparison *comparisons[MAX_VALUES];
        for (int k = 0; k < count; k++) {
            runs[k] = (struct run){&context, .traits = &sweep->traits[first + k]};
            struct compared *compared = run_add(&runs[k], &comparison_observer);
            comparisons[k] = compared ? &compared->comparison : NULL;
        }
        if (context_admit(&context, runs_plan(runs, count)) && solving)
            compare_values(sweep, first, count, runs, comparisons);
        for (int k = 0; k < count; k++) run_release(&runs[k]);
    }
    context_close(&context, error);
    case_destroy(document);
    free(runs);
}

void command_sweep(struct context *context, const struct request *request, picrom_report *report)
{
    const char *key = request->name;
    const int count = (int)request->count;
    struct sweep sweep = {context, request->document, key, request->values, .report = report};
    struct claim claim = {0};
    if (count < 1 || count > MAX_VALUES) {
        fail(context->failure, PICROM_BAD_INPUT,
             "--sweep: give 1 to %d values, as in reduction.rank=2,4,8", MAX_VALUES);
        return;
    }
    sweep.traits = arena_host(&context->arena, count, sizeof *sweep.traits);
    const int shared = spares_full_model(key) ? count : 1;
    for (int k = 0; k < count; k++) describe_value(&sweep, k);
    for (int k = 0; k < count; k += shared) visit_values(&sweep, k, shared, false);
    if (!context_admit(context, (struct footprint){0})) return;
    sweep.file = claim_table(&claim, context, "sweep", "sweep.csv", true);
    file_print(&sweep.file, "%s", key);
    for (int j = 0; j < COLUMNS; j++) file_print(&sweep.file, ",%s", word_at(COLUMN_WORDS, j).text);
    file_print(&sweep.file, "\n");
    report_string(report, "name", context->settings.name);
    report_string(report, "key", key);
    report_put(report, "sweep", cJSON_CreateArray());
    text_add(&report->text,
             "%s: the errors against all members in full\n%-20s field energy worst member  final "
             "state  speed-up\n",
             context->settings.name, key);
    for (int k = 0; k < count; k += shared) visit_values(&sweep, k, shared, true);
    file_close(&sweep.file);
    report_number(report, "full_runs", sweep.full_runs);
    report_warnings(report, &context->warnings);
    claim_conclude(&claim, report);
    folder_close(&claim.folder);
}
