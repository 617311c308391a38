#include "call.h"

#include <stddef.h>

void call_enter(struct call *call)
{
    call->error.status = PICROM_OK;
    call->error.message[0] = 0;
    call->own = newlocale(LC_ALL_MASK, "C", NULL);
    call->callers = call->own ? uselocale(call->own) : NULL;
    if (!call->own) fail_memory(&call->error);
}

bool call_needs(struct call *call, const void *pointer, const char *name)
{
    if (!pointer) return fail(&call->error, PICROM_BAD_INPUT, "the argument `%s` is NULL", name);
    return !call->error.status;
}

picrom_status call_leave(struct call *call, picrom_error *error)
{
    if (call->own) {
        uselocale(call->callers);
        freelocale(call->own);
    }
    if (error) *error = call->error;
    return call->error.status;
}
