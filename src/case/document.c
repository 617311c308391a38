/* A case's JSON: reading it, and changing keys before they are checked. */
#include "base/encoding.h"
#include "base/error.h"
#include "stages.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static picrom_case *wrap(cJSON *json, const char *source, picrom_error *error)
{
    picrom_case *document = malloc(sizeof *document);
    if (document)
        *document = (picrom_case){.json = json, .source = strdup(source)};
    else
        cJSON_Delete(json);
    if (document && json && document->source) return document;
    case_destroy(document);
    fail_memory(error);
    return NULL;
}

static void refuse_syntax(const char *json, long mistake, const char *source, picrom_error *error)
{
    enum { SHOWN = 60 }; /* bytes on each side */
    const char *start = json;
    int line = 1;
    for (const char *c = json; c < json + mistake; c++) {
        line += *c == '\n';
        if (*c == '\n' || (c - start > SHOWN && *c == ' ')) start = c + 1;
    }
    start += strspn(start, " \t");
    fail(error, PICROM_BAD_INPUT,
         "%s:%d: not valid JSON, in or just before `%.*s`; keys and words take straight double "
         "quotes, items a comma between them, and every bracket its partner. Write numbers as 0.5 "
         "or 1e5, true and false in lower case, and / in a path",
         source, line, (int)min64(2L * SHOWN, (int64_t)strcspn(start, "\n")), start);
}

picrom_case *case_parse(const char *json, const char *source, picrom_error *error)
{
    if (strlen(json) > MAX_CASE_BYTES) {
        fail(error, PICROM_BAD_INPUT, "%s: is over 1 MiB, the limit for the case; shorten it",
             source);
        return NULL;
    }
    long mistake;
    cJSON *root = json_parse(json, &mistake);
    if (cJSON_IsObject(root) && !error->status) return wrap(root, source, error);
    if (root)
        fail(error, PICROM_BAD_INPUT, "%s: a case is a JSON object; put its keys between { and }",
             source);
    else if (mistake < 0)
        fail_memory(error);
    else
        refuse_syntax(json, mistake, source, error);
    cJSON_Delete(root);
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
    picrom_case *copy = wrap(cJSON_Duplicate(original->json, true), original->source, error);
    if (copy) copy->columns = original->columns;
    if (copy) memcpy(copy->given, original->given, sizeof copy->given);
    if (copy) case_take_choices(copy, original->choices, error);
    return copy;
}

void case_take_choices(picrom_case *document, const cJSON *choices, picrom_error *error)
{
    cJSON_Delete(document->choices);
    document->choices = cJSON_Duplicate(choices, true);
    if (choices && !document->choices) fail_memory(error);
}

/* Parses the value of a --set as JSON, or else takes it as a string. A key that takes only text
 * always gets a string. Returns NULL if out of memory. */
static cJSON *parse_setting(const struct key *key, const char *value)
{
    long mistake;
    cJSON *item = json_parse(value, &mistake);
    const bool is_text = key && (key->type == KEY_NAME || key->type == KEY_PATH);
    if (mistake < 0 || (item && (!is_text || cJSON_IsString(item)))) return item;
    cJSON_Delete(item);
    const double number = spelt_number(value, strlen(value), '.'); /* such as .5 */
    return is_text || isnan(number) ? cJSON_CreateString(value) : cJSON_CreateNumber(number);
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

struct phrase given_fault(struct given given)
{
    struct phrase fault = {""};
    double total = 0;
    if (given.members < 1 || given.members > MAX_MEMBERS || given.particles < 1 ||
        given.particles > MAX_GIVEN)
        return (struct phrase){"the given members and particles must be counts from 1 on"};
    for (int64_t i = 0; i < given.members * given.particles && !*fault.text; i++)
        if (!isfinite(given.x[i]) || !isfinite(given.v[i]))
            snprintf(fault.text, sizeof fault.text,
                     "given particle %lld of member %lld is not finite",
                     (long long)(i % given.particles), (long long)(i / given.particles));
    for (int64_t i = 0; given.weights && i < given.particles && !*fault.text;
         total += given.weights[i++])
        if (!(given.weights[i] >= 0 && isfinite(given.weights[i])))
            snprintf(fault.text, sizeof fault.text,
                     "given particle %lld has the weight %g; give each a number from 0 on",
                     (long long)i, given.weights[i]);
    if (given.weights && !*fault.text && !(total > 1e-290 && isfinite(total)))
        snprintf(fault.text, sizeof fault.text,
                 "the given weights sum to %g; scale them to a sum near 1", total);
    return fault;
}

/* The index of the species of that name; -1 if there is none. */
static int find_species(const cJSON *list, const char *name)
{
    for (int k = 0; k < min64(MAX_SPECIES, max64(1, cJSON_GetArraySize(list))); k++) {
        const char *own = cJSON_GetStringValue(json_find(cJSON_GetArrayItem(list, k), "name"));
        if (!name || strcmp(name, own && *own ? own : k ? "" : "electrons") == 0) return k;
    }
    return -1;
}

bool case_give(picrom_case *document, const char *species, struct given given, picrom_error *error)
{
    const cJSON *list = json_find(document->json, "plasma.species");
    const bool listed = cJSON_GetArraySize(list) > 0;
    const int k = find_species(list, species);
    const struct phrase fault = given_fault(given);
    if (k < 0)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: plasma.species: none is named \"%.60s\"; add it there, or give the "
                    "particles of another",
                    document->source, species);
    if (*fault.text) return fail(error, PICROM_BAD_INPUT, "%s: %s", document->source, fault.text);
    document->given[k] = given;
    return case_set(document, "plasma.loading", "given", error) &&
           case_set(document, "plasma.file", "", error) &&
           case_set(
               document,
               item_path(listed ? "plasma.species.*.particles" : "plasma.particles", exact(k).text)
                   .text,
               exact((double)given.particles).text, error) &&
           (listed || json_find(document->json, "plasma.amplitude") ||
            case_set(document, "plasma.amplitude", "0", error));
}

void case_destroy(picrom_case *document)
{
    if (!document) return;
    cJSON_Delete(document->json);
    cJSON_Delete(document->choices);
    free(document->source);
    free(document);
}
