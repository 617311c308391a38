/* The output folder, and the one rule for changing it:
 *
 * - picrom removes or replaces only what its inventory proves that it wrote, and never an input.
 * - Finished results stay until their replacement is whole. Meanwhile the new run is staged in a
 *   private folder, and summary.json, which marks a run as finished, moves last.
 *
 * Whatever writes there goes through files.h, which comes here for leave. */
#ifndef PICROM_FOLDER_H
#define PICROM_FOLDER_H

#include "disk.h"
#include "inventory.h"
#include "lock.h"

#define CASE_FILE "case.json"
#define SUMMARY_FILE "summary.json"
#define SNAPSHOT_FOLDER "snapshots"

enum { CASE_INPUT, MEMBERS_INPUT, MAX_INPUTS };

/* Starts as zeros, and points into itself. Failures stick in `error`, and after one nothing more is
 * written. */
struct folder {
    struct text path;
    struct inventory own, *inventory; /* which changes even where the folder is const */
    struct lock lock;
    struct input {
        const char *path;
        bool renewable; /* it is a result of picrom's, and this run's own version may replace it */
    } inputs[MAX_INPUTS];
    bool staged, began_staging;
    picrom_error *error;
    bool read_only; /* for all processes but the first: whatever would write does nothing */
};

static inline bool folder_writes(const struct folder *folder)
{
    return !folder->read_only && !folder->error->status;
}

/* Makes and locks `out`, or else out/NAME, with whatever in the name could lead elsewhere replaced.
 * Its inputs must be set before. */
bool folder_open(struct folder *folder, const char *out, const char *name, bool read_only,
                 picrom_error *error);
/* After a failure of a staged run, adds to the message where its files are. */
void folder_close(struct folder *folder);

/* Where the file is once the run has finished, and where it is now. */
struct path folder_final_path(const struct folder *folder, const char *name);
struct path folder_path(const struct folder *folder, const char *name);
/* Where it is while a run is staged. */
struct path staged_path(const struct folder *folder, const char *name);
/* Whether the run has a file of that name, and it is picrom's. */
bool folder_holds(const struct folder *folder, const char *name);
/* Whether that file of the folder is an input of the run. */
bool folder_has_input(const struct folder *folder, const char *name);
/* Whether the folder holds a finished run. */
bool folder_is_finished(const struct folder *folder);

/* Refuses, before any work, a name that the run will need and may not take. */
void folder_claim(const struct folder *folder, const char *name);

/* Refuses a folder that holds results. */
void folder_refuse_results(const struct folder *folder);

/* Starts anew: beside a finished run, or in the place of an unfinished one. */
void folder_begin(struct folder *folder);
/* Goes on with a staged run, if there is one with a checkpoint. */
void folder_find_staged(struct folder *folder);
/* Goes on from a checkpoint. If that is of a finished run, its files are staged, and those named in
 * `growing`, such as "a.csv|b.csv", as copies. */
void folder_continue(struct folder *folder, const char *growing);
/* After summary.json is written, puts a staged run in the place of the old one. */
void folder_finish(struct folder *folder);

/* For files.h. Gives leave to write a file of that name, whose finished contents are at `whole`, or
 * which will grow if that is NULL. */
bool folder_admit(const struct folder *folder, const char *name, const char *whole);
/* Where a file is written before it is whole. */
struct path draft_path(const struct folder *folder, const char *name);
/* Accepts that the file is gone, and leaves one that is not picrom's. */
void folder_remove(const struct folder *folder, const char *name);
/* With errno as the cause. */
void folder_fail_writing(const struct folder *folder, const char *name);

#endif
