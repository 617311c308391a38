/* What surrounds each public function: its own error, and the C locale for its numbers. */
#ifndef PICROM_CALL_H
#define PICROM_CALL_H

#include "base/error.h"

#include <locale.h>

struct call {
    picrom_error error;
    locale_t own, callers;
};

void call_enter(struct call *call);
/* Fails unless `pointer`, the argument of that name, is set. */
bool call_needs(struct call *call, const void *pointer, const char *name);
picrom_status call_leave(struct call *call, picrom_error *error);

#endif
