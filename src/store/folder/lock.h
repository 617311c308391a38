/* Keeps two runs from writing one folder. The lock is on a regular file, since network file systems
 * share no others. */
#ifndef PICROM_LOCK_H
#define PICROM_LOCK_H

#include "base/error.h"

#include <stdio.h>

/* Creates the folder and its PRIVATE_FOLDER, and locks them. Returns NULL for a folder that is in
 * use or cannot be written. */
FILE *lock_take(const char *folder, picrom_error *error);

/* Leaves no trace in the folder. Accepts NULL. */
void lock_release(FILE *lock, const char *folder);

#endif
