/* All that is needed only to open what earlier releases have stored. The readers of the store call
 * these functions, and otherwise know today's formats alone. */
#ifndef PICROM_MIGRATE_H
#define PICROM_MIGRATE_H

#include "parallel/archive.h"
#include "store/formats/store.h"

/* These visit the files that have the names and the first bytes of picrom's, in a folder without
 * checksums. That is a reason to set a file aside, and never to delete it. The results are visited
 * only if together they show that a run was here. */
typedef void file_visitor(void *data, const char *name);
void migrate_unlisted_results(const char *folder, file_visitor *visit, void *data);
void migrate_unlisted_report(const char *folder, file_visitor *visit, void *data);

/* Whether only the report of an earlier release wrote a file of that name. */
bool migrate_is_report_name(const char *name);

/* What a line of a list of files in that format proves. */
const char *migrate_mark(long format, const char *name, const char *mark);

/* Gives a snapshot, such as snapshots/member0/member0_4.h5, that name if it has only a former one.
 */
void migrate_snapshot(const struct folder *folder, const char *name);

/* The diagnostics behind the columns of a file that does not list them. */
const char *migrate_columns(const struct store *store);

/* How many members a checkpoint holds out, if it does not list them. */
int64_t migrate_held_out(const struct store *checkpoint);

/* Stands in for an array that a checkpoint lacks, of a run that has passed `outputs` output times.
 * Returns false if no release has left that array out. */
bool migrate_array(const struct array *array, int64_t outputs, struct text *warnings);

#endif
