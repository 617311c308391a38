/* What a command has to say, as JSON and as text. */
#ifndef PICROM_REPORT_H
#define PICROM_REPORT_H

#include "base/json.h"
#include "base/text.h"
#include "call.h"

/* Running out of memory sticks in text.failed. */
struct picrom_report {
    cJSON *json;
    char *printed;
    struct text text;
};

/* Starts with the version. NULL, with the call failed, if there is no `out` or no memory. */
picrom_report *report_create(struct call *call, picrom_report **out);
void report_put(picrom_report *report, const char *path, cJSON *item);
void report_number(picrom_report *report, const char *path, double value);
void report_string(picrom_report *report, const char *path, const char *value);
/* Lines of warnings, into both forms. */
void report_warnings(picrom_report *report, const struct text *warnings);
/* The JSON as it stands; NULL if memory ran out. */
const char *report_print(picrom_report *report);
/* Ends the call, and hands the report over unless it failed. */
picrom_status report_deliver(picrom_report *report, struct call *call, picrom_report **out,
                             picrom_error *error);

#endif
