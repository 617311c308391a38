#include "stages.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void complain(struct reader *reader, const char *path, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (input_errors_full(&reader->input_errors)) return;
    input_errors_add(&reader->input_errors, "%s: %s: %s", reader->document->source, path, message);
    text_add(&reader->faulted, "\n%s", path);
    reader->input_errors.failed |= reader->faulted.failed;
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

bool checks_on(const struct reader *reader, int64_t done, int64_t count)
{
    enum { AT_ONCE = 64 };
    return done < count && (done % AT_ONCE || !reader->listener ||
                            listener_lets_go_on(reader->listener, "checks",
                                                (double)done / (double)count, reader->stop));
}

struct phrase item_path(const char *pattern, const char *item)
{
    struct phrase path = {""};
    for (size_t end = 0; *pattern && end < sizeof path.text; pattern++)
        end += (size_t)snprintf(path.text + end, sizeof path.text - end, "%s",
                                *pattern == '*' ? item : (char[]){*pattern, 0});
    return path;
}

bool is_given(const struct reader *reader, const char *path)
{
    const cJSON *item = json_find(reader->document->json, path);
    return item && !(cJSON_IsArray(item) && !item->child) &&
           !(cJSON_IsString(item) && !*item->valuestring);
}

void locate_file(struct reader *reader, const char *name, char *path)
{
    const char *source = reader->document->source, *slash = strrchr(source, '/');
    struct text text = {0};
    text_add_path(&text, name);
    snprintf(path, (size_t)2 * PATH_SIZE, "%.*s%s",
             slash && *text_string(&text) != '/' ? (int)(slash + 1 - source) : 0, source,
             text_string(&text));
    reader->input_errors.failed |= text.failed;
    text_free(&text);
}

struct case_name case_name(const picrom_case *document)
{
    const char *given = cJSON_GetStringValue(json_find(document->json, "name")),
               *slash = strrchr(document->source, '/'),
               *file = slash ? slash + 1 : document->source, *dot = strrchr(file, '.');
    struct case_name name;
    if (given && *given)
        snprintf(name.text, sizeof name.text, "%s", given);
    else
        snprintf(name.text, sizeof name.text, "%.*s",
                 (int)(dot && dot > file ? (size_t)(dot - file) : strlen(file)), file);
    return name;
}

bool case_resolve(const picrom_case *document, struct settings *settings, struct text *warnings,
                  struct listener *listener, picrom_error *error)
{
    struct reader reader = {.document = document,
                            .settings = settings,
                            .warnings = warnings,
                            .listener = listener,
                            .stop = error};
    *settings = (struct settings){.columns.phases = true, .derived.plasma_frequency = 1};
    check_names(&reader);
    read_values(&reader);
    check_species(&reader);
    check_ensemble(&reader);
    check_physics(&reader);
    check_method(&reader);
    if (!*settings->name) memcpy(settings->name, case_name(document).text, NAME_SIZE);
    text_free(&reader.faulted);
    free(reader.rows);
    reader.input_errors.failed |= warnings->failed;
    return input_errors_raise(&reader.input_errors, error) && !error->status;
}

void settings_release(struct settings *settings)
{
    free(settings->design.listed);
    free(settings->design.weights);
    formula_destroy(settings->derived.formulas);
    for (int k = 0; k < MAX_SPECIES; k++)
        for (int j = 0; j < 3; j++) free(settings->derived.read_particles[k][j]);
    memset(settings, 0, sizeof *settings);
}
