/* The CSV files that follow a run. */
#ifndef PICROM_TABLES_H
#define PICROM_TABLES_H

#include "folder.h"
#include "models/model.h"

struct tables {
    struct file diagnostics, history;
};

/* Writes case.json. */
void store_case(const struct folder *folder, const struct settings *settings);

/* Writes members.csv, and the headers of the others. */
struct tables tables_open(const struct folder *folder, struct ensemble ensemble);
/* Adds and flushes the rows of this time. */
void tables_add(const struct tables *tables, const struct model *model, struct matrix diagnostics);
void tables_close(struct tables *tables);

/* At most this many bytes. */
double tables_size(const struct settings *settings);

#endif
