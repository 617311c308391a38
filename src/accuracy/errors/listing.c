#include "listing.h"

#include "base/error.h"
#include "base/json.h"
#include "outputs/statistics.h"
#include "solvers/solver.h"

/* Without a tolerance of its own, an output with a larger error is omitted or draws a warning. */
#define GROSS_ERROR 0.1

static bool is_quantity(const struct problem *problem, int64_t output)
{
    return output >= diagnostic_count(problem->columns) &&
           output < output_count(problem->columns, problem->quantities);
}

/* Such as "12%", or "0.3 radians" for a phase. */
static struct spelling error_in_words(const struct problem *problem, int64_t output, double error)
{
    struct spelling words;
    const int decimals = error < 0.001 ? 4 : error < 0.1 ? 2 : 0;
    if (output < diagnostic_count(problem->columns) && mode_of_phase(problem->columns, output) >= 0)
        snprintf(words.text, sizeof words.text, "%.2g radians", error);
    else
        snprintf(words.text, sizeof words.text, "%.*f%%", decimals, 100 * error);
    return words;
}

/* ---- What is left empty ---- */

static void omit(cJSON *reasons, const struct problem *problem, int64_t output,
                 const struct tolerances *tolerances, const char *reason)
{
    const struct output_name name = measured_output_name(problem, output);
    if (tolerance_names(tolerances, name.text) ||
        cJSON_GetObjectItemCaseSensitive(reasons, name.text))
        return;
    if (!cJSON_AddStringToObject(reasons, name.text, reason))
        fail_memory(&problem->backend->failure);
}

cJSON *gross_errors(const struct measured_errors *l, const struct tolerances *tolerances)
{
    cJSON *reasons = cJSON_CreateObject();
    if (!reasons) fail_memory(&l->problem->backend->failure);
    for (int64_t output = 0; reasons && output < measured_outputs(l->problem); output++) {
        const struct output_error e = measured_error(l, output);
        char reason[128];
        if (e.error > GROSS_ERROR)
            snprintf(reason, sizeof reason, "off by %s",
                     error_in_words(l->problem, output, e.error).text);
        else if (output_is_invented(e))
            snprintf(reason, sizeof reason,
                     "the full model gives none to %lld held-out members that got one",
                     (long long)e.invented);
        else
            continue;
        omit(reasons, l->problem, output, tolerances, reason);
    }
    return reasons;
}

void omit_unresolved(struct omissions *omissions, const struct problem *problem,
                     const struct output_error *errors, const struct tolerances *tolerances)
{
    if (!omissions->reasons) omissions->reasons = cJSON_CreateObject();
    omissions->unresolved = cJSON_CreateObject();
    bool is_whole = omissions->reasons && omissions->unresolved;
    for (int64_t j = 0; is_whole && j < output_count(problem->columns, problem->quantities); j++) {
        const struct output_name name = measured_output_name(problem, j);
        if (!(errors[j].error > GROSS_ERROR) || isfinite(tolerance_of(tolerances, name.text)))
            continue;
        char reason[128];
        snprintf(reason, sizeof reason, "off by %s at this resolution",
                 error_in_words(problem, j, errors[j].error).text);
        is_whole = json_put(omissions->reasons, name.text, cJSON_CreateString(reason)) &&
                   json_put(omissions->unresolved, name.text, cJSON_CreateTrue());
    }
    if (!is_whole) fail_memory(&problem->backend->failure);
}

void add_gross_errors(cJSON *reasons, const struct problem *problem, const double *errors,
                      const struct tolerances *tolerances)
{
    for (int64_t j = 0; j < output_count(problem->columns, problem->quantities); j++) {
        char reason[128];
        snprintf(reason, sizeof reason, "off by %s", error_in_words(problem, j, errors[j]).text);
        if (errors[j] > GROSS_ERROR) omit(reasons, problem, j, tolerances, reason);
    }
}

void add_unmeasured(cJSON *reasons, const struct measured_errors *l,
                    const struct tolerances *tolerances)
{
    for (int64_t output = 0; output < measured_outputs(l->problem); output++)
        if (is_quantity(l->problem, output) && !measured_error(l, output).compared)
            omit(reasons, l->problem, output, tolerances, "no held-out member shows its error");
}

