/* How a run begins and ends in its folder. Beside finished results it is staged in a private
 * folder, and moves in when it is whole. summary.json, which marks a run as finished, comes last.
 */
#ifndef PICROM_STAGE_H
#define PICROM_STAGE_H

#include "base/report.h"
#include "folder.h"

/* Prepares for a new run, which is staged beside a finished run or replaces an unfinished one. */
void stage_begin(struct folder *folder);
/* Goes on with a staged run, if there is one with a checkpoint. */
void stage_find(struct folder *folder);
/* Prepares to resume from a checkpoint. If its run had finished, that run's files are staged as
 * links, which the writers of growing.h replace by copies. */
void stage_continue(struct folder *folder);
/* Gives the staged run a link to that finished file. */
void stage_carry(const struct folder *folder, const char *name);
/* Whether the folder's next --resume goes on from a finished run, and not from an overwrite. The
 * folder need not be open for writing. */
bool stage_continues_finished(const struct folder *folder);

/* Writes summary.json, with which the run takes the place of any earlier one. The file `spent`, if
 * it is not NULL, is removed once the summary is there. */
void stage_conclude(struct folder *folder, picrom_report *report, const char *spent);
/* Finishes the work of that function, if an earlier run was cut short in it. */
void stage_recover(struct folder *folder);
/* After a failure, adds a line that says what has become of a staged run. */
void stage_give_account(const struct folder *folder, struct text *text);

#endif
