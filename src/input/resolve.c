#include "input/json/syntax.h"
#include "reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void complain_of(struct reader *reader, const cJSON *item, const char *path, const char *message)
{
    if (input_errors_full(&reader->input_errors)) return;
    const picrom_case *document = reader->document;
    const char *place = syntax_place(document->text, item);
    const struct spelling position =
        place ? position_in(document->text, place) : (struct spelling){""};
    input_errors_add(&reader->input_errors, "%s%s: %s: %s", document->source, position.text, path,
                     message);
    text_add(&reader->faulted, "\n%s", path);
    reader->input_errors.failed |= reader->faulted.failed;
}

void complain(struct reader *reader, const char *path, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    complain_of(reader, json_find(reader->document->json, path), path, message);
}

bool is_sound(const struct reader *reader, const char *prefixes)
{
    for (int i = 0; *word_at(prefixes, i).text; i++) {
        struct phrase line;
        snprintf(line.text, sizeof line.text, "\n%s", word_at(prefixes, i).text);
        if (strstr(text_string(&reader->faulted), line.text)) return false;
    }
    return !input_errors_full(&reader->input_errors);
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

void case_proofread(const picrom_case *document, struct text *input_errors)
{
    struct settings settings = {0};
    struct reader reader = {.document = document,
                            .settings = &settings,
                            .input_errors = *input_errors,
                            .proofreading = true};
    check_names(&reader);
    read_values(&reader);
    text_free(&reader.faulted);
    *input_errors = reader.input_errors;
}

bool case_resolve(const picrom_case *document, struct settings *settings, struct text *warnings,
                  picrom_error *error)
{
    struct reader reader = {.document = document, .settings = settings, .warnings = warnings};
    const struct population electrons = {.charge = -1, .mass = 1, .density = 1};
    *settings = (struct settings){
        .plasma = {.populations = {electrons}, .background = 1, .given = document->given}};
    check_names(&reader);
    read_values(&reader);
    check_ensemble(&reader);
    check_physics(&reader);
    check_method(&reader);
    if (!*settings->name) name_after_file(settings, document->source);
    text_free(&reader.faulted);
    free(reader.rows);
    reader.input_errors.failed |= warnings->failed;
    return input_errors_raise(&reader.input_errors, error);
}

void settings_release(struct settings *settings)
{
    free(settings->design.listed);
    settings->design.listed = NULL;
}
