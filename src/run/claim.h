/* A command's folder, from the checks before any work to its summary. */
#ifndef PICROM_CLAIM_H
#define PICROM_CLAIM_H

#include "context.h"
#include "store/formats/checkpoint.h"

/* Starts as zeros, and must not be moved. Its owner closes the folder. */
struct claim {
    struct context *context;
    struct folder folder;
    bool resuming; /* there is a checkpoint, with that resume point */
    struct resume_point point;
    bool with_members; /* it writes members.csv */
    bool keeps_case;   /* the folder's case.json is the user's input, and says what is run */
};

/* Opens the folder, reads any resume point, and claims the files that every command writes. The
 * `command` ends the name of the default folder, and is NULL for a run. Nothing changes yet. */
bool claim_open(struct claim *claim, struct context *context, const char *command,
                bool with_members);

/* Call this once all files are claimed. It refuses a disk without room for that many bytes, and
 * then gives a new run its place. */
bool claim_confirm(struct claim *claim, double least_disk);

/* Writes the case, and the members and particles that it may refer to. */
void claim_store_case(const struct claim *claim);

/* All of the above for a command whose result is one table, which this opens. */
struct file claim_table(struct claim *claim, struct context *context, const char *command,
                        const char *name, bool with_members);

/* Writes summary.json, with which the results take the place of any earlier ones. */
void claim_conclude(struct claim *claim, picrom_report *report);

/* Refuses to resume the folder's run, which has finished. */
void refuse_finished(const struct folder *folder, const char *reason);

/* Whether the run's members are divided into batches. */
static inline bool is_batched(const struct claim *claim)
{
    return claim->point.batch && claim->point.batch < claim->context->settings.design.members;
}

#endif
