#include "input_errors.h"

#include "error.h"

#include <stdarg.h>
#include <stdio.h>

enum { LONGEST = 700, ROOM = sizeof((picrom_error){0}.message) - LONGEST - 100 };

bool input_errors_full(const struct text *input_errors)
{
    return input_errors->length > ROOM || input_errors->failed;
}

void input_errors_add(struct text *input_errors, const char *format, ...)
{
    if (input_errors_full(input_errors)) return;
    char line[LONGEST];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    text_add(input_errors, "%s%s", input_errors->length ? "\n" : "", line);
}

bool input_errors_raise(struct text *input_errors, picrom_error *error)
{
    if (input_errors->length)
        fail(error, input_errors->failed ? PICROM_NO_MEMORY : PICROM_BAD_INPUT, "%s%s",
             input_errors->data,
             input_errors->failed ? "\nMemory ran out, so the case was not read to its end."
             : input_errors_full(input_errors) ? "\nThere may be more; mend these first."
                                               : "");
    if (input_errors->failed) fail_memory(error);
    text_free(input_errors);
    return !error->status;
}
