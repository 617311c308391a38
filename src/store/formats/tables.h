/* members.csv, and the CSV files that grow during a run: diagnostics.csv and history.csv. */
#ifndef PICROM_TABLES_H
#define PICROM_TABLES_H

#include "case/settings.h"
#include "outputs/omissions.h"
#include "store/folder/files.h"

#define DIAGNOSTICS_FILE "diagnostics.csv"
#define HISTORY_FILE "history.csv"

struct tables {
    struct file diagnostics, history;
};

/* The first line of members.csv. */
struct members_header {
    char text[(MAX_PARAMETERS + 1) * NAME_SIZE];
};

struct members_header members_header(const struct settings *settings);

void members_store(const struct folder *folder, const struct settings *settings,
                   struct ensemble ensemble);
/* Writes their headers. */
struct tables tables_open(const struct folder *folder, const struct settings *settings,
                          bool with_history);
/* Refuses a table that does not end a row at the size that a checkpoint has recorded, or that has
 * another checksum up to there, unless that is -1. A size of 0 means that the run had no such file.
 */
void tables_check(const struct folder *folder, const char *name, int64_t bytes, int64_t checksum);
/* Opens the tables of an earlier run, cut to those sizes. */
struct tables tables_resume(const struct folder *folder, int64_t diagnostics_bytes,
                            int64_t history_bytes);
/* Adds the rows of this time, for a model whose members count from `first`. NaN gives an empty
 * cell. */
void tables_add(const struct tables *tables, const struct settings *settings, int64_t step,
                struct matrix diagnostics, int64_t first, int threads);
void tables_add_history(const struct tables *tables, double time, int64_t rank,
                        int64_t eim_particles, double indicator);
void tables_flush(const struct tables *tables);
void tables_close(struct tables *tables);

/* Puts a diagnostics.csv that was written in batches of that many members in the order of time. */
void tables_interleave(const struct folder *folder, const struct settings *settings, int64_t batch);

/* Rewrites a finished diagnostics.csv with empty cells in the omitted columns. */
void tables_omit(const struct folder *folder, const struct columns *columns,
                 const struct omissions *omissions);

/* Upper bounds on the bytes that all these files take on the disk, and that members.csv does. */
double tables_size(const struct settings *settings);
double members_size(const struct settings *settings);
/* Numbers are shorter than the bounds on tables allow for, but take at least about this share. */
#define SURE_SHARE 0.5

#endif
