#include "json.h"

#include "encoding.h"
#include "text.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The length of the comment or the pasted blank at `c`; 0 if there is none. */
static size_t filler_length(const char *c)
{
    const char *end = strncmp(c, "/*", 2) == 0 ? strstr(c + 2, "*/") : NULL;
    if (end) return (size_t)(end + 2 - c);
    return *c == '#' || strncmp(c, "//", 2) == 0 ? strcspn(c, "\n") : (size_t)blank_length(c);
}

/* Puts spaces in the place of comments and trailing commas, so that all else keeps its offset. */
static void blank_extras(char *c)
{
    char *comma = NULL; /* that only blanks have followed */
    char last = 0;
    while (*c) {
        const size_t filler = *c == '\n' ? 1 : filler_length(c);
        if (filler) {
            c = (char *)memset(c, ' ', filler) + filler;
            continue;
        }
        if (comma && (*c == '}' || *c == ']')) *comma = ' ';
        comma = *c == ',' && !strchr(",[{", last) ? c : NULL;
        last = *c++;
        if (last != '"') continue;
        while (*c && *c != '"') c += *c == '\\' && c[1] ? 2 : 1;
        c += *c == '"';
    }
}

cJSON *json_parse(const char *text, long *mistake)
{
    char *plain = strdup(text);
    const char *end = plain;
    if (plain) blank_extras(plain);
    errno = plain ? 0 : ENOMEM;
    cJSON *root = plain ? cJSON_ParseWithOpts(plain, &end, true) : NULL;
    *mistake = errno == ENOMEM ? -1 : end - plain;
    free(plain);
    return root;
}

struct step {
    char name[128];
    int index;        /* -1 unless the name is a number */
    const char *rest; /* NULL after the last step */
};

static struct step first_step(const char *path)
{
    const size_t length = strcspn(path, ".");
    struct step step = {.index = -1, .rest = path[length] ? path + length + 1 : NULL};
    snprintf(step.name, sizeof step.name, "%.*s", (int)strnlen(path, length), path);
    if (length > 0 && length < 9 && strspn(step.name, "0123456789") == length)
        step.index = (int)strtol(step.name, NULL, 10);
    return step;
}

static cJSON *child_at(const cJSON *parent, const struct step *step)
{
    if (cJSON_IsArray(parent)) return cJSON_GetArrayItem(parent, step->index);
    return cJSON_IsObject(parent) ? cJSON_GetObjectItemCaseSensitive(parent, step->name) : NULL;
}

cJSON *json_find(const cJSON *root, const char *path)
{
    for (;;) {
        const struct step step = first_step(path);
        cJSON *child = child_at(root, &step);
        if (!child || !step.rest) return child;
        root = child;
        path = step.rest;
    }
}

bool json_append(cJSON *list, cJSON *item)
{
    if (cJSON_AddItemToArray(list, item)) return true;
    cJSON_Delete(item);
    return false;
}

/* Owns `item`, as json_put does. */
static bool attach(cJSON *parent, const struct step *step, cJSON *item)
{
    cJSON *old = child_at(parent, step);
    if (item && old) {
        /* A copy of an object's item comes with a name of its own. */
        cJSON_free(item->string);
        item->string = old->string;
        old->string = NULL;
        return cJSON_ReplaceItemViaPointer(parent, old, item);
    }
    if (cJSON_IsArray(parent) && step->index == cJSON_GetArraySize(parent))
        return json_append(parent, item);
    if (cJSON_IsObject(parent) && cJSON_AddItemToObject(parent, step->name, item)) return true;
    cJSON_Delete(item);
    return false;
}

bool json_put(cJSON *root, const char *path, cJSON *item)
{
    struct step step = first_step(path);
    while (step.rest) {
        const struct step next = first_step(step.rest);
        cJSON *child = child_at(root, &step);
        if (!child) {
            child = next.index < 0 ? cJSON_CreateObject() : cJSON_CreateArray();
            if (!attach(root, &step, child)) {
                cJSON_Delete(item);
                return false;
            }
        }
        root = child;
        step = next;
    }
    return attach(root, &step, item);
}

static bool spell_numbers(cJSON *item)
{
    if (cJSON_IsNumber(item) && isfinite(item->valuedouble)) {
        const struct spelling digits = exact(item->valuedouble);
        item->valuestring = cJSON_malloc(sizeof digits.text);
        if (!item->valuestring) return false;
        memcpy(item->valuestring, digits.text, sizeof digits.text);
        item->type = cJSON_Raw;
    }
    for (cJSON *child = item->child; child; child = child->next)
        if (!spell_numbers(child)) return false;
    return true;
}

char *json_print(const cJSON *root)
{
    cJSON *copy = cJSON_Duplicate(root, true);
    char *printed = copy && spell_numbers(copy) ? cJSON_Print(copy) : NULL;
    cJSON_Delete(copy);
    /* A tab inside a string is escaped, so these are all layout. */
    struct text text = {0};
    for (const char *c = printed; c && *c;) {
        const int length = (int)strcspn(c, "\t");
        const char *gap = !c[length] ? "\n" : length && c[length - 1] == ':' ? " " : "  ";
        text_add(&text, "%.*s%s", length, c, gap);
        c += length + (c[length] != 0);
    }
    cJSON_free(printed);
    if (text.failed) text_free(&text);
    return text.data;
}
