/* statistics.csv and sensitivity.csv, from a finished results.h5. */
#ifndef PICROM_STATISTICS_TABLES_H
#define PICROM_STATISTICS_TABLES_H

#include "input/settings.h"
#include "plasma/problem.h"
#include "store.h"

void statistics_tables_write(const struct store *results, const struct settings *settings,
                             const struct problem *problem, struct matrix quantities);
/* What a reader of the statistics should know, or NULL. */
const char *statistics_tables_note(const struct settings *settings);
void statistics_tables_claim(const struct folder *folder, const struct settings *settings);
void statistics_tables_remove(const struct folder *folder);

/* The bytes of memory that writing the tables takes, and the most that they take on the disk. */
double statistics_tables_memory(const struct settings *settings);
double statistics_tables_size(const struct settings *settings);

#endif