void report_omissions(const struct omissions *omissions, picrom_report *report)
{
    if (!omissions->reasons) return;
    report_put(report, "left_empty", cJSON_Duplicate(omissions->reasons, true));
    if (!omits_any(omissions)) return;
    text_add(&report->text, "left empty, as not known to be within %g%%: ", 100 * GROSS_ERROR);
    for (const cJSON *item = omissions->reasons->child; item; item = item->next)
        text_add(&report->text, "%s%s", item->string, item->next ? ", " : "");
    text_add(&report->text, "; to get one, name it in the case's tolerance\n");
}

/* ---- The list of errors ---- */

struct listing {
    struct listing_style style;
    const struct problem *problem;
    picrom_report *report;
    bool has_verdict; /* on the outputs that have a tolerance, which then need no warning */
    struct text missed;
    double least_missed; /* the lowest limit that one of those is over */
    size_t line;         /* where the text's present line begins */
};

/* The error above which an output draws a warning. */
static double limit_of(const struct listing *l, int64_t output, const char *name)
{
    const struct tolerances *tolerances = l->style.tolerances;
    const double own = tolerance_of(tolerances, name);
    if (l->style.omissions && is_omitted(l->style.omissions, name)) return INFINITY;
    if (isfinite(own)) return l->has_verdict ? INFINITY : own;
    if (!is_quantity(l->problem, output))
        return l->style.omissions || output == FIELD_ENERGY ? GROSS_ERROR : INFINITY;
    return tolerances->count && tolerances->form != TOLERANCE_OBJECT ? tolerances->list[0].value
                                                                     : GROSS_ERROR;
}

static void list_error(struct listing *l, int64_t output, double error)
{
    const struct output_name name = measured_output_name(l->problem, output);
    struct text *text = &l->report->text;
    char path[NAME_SIZE + 64];
    if (text->length - l->line > 76) {
        l->line = text->length;
        text_add(text, "\n   ");
    }
    if (isnan(error)) {
        text_add(text, " %s unmeasured,", name.text);
        return;
    }
    snprintf(path, sizeof path, "%s.columns.%s", l->style.section, name.text);
    report_number(l->report, path, error);
    text_add(text, " %s %.1e,", name.text, error);
    const double limit = limit_of(l, output, name.text);
    if (error <= limit) return;
    l->least_missed = fmin(l->least_missed, limit);
    text_add(&l->missed, "%s%s by %s", l->missed.length ? ", " : "", name.text,
             error_in_words(l->problem, output, error).text);
}

/* Says where the model and the full model disagree on whether a member has the quantity. */
static void list_presence(struct listing *l, int64_t output, struct output_error e, int64_t members)
{
    const struct output_name name = measured_output_name(l->problem, output);
    char path[NAME_SIZE + 64];
    for (int k = 0; k < 2; k++) {
        snprintf(path, sizeof path, "%s.%s.%s", l->style.section, k ? "withheld" : "invented",
                 name.text);
        if (k ? e.withheld : e.invented)
            report_number(l->report, path, (double)(k ? e.withheld : e.invented));
    }
    if (e.invented && l->style.warnings &&
        !(l->style.omissions && is_omitted(l->style.omissions, name.text)))
        text_add(l->style.warnings,
                 "%lld of the %lld members that were checked got a %s, although the full model "
                 "gives them none; trust it only among solved members that have one\n",
                 (long long)e.invented, (long long)members, name.text);
}

/* The error over all times is that of the large values, and says little of a damped tail. */
static void report_times(const struct measured_errors *l, const char *section,
                         picrom_report *report)
{
    const int64_t count = l->end_time - l->first_time;
    struct arena arena = {.backend = l->problem->backend};
    double *errors = arena_host(&arena, count, sizeof *errors);
    if (!errors) return;
    for (int64_t i = 0; i < count; i++) {
        struct distance now = {0};
        for (int64_t k = 0; k < l->count; k++)
            distance_add(&now, AT(l->sides[MODELS_OWN].curves, k, l->first_time + i),
                         AT(l->sides[FULL_MODELS].curves, k, l->first_time + i), 1);
        errors[i] = member_error(now, 0);
    }
    const struct statistics s = statistics_of(errors, count);
    arena_free(&arena);
    char path[64];
    for (int k = 0; k < 2; k++) {
        snprintf(path, sizeof path, "%s.at_one_time.%s", section, k ? "largest" : "median");
        report_number(report, path, k ? s.max : s.q50);
    }
    text_add(&report->text,
             "  at single times the field energy is off by a median of %.2e, and at most %.2e\n",
             s.q50, s.max);
}

