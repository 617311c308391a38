#include "error.h"

#include <stdarg.h>
#include <stdio.h>

bool fail(picrom_error *error, picrom_status status, const char *format, ...)
{
    if (error->status) return false;
    va_list arguments;
    va_start(arguments, format);
    error->status = status;
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

bool fail_memory(picrom_error *error)
{
    return fail(error, PICROM_NO_MEMORY,
                "out of memory: close other programs, or use a smaller case");
}
