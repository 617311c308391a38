/* A case's JSON: reading it, and changing keys before they are checked. */
#include "base/error.h"
#include "case.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FILE_BYTES = 1 << 20 };

static picrom_case *wrap(cJSON *json, const char *source, picrom_error *error)
{
    picrom_case *document = malloc(sizeof *document);
    char *copy = strdup(source);
    if (json && document && copy) {
        *document = (picrom_case){.json = json, .source = copy};
        return document;
    }
    cJSON_Delete(json);
    free(document);
    free(copy);
    fail_memory(error);
    return NULL;
}

static void fail_syntax(const char *json, const char *where, const char *source,
                        picrom_error *error)
{
    int line = 1;
    const char *start = json;
    for (const char *c = json; c < where; c++)
        if (*c == '\n') {
            line++;
            start = c + 1;
        }
    fail(error, PICROM_BAD_INPUT,
         "%s:%d:%d: not valid JSON; look there for a missing or extra comma, quote or bracket",
         source, line, (int)(where - start) + 1);
}

picrom_case *case_parse(const char *json, const char *source, picrom_error *error)
{
    const char *end = json;
    cJSON *root = cJSON_ParseWithOpts(json, &end, true);
    if (cJSON_IsObject(root)) return wrap(root, source, error);
    if (root)
        fail(error, PICROM_BAD_INPUT, "%s: a case is a JSON object; put its keys between { and }",
             source);
    else
        fail_syntax(json, end, source, error);
    cJSON_Delete(root);
    return NULL;
}

picrom_case *case_read(const char *path, picrom_error *error)
{
    picrom_case *document = NULL;
    char *text = calloc(MAX_FILE_BYTES + 2, 1);
    FILE *file = fopen(path, "rb");
    const size_t length = text && file ? fread(text, 1, MAX_FILE_BYTES + 1, file) : 0;
    if (!text)
        fail_memory(error);
    else if (!file || ferror(file))
        fail(error, PICROM_BAD_INPUT, "%s: cannot read the case (%s); give the path of a JSON file",
             path, strerror(errno));
    else if (length > MAX_FILE_BYTES)
        fail(error, PICROM_BAD_INPUT,
             "%s: over 1 MiB, which no case is; give the path of a case file", path);
    else if (strlen(text) < length)
        fail(error, PICROM_BAD_INPUT, "%s: not UTF-8 text; save the case as UTF-8", path);
    else
        document = case_parse(text, path, error);
    if (file) fclose(file);
    free(text);
    return document;
}

picrom_case *case_copy(const picrom_case *original, picrom_error *error)
{
    picrom_case *copy = wrap(cJSON_Duplicate(original->json, true), original->source, error);
    if (copy) copy->given = original->given;
    return copy;
}

bool case_set(picrom_case *document, const char *key, const char *value, picrom_error *error)
{
    /* Changing a copy leaves the case as it was if the key leads nowhere. */
    cJSON *changed = cJSON_Duplicate(document->json, true);
    if (!changed) return fail_memory(error);
    cJSON *item = cJSON_ParseWithOpts(value, NULL, true);
    if (!json_put(changed, key, item ? item : cJSON_CreateString(value))) {
        cJSON_Delete(changed);
        return fail(error, PICROM_BAD_INPUT,
                    "%s: %s: cannot be set, as it leads through a value or past the end of a list; "
                    "`picrom keys` lists the keys, and items count from 0",
                    document->source, key);
    }
    cJSON_Delete(document->json);
    document->json = changed;
    return true;
}

bool case_give(picrom_case *document, struct given given, picrom_error *error)
{
    if (given.members < 1 || given.members > MAX_MEMBERS || given.particles < 1 ||
        given.particles > INT32_MAX)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: the given members and particles must be counts from 1 on",
                    document->source);
    for (int64_t i = 0; i < given.members * given.particles; i++)
        if (!isfinite(given.x[i]) || !isfinite(given.v[i]))
            return fail(error, PICROM_BAD_INPUT,
                        "%s: given particle %lld of member %lld is not finite", document->source,
                        (long long)(i % given.particles), (long long)(i / given.particles));
    document->given = given;
    return case_set(document, "plasma.loading", "given", error) &&
           case_set(document, "plasma.particles", exact((double)given.particles).text, error) &&
           (json_find(document->json, "plasma.amplitude") ||
            case_set(document, "plasma.amplitude", "0", error)) &&
           (json_find(document->json, "ensemble.members") ||
            case_set(document, "ensemble.members", exact((double)given.members).text, error));
}

void case_destroy(picrom_case *document)
{
    if (!document) return;
    cJSON_Delete(document->json);
    free(document->source);
    free(document);
}
