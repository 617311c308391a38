/* Files that have the names and the first bytes of picrom's, in a folder whose checksums are lost
 * or were never kept. That is a reason to set a file aside, and never to delete it. */
#ifndef PICROM_RECOGNISED_H
#define PICROM_RECOGNISED_H

#include <stdbool.h>

/* Visits the results, provided that together they show that a run was here. */
void each_recognised_result(const char *folder, void (*visit)(void *context, const char *name),
                            void *context);
void each_recognised_report(const char *folder, void (*visit)(void *context, const char *name),
                            void *context);
/* Whether the report writes a file of that name. */
bool is_report_name(const char *name);

#endif
