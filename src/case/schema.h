/* The key table as a JSON Schema, with which editors complete and check a case. */
#ifndef PICROM_SCHEMA_H
#define PICROM_SCHEMA_H

#include "base/report.h"

/* The key by which a case names its schema. It is for editors alone. */
#define SCHEMA_KEY "$schema"

/* Puts the schema into the report's JSON, under "schema". It checks each key by itself, so picrom
 * may still refuse a case whose keys do not fit together. */
void schema_describe(picrom_report *report);

#endif
