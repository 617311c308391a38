/* Keeps two runs from writing one folder. */
#ifndef PICROM_LOCK_H
#define PICROM_LOCK_H

#include "picrom.h"

#include <stdbool.h>
#include <stdio.h>

/* Starts as zeros. */
struct lock {
    FILE *file;   /* network file systems share only the locks of regular files */
    FILE *folder; /* version 0.1.0 locks only the folder itself */
};

/* Creates the folder and its PRIVATE_FOLDER, and locks them. Refuses a folder that is in use or
 * cannot be written. */
bool lock_take(struct lock *lock, const char *folder, picrom_error *error);
/* Leaves no trace in the folder. Accepts a lock that was not taken. */
void lock_release(struct lock *lock, const char *folder);

#endif
