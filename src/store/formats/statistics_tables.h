/* statistics.csv and sensitivity.csv, from the curves of a finished run. */
#ifndef PICROM_STATISTICS_TABLES_H
#define PICROM_STATISTICS_TABLES_H

#include "case/settings.h"
#include "fitting/sensitivity.h"
#include "outputs/omissions.h"
#include "store.h"

/* Where the statistics get all members' curves. */
struct curve_source {
    int64_t times;
    const double *time;
    /* Fills a row for each member, and a column for each output time from `first` on. */
    void (*fill)(const void *context, int64_t column, int64_t first, struct matrix values);
    const void *context;
};

struct curve_source curves_in_results(const struct store *results, const struct settings *settings,
                                      struct arena *arena);

/* The members' results, and what is known of their errors. */
struct summarised {
    struct curve_source curves;
    const double *column_errors; /* of a member at one time */
    struct matrix quantities;
    const struct doubts *doubts; /* of each quantity */
};

void statistics_tables_write(const struct folder *folder, const struct settings *settings,
                             const struct problem *problem, struct summarised results,
                             const struct omissions *omissions);
/* What a reader of the statistics should know, or NULL. */
const char *statistics_tables_note(const struct settings *settings);
void statistics_tables_claim(const struct folder *folder, const struct settings *settings);
void statistics_tables_remove(const struct folder *folder);

/* The bytes of memory that writing the tables takes, and the most that they take on the disk. */
double statistics_tables_memory(const struct settings *settings);
double statistics_tables_size(const struct settings *settings);

#endif
