/* What a command has to say, as JSON and as text. */
#ifndef PICROM_REPORT_H
#define PICROM_REPORT_H

#include "json.h"
#include "picrom.h"
#include "text.h"

/* If memory runs out, text.failed is set and stays set. */
struct picrom_report {
    cJSON *json;
    char *printed;
    struct text text;
};

/* These set the JSON at a dotted path. */
void report_put(picrom_report *report, const char *path, cJSON *item);
void report_number(picrom_report *report, const char *path, double value);
void report_string(picrom_report *report, const char *path, const char *value);
/* Appends to the list at a path. */
void report_append(picrom_report *report, const char *path, cJSON *item);
/* Adds lines of warnings to both the text and the JSON. */
void report_warnings(picrom_report *report, const struct text *warnings);
/* The JSON as it stands; NULL if memory ran out. */
const char *report_print(picrom_report *report);

#endif
