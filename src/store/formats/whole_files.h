/* A run cannot go on from files with empty columns. So before it empties any, it gives the whole
 * results.h5 and diagnostics.csv second names, beside its checkpoint. */
#ifndef PICROM_WHOLE_FILES_H
#define PICROM_WHOLE_FILES_H

#include "results.h"
#include "tables.h"

#define WHOLE_RESULTS "checkpoint_" RESULTS_FILE
#define WHOLE_DIAGNOSTICS "checkpoint_" DIAGNOSTICS_FILE

void whole_files_keep(const struct folder *folder);
/* Refuses to resume if the whole results have been lost. A lost table shows by its size. */
void whole_files_check(const struct folder *folder);
/* Puts any such files back under their usual names. */
void whole_files_restore(const struct folder *folder);

#endif
