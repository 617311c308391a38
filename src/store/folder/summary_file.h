/* summary.json as the mark of a finished run, and as the list of that run's files. */
#ifndef PICROM_SUMMARY_FILE_H
#define PICROM_SUMMARY_FILE_H

#include "base/error.h"
#include "base/json.h"

#define CASE_FILE "case.json"
#define SUMMARY_FILE "summary.json"
/* The key of the object that has each file's checksum. */
#define SUMMARY_FILES "files"

/* The folder's summary; NULL if it has none that is JSON. Its own entry among the files is given
 * the checksum of the whole file, provided that nobody has changed that. */
cJSON *summary_file_read(const char *folder, picrom_error *error);
/* The text of a summary with these files, which it takes over, and with itself as the last one.
 * The caller frees the text, which is NULL if memory ran out. */
char *summary_file_print(const cJSON *summary, cJSON *files);

#endif
