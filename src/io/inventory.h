/* The list of the files that picrom has written into an output folder, which is its only proof that
 * it may remove or replace one. docs/output.md has the format; the Python report adds to it too. */
#ifndef PICROM_INVENTORY_H
#define PICROM_INVENTORY_H

#include "base/text.h"
#include "picrom.h"

/* A hidden subfolder of the output folder. All that it holds is picrom's. */
#define PRIVATE_FOLDER ".picrom"
#define CHECKPOINT_FILE "checkpoint.h5"

/* Starts as zeros. The first failure is kept in `error`. */
struct inventory {
    const char *folder;
    struct text lines; /* each after a newline */
    bool unsaved;      /* some lines are not yet on the disk */
    picrom_error *error;
};

enum ownership { ABSENT, OURS, CHANGED /* since picrom wrote it */, FOREIGN };

/* A folder of version 0.1.0 has no list, so there the files' names and first bytes must tell. */
void inventory_load(struct inventory *inventory, const char *folder, picrom_error *error);
void inventory_free(struct inventory *inventory);

enum ownership inventory_owner(const struct inventory *inventory, const char *name);
/* Visits each file that is OURS, perhaps more than once. A visit must not add to the list. */
void inventory_each(const struct inventory *inventory, void (*visit)(void *, const char *name),
                    void *context);

/* Lists a file; call this before the file gets that name. `whole` is the path of its finished
 * contents, or NULL for a file that will grow. */
void inventory_add(struct inventory *inventory, const char *name, const char *whole);
/* Drops the files that are gone from the list. If the run is `finished`, the files that were
 * growing get their checksums. */
void inventory_tidy(struct inventory *inventory, bool finished);

#endif