static struct listing begin_listing(const struct problem *problem, struct listing_style style,
                                    picrom_report *report)
{
    const struct listing listing = {style, problem, report, .least_missed = INFINITY,
                                    .line = report->text.length};
    text_add(&report->text, "  each output's error:");
    return listing;
}

static void end_listing(struct listing *l)
{
    picrom_report *report = l->report;
    if (!report->text.failed) report->text.data[report->text.length - 1] = '\n';
    if (l->style.warnings && l->missed.length)
        text_add(l->style.warnings,
                 "the measured errors are over %.3g%%: %s; if you need these, %s\n",
                 100 * l->least_missed, l->missed.data, l->style.remedy);
    report->text.failed |= l->missed.failed;
    text_free(&l->missed);
}

void list_total_errors(const struct problem *problem, const double *errors, picrom_report *report)
{
    const struct listing_style style = {"accuracy", .tolerances = &(struct tolerances){0}};
    struct listing listing = begin_listing(problem, style, report);
    for (int64_t output = 0; output < output_count(problem->columns, problem->quantities); output++)
        list_error(&listing, output, errors[output]);
    end_listing(&listing);
}

void warn_of_resolution(const struct problem *problem, const struct output_error *errors,
                        struct text *warnings)
{
    int count = 0;
    for (int64_t j = 0; j < output_count(problem->columns, problem->quantities); j++)
        if ((j == FIELD_ENERGY || is_quantity(problem, j)) && errors[j].error > GROSS_ERROR)
            text_add(warnings, "%s%s by %s",
                     count++ ? ", " : "the case's resolution misses the Vlasov equation's ",
                     measured_output_name(problem, j).text,
                     error_in_words(problem, j, errors[j].error).text);
    if (count)
        text_add(warnings,
                 "; remove time.step%s%s, and picrom chooses a resolution for the tolerance\n",
                 problem->plasma->is_given ? "" : ", the mesh and ",
                 problem->plasma->is_given ? "" : solver_of(problem)->size_key);
}

void list_stored_errors(const struct measured_errors *l, const double *errors,
                        struct listing_style style, picrom_report *report)
{
    const struct problem *problem = l->problem;
    struct listing listing = begin_listing(problem, style, report);
    for (int64_t output = 0; output < output_count(problem->columns, problem->quantities);
         output++) {
        list_error(&listing, output, errors[output]);
        if (is_quantity(problem, output))
            list_presence(&listing, output, measured_error(l, output), l->count);
    }
    end_listing(&listing);
}

void list_errors(const struct measured_errors *l, struct listing_style style, picrom_report *report)
{
    if (!l->count || l->first_time >= l->end_time) return;
    const struct problem *problem = l->problem;
    report_times(l, style.section, report);
    struct listing listing = begin_listing(problem, style, report);
    listing.has_verdict = true;
    for (int64_t output = 0; output < measured_outputs(problem); output++) {
        const struct output_error e = measured_error(l, output);
        const struct output_name name = measured_output_name(problem, output);
        char path[NAME_SIZE + 64];
        snprintf(path, sizeof path, "%s.worst.%s", style.section, name.text);
        if (!isnan(e.error) && isfinite(tolerance_of(style.tolerances, name.text)))
            report_number(report, path, e.worst);
        /* A comparison enters no wide diagnostics. */
        if (output < output_count(problem->columns, problem->quantities) || !isnan(e.error))
            list_error(&listing, output, e.error);
        if (is_quantity(problem, output) && measured_is_whole(l))
            list_presence(&listing, output, e, l->count);
    }
    end_listing(&listing);
}
