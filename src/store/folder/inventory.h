/* The checksums of the files that picrom has written into an output folder, which are its only
 * proof that it may delete one. A finished run has them in summary.json, and an unfinished one in a
 * list of the private folder. docs/output.md has both formats. */
#ifndef PICROM_INVENTORY_H
#define PICROM_INVENTORY_H

#include "base/listener.h"
#include "base/text.h"

#include <stdio.h>

/* A hidden subfolder of the output folder, which is picrom's work space. */
#define PRIVATE_FOLDER ".picrom"

/* What a file is listed with: a checksum, which may have one of these signs. */
#define DOUBTED "-" /* before it: picrom may not have written all of those contents */
#define GROWING "+" /* after it: a run that is killed may leave part of a further write */

enum ownership {
    ABSENT,
    PROVED,   /* picrom wrote all of it */
    UNPROVED, /* it is a result, but no checksum tells whether someone has changed it */
    CHANGED,  /* since picrom wrote it */
    FOREIGN
};

/* Starts as zeros but for its first three fields. The first failure is kept in `error`. */
struct inventory {
    const char *folder;
    struct listener *listener;
    picrom_error *error;

    struct listed *first, *last;
    void *index; /* of tsearch() */
    int64_t count, appended;
    bool is_of_report; /* additions go to the report's list */
    FILE *list;        /* is opened by the first addition */
};

/* A folder without checksums has its results recognised by their names and first bytes. */
void inventory_load(struct inventory *inventory);
/* The report may be written at any time, and so has a list of its own. This adds its files. */
void inventory_load_report(struct inventory *inventory);
bool is_report_name(const char *name);
void inventory_free(struct inventory *inventory);

/* Reads the whole file. */
enum ownership inventory_owner(struct inventory *inventory, const char *name);
/* What that name was last listed with; NULL if it never was. */
const char *inventory_mark(const struct inventory *inventory, const char *name);
/* Visits each listed file that exists. */
void inventory_each(const struct inventory *inventory, void (*visit)(void *, const char *name),
                    void *context);

/* Lists the contents that a file is about to have. Until the next call, its present ones stay
 * proved too, so a run may be killed at any moment. */
void inventory_add(struct inventory *inventory, const char *name, const char *mark);
/* Forgets a file. The list on the disk keeps it until that is saved. */
void inventory_drop(struct inventory *inventory, const char *name);
/* Writes the list anew, and waits until it is on the disk. */
void inventory_save(struct inventory *inventory);
/* Waits until the additions are on the disk. */
void inventory_secure(const struct inventory *inventory);
/* Deletes the list, once a summary has taken its place. */
void inventory_retire(struct inventory *inventory);

#endif
