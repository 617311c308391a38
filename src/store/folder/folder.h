/* The output folder, and the one rule for changing it:
 *
 * - picrom deletes a file only if a checksum proves that it wrote all of it. Any other file that is
 *   in the way is refused before the work if it is the user's, and is otherwise set aside.
 * - Finished results stay until their replacement is whole; see stage.h.
 *
 * Whatever writes there goes through files.h or growing.h. */
#ifndef PICROM_FOLDER_H
#define PICROM_FOLDER_H

#include "disk.h"
#include "inventory.h"
#include "lock.h"
#include "summary_file.h"

#define CHECKPOINT_FILE "checkpoint.h5"
#define SNAPSHOT_FOLDER "snapshots"
#define STAGE PRIVATE_FOLDER "/next"

enum { CASE_INPUT, MEMBERS_INPUT, PARTICLES_INPUT, MAX_INPUTS };

/* The files that a command has set aside. */
struct aside {
    struct text folder; /* is chosen with the first of them */
    struct text names;  /* a line for each */
};

/* Starts as zeros, and points into itself, so it must not be moved. The first failure is kept in
 * `error`, and after it nothing more is written. */
struct folder {
    struct text path;
    /* The pointers make these writable in a const folder. */
    struct inventory own_inventory, *inventory;
    struct aside own_aside, *aside;
    FILE *lock;
    struct input {
        const char *path;
        bool renewable; /* it is a result of picrom's, and this run's own version may replace it */
    } inputs[MAX_INPUTS];
    struct spelling run; /* the identity that the run's files carry */
    bool staged, began_staging;
    const char *damage; /* what to say of a file that cannot be read, if the run is not resuming */
    struct listener *listener; /* may be NULL */
    picrom_error *error;
    bool read_only; /* for all processes but the first: whatever would write does nothing */
};

static inline bool folder_writes(const struct folder *folder)
{
    return !folder->read_only && !folder->error->status;
}

/* The folder `out`, or if that is NULL out/NAME, or out/NAME_COMMAND if there is a `command`.
 * Characters of the name that could lead to another folder are replaced. */
struct path folder_for(const char *out, const char *name, const char *command);
/* Creates and locks the folder, unless it is `read_only`. Set its inputs before this call. */
bool folder_open(struct folder *folder, const char *path, bool read_only, picrom_error *error);
/* After a failure, adds to the message where any staged files are, and any that were set aside. */
void folder_close(struct folder *folder);

/* Where the file is once the run has finished, and where it is now. */
struct path folder_final_path(const struct folder *folder, const char *name);
struct path folder_path(const struct folder *folder, const char *name);
/* Where the file is while a run is staged. */
struct path staged_path(const struct folder *folder, const char *name);
/* Where a file is written before it is whole. */
struct path draft_path(const struct folder *folder, const char *name);

/* Whether the run has a file of that name, whatever it now holds. */
bool folder_holds(const struct folder *folder, const char *name);
/* Whose that file of the run is. All staged files are picrom's. */
enum ownership folder_owner(const struct folder *folder, const char *name);
/* Whether that file of the folder is an input of the run. */
bool folder_has_input(const struct folder *folder, const char *name);
bool folder_is_finished(const struct folder *folder);

/* Refuses the run, before any work, if a file that it will write would replace the user's. */
void folder_claim(const struct folder *folder, const char *name);
/* Refuses a folder that holds results. */
void folder_refuse_results(const struct folder *folder);

/* Makes way for new contents under that name, which have the given mark of inventory.h. */
void folder_make_way(const struct folder *folder, const char *name, const char *mark);
/* Removes a file of the run. A file that is missing is no error. */
void folder_remove(const struct folder *folder, const char *name);
/* The same for a file of the folder itself, even while a run is staged. An input stays, and so does
 * a file of the user's. It can serve as a visitor. */
void folder_remove_final(void *folder, const char *name);
/* Removes the report, whose run is about to change. */
void folder_remove_report(const struct folder *folder);

/* Gives a file of the folder itself a second name among those that are set aside. */
void folder_set_aside(const struct folder *folder, const char *name);
/* Adds a sentence that names those files, if there are any. */
void folder_tell_of_aside(const struct folder *folder, struct text *text);

/* Fails with the message that the file cannot be written, with errno as the cause. */
void folder_fail_writing(const struct folder *folder, const char *name);

#endif
