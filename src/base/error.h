/* Filling in a picrom_error. */
#ifndef PICROM_ERROR_H
#define PICROM_ERROR_H

#include "picrom.h"

#include <stdbool.h>

/* Records a failure unless `error` holds one already, which would be its cause. Returns false. */
bool fail(picrom_error *error, picrom_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

bool fail_memory(picrom_error *error);

#endif
