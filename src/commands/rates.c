/* The rates of a stored run, for its report. Nothing in the folder changes. */
#include "base/hdf5_lock.h"
#include "commands.h"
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

void command_rates(struct context *context, const char *path, int64_t most, picrom_report *report)
{
    struct settings *s = &context->settings;
    struct folder folder = {0};
    s->quantities.count = 0;
    s->quantities.has_rate = true;
    if (!context_admit(context, (struct footprint){.host = measuring_bytes(context)})) return;
    hdf5_enter();
    folder_open(&folder, path, true, context->failure);
    identity_check(&folder, RESULTS_FILE,
                   s->design.listed ? CASE_FILE "|" MEMBERS_FILE : CASE_FILE);
    struct store results = store_open(&folder, RESULTS_FILE);
    /* A run that was begun by an earlier release has the columns of that one. */
    s->columns.phases = store_holds(&results, "phase1");
    context->problem.ensemble =
        results_members(&results, context->problem.ensemble, &context->arena);
    report_number(report, "mode", (double)s->quantities.mode);
    for (int j = 0; j < COLUMNS; j++) report_put(report, names[j], cJSON_CreateArray());
    measure_stored(context, &results, min64(most, context->problem.ensemble.count),
                   (struct approximation){0}, add_row, report);
    store_close(&results);
    folder_close(&folder);
    hdf5_leave();
}
