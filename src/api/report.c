/* The public functions on reports. */
#include "base/report.h"

#include <math.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *picrom_report_text(const picrom_report *report)
{
    return report ? text_string(&report->text) : "";
}

const char *picrom_report_json(const picrom_report *report)
{
    return report ? report->printed : "{}";
}

double picrom_report_number(const picrom_report *report, const char *key)
{
    if (!report || !key) return NAN;
    const cJSON *item = json_find(report->json, key);
    if (cJSON_IsBool(item)) return cJSON_IsTrue(item);
    return cJSON_IsNumber(item) ? item->valuedouble : NAN;
}

void picrom_report_destroy(picrom_report *report)
{
    if (!report) return;
    cJSON_Delete(report->json);
    free(report->printed);
    text_free(&report->text);
    free(report);
}
