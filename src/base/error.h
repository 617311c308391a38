/* Filling in a picrom_error. */
#ifndef PICROM_ERROR_H
#define PICROM_ERROR_H

#include "picrom.h"

#include <stdbool.h>

/* Marks a parameter that a function has only to fit into a table of functions. */
#define UNUSED __attribute__((unused))

/* Records a failure unless `error` holds one already, which would be its cause. Returns false. */
bool fail(picrom_error *error, picrom_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

bool fail_memory(picrom_error *error);

#endif
