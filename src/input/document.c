/* A case's JSON: reading it, and changing keys before they are checked. */
#include "base/encoding.h"
#include "base/error.h"
#include "input/json/syntax.h"
#include "reader.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static picrom_case *wrap(cJSON *json, const char *source, const char *text, picrom_error *error)
{
    picrom_case *document = malloc(sizeof *document);
    if (document)
        *document = (picrom_case){.json = json, .source = strdup(source), .text = strdup(text)};
    else
        cJSON_Delete(json);
    if (document && json && document->source && document->text) return document;
    case_destroy(document);
    fail_memory(error);
    return NULL;
}

picrom_case *case_parse(const char *json, const char *source, picrom_error *error)
{
    struct text input_errors = {0};
    if (strlen(json) > MAX_CASE_BYTES) {
        fail(error, PICROM_BAD_INPUT, "%s: is over 1 MiB, the limit for the case; shorten it",
             source);
        return NULL;
    }
    cJSON *root = syntax_parse(json, source, &input_errors);
    picrom_case *document = NULL;
    if (cJSON_IsObject(root)) {
        document = wrap(root, source, json, error);
    } else if (root) {
        input_errors_add(&input_errors, "%s: a case is a JSON object; put its keys between { and }",
                         source);
        cJSON_Delete(root);
    }
    if (document && input_errors.length) case_proofread(document, &input_errors);
    if (input_errors_raise(&input_errors, error)) return document;
    case_destroy(document);
    return NULL;
}

picrom_case *case_read(const char *path, picrom_error *error)
{
    struct text text = {0};
    picrom_case *document = text_read(&text, path, "case", MAX_CASE_BYTES, error)
                                ? case_parse(text.data, path, error)
                                : NULL;
    text_free(&text);
    return document;
}

picrom_case *case_copy(const picrom_case *original, picrom_error *error)
{
    picrom_case *copy =
        wrap(cJSON_Duplicate(original->json, true), original->source, original->text, error);
    if (copy) copy->given = original->given;
    return copy;
}

/* Parses the value of a --set as JSON, or else takes it as a string. A key that takes only text
 * always gets a string. Returns NULL if out of memory. */
static cJSON *parse_setting(const struct key *key, const char *value)
{
    struct text input_errors = {0};
    cJSON *item = syntax_parse(value, NULL, &input_errors);
    const bool is_text = key && (key->type == KEY_NAME || key->type == KEY_PATH);
    if (input_errors.length || input_errors.failed || (is_text && !cJSON_IsString(item))) {
        cJSON_Delete(item);
        item = input_errors.failed ? NULL : cJSON_CreateString(value);
    }
    text_free(&input_errors);
    return item;
}

bool case_set(picrom_case *document, const char *key, const char *value, picrom_error *error)
{
    if (strlen(key) >= sizeof(struct phrase) || strlen(value) > MAX_CASE_BYTES)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: %.60s: the key or its value is too long; `picrom keys` lists the keys",
                    document->source, key);
    /* Changing a copy leaves the case as it was if the key leads nowhere. */
    cJSON *changed = cJSON_Duplicate(document->json, true);
    cJSON *item = changed ? parse_setting(key_find(key), value) : NULL;
    errno = 0;
    if (!item || !json_put(changed, key, item)) {
        if (!item || errno == ENOMEM) fail_memory(error);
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
    free(document->text);
    free(document);
}
