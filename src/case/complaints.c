#include "complaints.h"

#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

enum { LONGEST = 700, ROOM = sizeof((picrom_error){0}.message) - LONGEST - 100 };

bool complaints_full(const struct text *complaints)
{
    return complaints->length > ROOM || complaints->failed;
}

void complaints_add(struct text *complaints, const char *format, ...)
{
    if (complaints_full(complaints)) return;
    char line[LONGEST];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    text_add(complaints, "%s%s", complaints->length ? "\n" : "", line);
}

bool complaints_raise(struct text *complaints, picrom_error *error)
{
    if (complaints->length)
        fail(error, complaints->failed ? PICROM_NO_MEMORY : PICROM_BAD_INPUT, "%s%s",
             complaints->data,
             complaints->failed ? "\nMemory ran out, so the case was not read to its end."
             : complaints_full(complaints) ? "\nThere may be more; mend these first."
                                           : "");
    if (complaints->failed) fail_memory(error);
    text_free(complaints);
    return !error->status;
}

struct spelling position_in(const char *text, const char *byte)
{
    int line = 1, column = 1;
    for (; text < byte; text++) {
        line += *text == '\n';
        column = *text == '\n' ? 1 : column + ((*text & 0xc0) != 0x80);
    }
    struct spelling position;
    snprintf(position.text, sizeof position.text, ":%d:%d", line, column);
    return position;
}
