/* The settings as a case file that repeats the run. */
#include "base/error.h"
#include "reader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static cJSON *write_number(const struct key *key, double value)
{
    if (key->words && value < 0) return cJSON_CreateString(value == ALL ? "all" : "auto");
    return cJSON_CreateNumber(value);
}

static cJSON *write_expression(const struct settings *settings, const struct key *key,
                               const struct expression *expression)
{
    if (expression->kind == CONSTANT) return cJSON_CreateNumber(expression->value);
    if (expression->kind == KEYWORD) return cJSON_CreateString(key->words);
    if (expression->kind == FORMULAIC) return cJSON_CreateString(expression->formula->text);
    char name[NAME_SIZE + 1];
    snprintf(name, sizeof name, "%s%s", expression->value < 0 ? "-" : "",
             settings->design.parameters[expression->parameter].name);
    return cJSON_CreateString(name);
}

static cJSON *write_members(const struct member_counts *members)
{
    double counts[MAX_PARAMETERS];
    for (int j = 0; j < MAX_PARAMETERS; j++) counts[j] = (double)members->count[j];
    return members->listed ? cJSON_CreateDoubleArray(counts, members->listed)
                           : cJSON_CreateNumber(counts[0]);
}

static cJSON *write_list(const struct number_list *list)
{
    return cJSON_CreateDoubleArray(list->value, list->count);
}

static cJSON *write_value(const struct settings *settings, const struct key *key, const void *field)
{
    switch (key->type) {
    case KEY_NAME:
    case KEY_PATH: return cJSON_CreateString(field);
    case KEY_FLAG: return cJSON_CreateBool(*(const bool *)field);
    case KEY_CHOICE:
        return cJSON_CreateString(word_at(key->words, (int)*(const int64_t *)field).text);
    case KEY_COUNT: return write_number(key, (double)*(const int64_t *)field);
    case KEY_REAL: return write_number(key, *(const double *)field);
    case KEY_EXPRESSION: return write_expression(settings, key, field);
    case KEY_REALS:
    case KEY_COUNTS:
        return ((const struct number_list *)field)->all ? cJSON_CreateString("all")
                                                        : write_list(field);
    case KEY_MEMBERS: return write_members(field);
    case KEY_TOLERANCES:
        return ((const struct tolerances *)field)->form == TOLERANCE_UNSET
                   ? cJSON_CreateString("auto")
                   : tolerances_json(field);
    case KEY_LIST: return cJSON_CreateArray();
    case KEY_PARAMETERS: return cJSON_CreateObject();
    }
    return NULL;
}

struct writer {
    const struct settings *settings;
    cJSON *root;
    bool failed;
};

/* The default of every recent key is 0 or empty, or for a count with a word, that word. */
static bool is_unused(const struct key *key, const void *field)
{
    const struct number_list *list = field;
    switch (key->type) {
    case KEY_LIST: return !*(const int *)((const char *)field - key->offset + key->count_offset);
    case KEY_REALS:
    case KEY_COUNTS: return !list->count && !list->all;
    case KEY_COUNT: return *(const int64_t *)field == (key->words ? ALL : 0);
    default: return !*(const char *)field;
    }
}

static void write_key(void *context, const struct key *key, const char *path, const void *field)
{
    struct writer *w = context;
    if (key->recent && is_unused(key, field)) return;
    w->failed = w->failed || !json_put(w->root, path, write_value(w->settings, key, field));
}

cJSON *case_write(const struct settings *settings)
{
    struct writer writer = {settings, cJSON_CreateObject(), false};
    if (writer.root) keys_visit(settings, write_key, &writer);
    if (!writer.failed) return writer.root;
    cJSON_Delete(writer.root);
    return NULL;
}

char *case_print(const struct settings *settings, picrom_error *error)
{
    cJSON *json = case_write(settings);
    const bool whole = json &&
                       (!settings->design.listed ||
                        json_put(json, "ensemble.file", cJSON_CreateString(MEMBERS_FILE))) &&
                       (!settings->plasma.species->given.x ||
                        json_put(json, "plasma.file", cJSON_CreateString(PARTICLES_FILE)));
    char *text = whole ? json_print(json) : NULL;
    cJSON_Delete(json);
    if (!text) fail_memory(error);
    return text;
}

/* Whether the key may change when a run resumes. A file of members may move, but its values must
 * stay the same. */
static bool may_differ(const struct key *key)
{
    return word_index("format|name|tolerance|quantities|ensemble.file|plasma.file|time.end|output."
                      "snapshots|"
                      "output.snapshot_members|output.checkpoint_seconds|output.stored_members|"
                      "memory_limit",
                      key->path) >= 0;
}

/* The first key that differs, or NULL. */
static const char *difference(const struct settings *old, const struct settings *settings,
                              picrom_error *error)
{
    const char *found = NULL;
    cJSON *then = case_write(old), *now = case_write(settings);
    if (!then || !now) fail_memory(error);
    for (const struct key *key = keys; key->path && !found && !error->status; key++) {
        if (strchr(key->path, '*') || may_differ(key)) continue;
        if (!json_find(then, key->path) || !json_find(now, key->path)) {
            if (json_find(then, key->path) || json_find(now, key->path)) found = key->path;
            continue;
        }
        /* Values are compared as text, since the order of the parameters matters and cJSON's own
         * comparison rounds. */
        char *a = json_print(json_find(then, key->path)),
             *b = json_print(json_find(now, key->path));
        if (!a || !b)
            fail_memory(error);
        else if (strcmp(a, b) != 0)
            found = key->path;
        free(a);
        free(b);
    }
    cJSON_Delete(then);
    cJSON_Delete(now);
    if (found || error->status || !old->design.listed) return found;
    for (int64_t i = 0; i < old->design.members * old->design.parameter_count; i++)
        if (old->design.listed[i] != settings->design.listed[i]) return "ensemble.file";
    for (int64_t s = 0; old->design.weights && s < old->design.members; s++)
        if (old->design.weights[s] != settings->design.weights[s]) return "ensemble.file";
    return NULL;
}

void case_check_same(picrom_case *stored, struct settings *settings, picrom_error *error)
{
    if (!stored) return;
    struct settings old = {0};
    struct text warnings = {0};
    /* The checkpoint has the checksum of any given particles, so their file need not be read. */
    const bool resolved =
        case_set(stored, "plasma.file", "", error) && case_resolve(stored, &old, &warnings, error);
    if (resolved && settings->derived.default_modes &&
        old.columns.modes == settings->derived.default_modes)
        settings->columns.modes = old.columns.modes;
    const char *key = resolved ? difference(&old, settings, error) : NULL;
    if (key)
        fail(error, PICROM_BAD_INPUT,
             "%s: is from a different case, with another %s; resume with the case.json in that "
             "folder, "
             "or choose another folder with --out",
             stored->source, key);
    settings_release(&old);
    text_free(&warnings);
    case_destroy(stored);
}
