#include "report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REPORT_FORMAT = 1 };

picrom_report *report_create(struct call *call, picrom_report **out)
{
    if (!call_needs(call, out, "out")) return NULL;
    picrom_report *report = calloc(1, sizeof *report);
    if (!report) {
        fail_memory(&call->error);
        return NULL;
    }
    report->json = cJSON_CreateObject();
    report_string(report, "version", PICROM_VERSION);
    report_number(report, "format", REPORT_FORMAT);
    return report;
}

void report_put(picrom_report *report, const char *path, cJSON *item)
{
    if (!json_put(report->json, path, item)) report->text.failed = true;
}

void report_number(picrom_report *report, const char *path, double value)
{
    report_put(report, path, cJSON_CreateNumber(value));
}

void report_string(picrom_report *report, const char *path, const char *value)
{
    report_put(report, path, cJSON_CreateString(value));
}

void report_warnings(picrom_report *report, const struct text *warnings)
{
    cJSON *list = cJSON_CreateArray();
    report->text.failed |= warnings->failed;
    for (const char *line = text_string(warnings); *line; line = strchr(line, '\n') + 1) {
        char *warning = strndup(line, strcspn(line, "\n"));
        if (warning && json_append(list, cJSON_CreateString(warning)))
            text_add(&report->text, "warning: %s\n", warning);
        else
            report->text.failed = true;
        free(warning);
    }
    report_put(report, "warnings", list);
}

const char *report_print(picrom_report *report)
{
    free(report->printed);
    report->printed = report->text.failed ? NULL : json_print(report->json);
    return report->printed;
}

picrom_status report_deliver(picrom_report *report, struct call *call, picrom_report **out,
                             picrom_error *error)
{
    if (report && !report_print(report)) fail_memory(&call->error);
    if (call->error.status) {
        picrom_report_destroy(report);
        report = NULL;
    }
    if (out) *out = report;
    return call_leave(call, error);
}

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
