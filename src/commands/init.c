/* The commands that help to write a case: init and schema. */
#include "base/error.h"
#include "case/schema.h"
#include "commands.h"
#include "store/folder/disk.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SCHEMA_FILE "picrom.schema.json"

/* The name of each file in cases/, and its text after the first line and without the key "name",
 * up to a NULL. tools/embed_cases.sh writes this. */
extern const char *const shipped_cases[][2];

void command_schema(const struct request *request UNUSED, picrom_report *report,
                    picrom_error *error UNUSED)
{
    schema_describe(report);
    char *text = report->text.failed ? NULL : json_print(json_find(report->json, "schema"));
    report->text.failed |= !text;
    if (text) text_add(&report->text, "%s", text);
    free(text);
}

/* Never replaces a file, and leaves none if it fails. Returns 0, or else the cause. */
static int write_new(const char *path, const char *start, const char *rest)
{
    FILE *file = fopen(path, "wxe");
    if (!file) return errno;
    const bool written = fputs(start, file) >= 0 && fputs(rest, file) >= 0;
    if (fclose(file) == 0 && written) return 0;
    const int cause = errno;
    remove(path);
    return cause;
}

static void write_case(const char *path, const char *text, picrom_report *report,
                       picrom_error *error)
{
    picrom_report schema = {.json = cJSON_CreateObject()};
    const char *slash = strrchr(path, '/');
    struct path beside;
    snprintf(beside.text, sizeof beside.text, "%.*s" SCHEMA_FILE,
             slash ? (int)(slash + 1 - path) : 0, path);
    command_schema(NULL, &schema, error);
    if (schema.text.failed) fail_memory(error);
    const int cause =
        error->status ? 0
                      : write_new(path, "{\n  \"" SCHEMA_KEY "\": \"./" SCHEMA_FILE "\",\n", text);
    if (cause == EEXIST)
        fail(error, PICROM_BAD_INPUT,
             "%s: exists already, and was left as it is; name another file after the case's name",
             path);
    else if (cause)
        fail(error, PICROM_IO, "%s: cannot be written (%s); name another file", path,
             strerror(cause));
    if (!error->status && !path_exists(beside.text) &&
        write_new(beside.text, "", text_string(&schema.text)))
        text_add(&report->text,
                 "warning: %s cannot be written, so editors will not complete the case\n",
                 beside.text);
    report_string(report, "path", path);
    text_add(&report->text, "wrote %s; edit it, and solve it with `picrom run %s`\n", path, path);
    cJSON_Delete(schema.json);
    text_free(&schema.text);
}

void command_init(const struct request *request, picrom_report *report, picrom_error *error)
{
    const char *name = request->name, *path = request->path;
    struct text names = {0}, file = {0};
    struct suggestion nearest = {.word = name};
    const char *text = NULL;
    report_put(report, "cases", cJSON_CreateArray());
    for (int i = 0; shipped_cases[i][0]; i++) {
        report_append(report, "cases", cJSON_CreateString(shipped_cases[i][0]));
        text_add(&names, "%s%s", i ? ", " : "", shipped_cases[i][0]);
        if (name) suggest(&nearest, shipped_cases[i][0], shipped_cases[i][0]);
        if (name && strcmp(name, shipped_cases[i][0]) == 0) text = shipped_cases[i][1];
    }
    if (path)
        text_add_path(&file, path);
    else if (text)
        text_add(&file, "%s.json", name);
    if (names.failed || file.failed)
        fail_memory(error);
    else if (text)
        write_case(text_string(&file), text, report, error);
    else if (nearest.best)
        fail(error, PICROM_BAD_INPUT, "%s: no such case is shipped; did you mean \"%s\"?", name,
             nearest.best);
    else if (name)
        fail(error, PICROM_BAD_INPUT, "%s: no such case is shipped; take one of %s", name,
             text_string(&names));
    else
        text_add(&report->text, "`picrom init NAME` writes one of these cases: %s\n",
                 text_string(&names));
    text_free(&names);
    text_free(&file);
}
