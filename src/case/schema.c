#include "schema.h"

#include "keys.h"

#include <stdio.h>

/* A part of the schema, by its dotted path in the report. */
struct node {
    picrom_report *report;
    struct phrase path;
};

static struct node inside(struct node node, const char *name)
{
    struct node inner = {.report = node.report};
    snprintf(inner.path.text, sizeof inner.path.text, "%.200s.%.50s", node.path.text, name);
    return inner;
}

static void put(struct node node, const char *name, cJSON *item)
{
    report_put(node.report, inside(node, name).path.text, item);
}

/* Adds the '|'-separated words to a list. */
static void put_words(struct node node, const char *name, const char *words)
{
    const struct phrase path = inside(node, name).path;
    if (!json_find(node.report->json, path.text)) put(node, name, cJSON_CreateArray());
    for (int i = 0; *word_at(words, i).text; i++)
        report_append(node.report, path.text, cJSON_CreateString(word_at(words, i).text));
}

static void put_number(struct node node, const struct key *key, const char *types)
{
    put_words(node, "type", types);
    if (isfinite(key->min))
        put(node, key->above_min ? "exclusiveMinimum" : "minimum", cJSON_CreateNumber(key->min));
    if (isfinite(key->max))
        put(node, key->below_max ? "exclusiveMaximum" : "maximum", cJSON_CreateNumber(key->max));
}

static void put_object(struct node node)
{
    put_words(node, "type", "object");
    put(node, "additionalProperties", cJSON_CreateFalse());
}

static void put_keys(struct node object, const struct key *list);

static void put_type(struct node node, const struct key *key)
{
    const struct node items = inside(node, "items"), named = inside(node, "additionalProperties");
    switch (key->type) {
    case KEY_NAME:
    case KEY_FORMULA:
    case KEY_PATH: put_words(node, "type", "string"); break;
    case KEY_FLAG: put_words(node, "type", "boolean"); break;
    case KEY_CHOICE: put_words(node, "enum", key->words); break;
    case KEY_COUNT: put_number(node, key, "integer"); break;
    case KEY_REAL: put_number(node, key, "number"); break;
    case KEY_EXPRESSION: put_number(node, key, "number|string"); break;
    case KEY_RANGE:
    case KEY_REALS:
    case KEY_COUNTS:
        put_words(node, "type", "array");
        put(node, "maxItems", cJSON_CreateNumber(key->type == KEY_RANGE ? 2 : MAX_LISTED));
        put_number(items, key, key->type == KEY_COUNTS ? "integer" : "number");
        break;
    case KEY_MEMBERS:
        put_number(node, key, "integer|array");
        put_number(items, key, "integer");
        break;
    case KEY_TOLERANCES:
        put_number(node, key, "number|object");
        put_number(named, key, "number");
        break;
    case KEY_LIST:
        put_words(node, "type", "array");
        put(node, "minItems", cJSON_CreateNumber(key->min));
        put(node, "maxItems", cJSON_CreateNumber(key->max));
        put_keys(items, key);
        if (key->shorthand) put_words(items, "type", "string");
        break;
    case KEY_PARAMETERS:
        put_words(node, "type", "object");
        put(node, "maxProperties", cJSON_CreateNumber(MAX_PARAMETERS));
        put_keys(named, key);
        break;
    }
}

static void put_key(struct node node, const struct key *key)
{
    put(node, "description", cJSON_CreateString(key->help));
    if (key->fallback) put(node, "default", cJSON_Parse(key->fallback));
    put_type(node, key);
    if (!key->words || key->type == KEY_CHOICE) return;
    put_words(node, "examples", key->words);
    if (key->type == KEY_EXPRESSION) return;
    struct phrase pattern;
    snprintf(pattern.text, sizeof pattern.text, "^(%s)$", key->words);
    put_words(node, "type", "string");
    put(node, "pattern", cJSON_CreateString(pattern.text));
}

/* Describes the keys of a list's items, or of the case itself, with their sections. */
static void put_keys(struct node object, const struct key *list)
{
    put_object(object);
    for (const struct key *key = all_keys(); key->path; key++) {
        const char *name = key_within(key, list), *dot = name ? strchr(name, '.') : NULL;
        struct node section = object;
        if (!name) continue;
        for (; dot; dot = strchr(name, '.')) {
            struct spelling own;
            snprintf(own.text, sizeof own.text, "%.*s", (int)(dot - name), name);
            section = inside(inside(section, "properties"), own.text);
            if (!json_find(object.report->json, section.path.text)) put_object(section);
            name = dot + 1;
        }
        put_key(inside(inside(section, "properties"), name), key);
        if (!key->fallback && !key->excused_by && !key->solver &&
            (key->only == ALWAYS || key->only == IF_UNITS || key->only == IF_BOLTZMANN))
            put_words(section, "required", name);
    }
}

void schema_describe(picrom_report *report)
{
    const struct node root = {report, {"schema"}};
    put(root, SCHEMA_KEY, cJSON_CreateString("http://json-schema.org/draft-07/schema#"));
    put(root, "title", cJSON_CreateString("A case of picrom"));
    /* These two are Visual Studio Code's, and other readers pass over them. */
    put(root, "allowComments", cJSON_CreateTrue());
    put(root, "allowTrailingCommas", cJSON_CreateTrue());
    put_words(root, "required", "plasma|time");
    put_words(inside(inside(root, "properties"), SCHEMA_KEY), "type", "string");
    put_keys(root, NULL);
}
