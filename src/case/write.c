/* The settings as a case file that repeats the run. */
#include "base/error.h"
#include "stages.h"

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
    case KEY_FORMULA:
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
    case KEY_RANGE:
        return cJSON_CreateDoubleArray(field, is_stated(*(const struct range *)field) ? 2 : 0);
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

static void write_key(void *context, const struct key *key, const char *path, const void *field)
{
    struct writer *w = context;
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
    /* The copy of the particles leaves no choices. */
    cJSON_DeleteItemFromObjectCaseSensitive(json_find(json, "plasma"), "file_axis");
    cJSON_DeleteItemFromObjectCaseSensitive(json_find(json, "plasma"), "file_iteration");
    char *text = whole ? json_print(json) : NULL;
    cJSON_Delete(json);
    if (!text) fail_memory(error);
    return text;
}
