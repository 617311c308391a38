/* The files of the report, which Python draws. They may be stored while a run has the folder. */
#ifndef PICROM_REPORT_FILES_H
#define PICROM_REPORT_FILES_H

#include "base/text.h"
#include "picrom.h"

/* Stores all of them, or none if a file of the user's is in the way. `aside` gets a sentence on any
 * files that were set aside. */
void report_files_store(const char *path, const picrom_file *files, int count, struct text *aside,
                        picrom_error *error);

#endif
