/* What the report of a stored run asks of the library: its rates, and a place in its folder. */
#include "base/hdf5_lock.h"
#include "commands.h"
#include "store/folder/report_files.h"
#include "store/formats/identity.h"
#include "store/formats/results.h"
#include "store/formats/stored_quantities.h"

static const char *const names[] = {"member",
                                    "growth_rate",
                                    "frequency",
                                    "growth_rate_error",
                                    "frequency_error",
                                    "theory_growth_rate",
                                    "theory_frequency",
                                    "fit_start",
                                    "fit_end",
                                    "disagrees",
                                    "fit"};
enum { COLUMNS = sizeof names / sizeof *names };

static void add_row(void *report, int64_t member, const struct measurement *found)
{
    const struct rate *r = &found->rate;
    const double values[COLUMNS - 1] = {(double)member,       cimag(r->root),  creal(r->root),
                                        cimag(r->error),      creal(r->error), cimag(found->theory),
                                        creal(found->theory), r->start,        r->end,
                                        found->disagrees};
    for (int j = 0; j < COLUMNS - 1; j++)
        report_append(report, names[j],
                      isnan(values[j]) ? cJSON_CreateNull() : cJSON_CreateNumber(values[j]));
    report_append(report, "fit", cJSON_CreateString(word_at(RATE_WORDS, (int)r->status).text));
}

static void fit_rates(struct context *context, const struct folder *folder, int64_t most,
                      picrom_report *report)
{
    struct quantities rate_alone = context->settings.quantities;
    rate_alone.count = 0;
    rate_alone.has_rate = true;
    if (!context_admit(context, (struct footprint){.host = measuring_bytes(&context->problem)}))
        return;
    identity_check(folder, RESULTS_FILE,
                   context->settings.design.listed ? CASE_FILE "|" MEMBERS_FILE : CASE_FILE);
    struct store results = store_open(folder, RESULTS_FILE);
    struct problem problem = problem_with(
        &context->problem, results_members(&results, context->problem.ensemble, &context->arena));
    problem.quantities = &rate_alone;
    report_number(report, "mode", (double)rate_alone.mode);
    for (int j = 0; j < COLUMNS; j++) report_put(report, names[j], cJSON_CreateArray());
    measure_stored(&problem, &results, min64(most, problem.ensemble.count),
                   (struct approximation){0}, add_row, report);
    store_close(&results);
}

void command_rates(const struct request *request, picrom_report *report, picrom_error *error)
{
    struct folder folder = {0};
    struct context context;
    hdf5_enter();
    folder_open(&folder, request->folder, true, error);
    picrom_case *document = results_case(&folder);
    if (context_open(&context, document, request->options, FOR_ANALYSIS, error)) {
        folder.error = context.failure;
        fit_rates(&context, &folder, request->count, report);
    }
    folder_close(&folder);
    context_close(&context, error);
    case_destroy(document);
    hdf5_leave();
}

void command_store_report(const struct request *request, picrom_report *report, picrom_error *error)
{
    report_files_store(request->folder, request->files, (int)request->count, &report->text, error);
    report_string(report, "set_aside", text_string(&report->text));
}
