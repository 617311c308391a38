/* The entry and exit of each public function. A call has an error of its own, and runs in the C
 * locale so that numbers are read and written with a decimal point. */
#ifndef PICROM_CALL_H
#define PICROM_CALL_H

#include "base/error.h"

#include <locale.h>

struct call {
    picrom_error error;
    locale_t own, callers;
};

void call_enter(struct call *call);
/* Fails the call if `pointer`, the argument called `name`, is NULL. Returns whether the call is
 * still free of errors. */
bool call_needs(struct call *call, const void *pointer, const char *name);
picrom_status call_leave(struct call *call, picrom_error *error);

#endif
