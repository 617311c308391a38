#include "report.h"

#include <stdlib.h>
#include <string.h>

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

void report_append(picrom_report *report, const char *path, cJSON *item)
{
    if (!json_append(json_find(report->json, path), item)) report->text.failed = true;
}

void report_warnings(picrom_report *report, const struct text *warnings)
{
    cJSON *list = cJSON_CreateArray();
    report->text.failed |= warnings->failed;
    /* Text that has failed may end within a line. */
    for (const char *line = warnings->failed ? "" : text_string(warnings); *line;
         line = strchr(line, '\n') + 1) {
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
