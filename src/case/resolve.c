#include "base/error.h"
#include "reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void complain(struct reader *reader, const char *path, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (reader->complaints.length < sizeof(picrom_error))
        text_add(&reader->complaints, "%s%s: %s: %s", reader->complaints.length ? "\n" : "",
                 reader->document->source, path, message);
}

struct phrase item_path(const char *pattern, const char *item)
{
    const int before = (int)strcspn(pattern, "*");
    const bool starred = pattern[before];
    struct phrase path;
    snprintf(path.text, sizeof path.text, "%.*s%s%s", before, pattern, starred ? item : "",
             pattern + before + starred);
    return path;
}

static void name_after_file(struct settings *settings, const char *source)
{
    const char *slash = strrchr(source, '/'), *file = slash ? slash + 1 : source;
    const char *dot = strrchr(file, '.');
    snprintf(settings->name, sizeof settings->name, "%.*s",
             (int)(dot && dot > file ? (size_t)(dot - file) : strlen(file)), file);
}

bool case_resolve(const picrom_case *document, struct settings *settings, struct text *warnings,
                  picrom_error *error)
{
    struct reader reader = {.document = document, .settings = settings, .warnings = warnings};
    *settings = (struct settings){.given = document->given};
    check_names(&reader);
    read_values(&reader);
    if (!reader.complaints.length) check_together(&reader);
    if (!*settings->name) name_after_file(settings, document->source);
    if (reader.complaints.failed) fail_memory(error);
    if (reader.complaints.length) fail(error, PICROM_BAD_INPUT, "%s", reader.complaints.data);
    text_free(&reader.complaints);
    return !error->status;
}
