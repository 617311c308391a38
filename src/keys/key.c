#include "key.h"

#include "ensemble/formula.h"
#include "plasma/schedule.h"
#include "tolerance.h"

#include <stdio.h>

const char *key_within(const struct key *key, const struct key *list)
{
    const size_t length = list ? strlen(list->path) : 0;
    if (list &&
        (strncmp(key->path, list->path, length) != 0 || strncmp(key->path + length, ".*.", 3) != 0))
        return NULL;
    const char *rest = key->path + (list ? length + 3 : 0);
    return strchr(rest, '*') ? NULL : rest;
}

bool key_in_range(const struct key *key, double value)
{
    return isfinite(value) && (key->above_min ? value > key->min : value >= key->min) &&
           (key->below_max ? value < key->max : value <= key->max);
}

static void describe_range(struct text *text, const struct key *key, const char *noun)
{
    text_add(text, "%s", noun);
    if (isfinite(key->min))
        text_add(text, " %s %s", key->above_min ? "above" : "from", exact(key->min).text);
    if (isfinite(key->max))
        text_add(text, " %s %s", key->below_max ? "and below" : "to", exact(key->max).text);
}

struct phrase key_accepts(const struct key *key)
{
    struct text text = {0};
    switch (key->type) {
    case KEY_NAME: text_add(&text, "a string of under %d bytes", NAME_SIZE); break;
    case KEY_PATH: text_add(&text, "a path of under %d bytes", PATH_SIZE); break;
    case KEY_FORMULA:
        text_add(&text, "a formula in quotes, of up to %d characters", LONGEST_FORMULA);
        break;
    case KEY_FLAG: text_add(&text, "true or false"); break;
    case KEY_CHOICE: break;
    case KEY_COUNT: describe_range(&text, key, "a whole number"); break;
    case KEY_REAL: describe_range(&text, key, "a number"); break;
    case KEY_EXPRESSION: describe_range(&text, key, "a formula or a number"); break;
    case KEY_REALS:
    case KEY_COUNTS:
        text_add(&text, "a list of up to %d ", MAX_LISTED);
        describe_range(&text, key, key->type == KEY_REALS ? "numbers" : "whole numbers");
        break;
    case KEY_RANGE: text_add(&text, "a lowest and a highest number, such as [-8, 8], or []"); break;
    case KEY_MEMBERS:
        describe_range(&text, key, "a list with a count per parameter, or a whole number");
        break;
    case KEY_TOLERANCES:
        describe_range(&text, key, "a number");
        text_add(&text, ", an object of 1 to %d such numbers", MAX_TOLERANCES);
        break;
    case KEY_LIST:
        text_add(&text, "a list of %.0f to %.0f %sobjects", key->min, key->max,
                 key->shorthand ? "names or " : "");
        break;
    case KEY_PARAMETERS: text_add(&text, "an object of up to %d objects", MAX_PARAMETERS); break;
    }
    for (int i = 0; key->words && *word_at(key->words, i).text; i++) {
        const char *separator = *word_at(key->words, i + 1).text ? ", " : " or ";
        text_add(&text, "%s\"%s\"", text.length ? separator : "", word_at(key->words, i).text);
    }
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s", text_string(&text));
    text_free(&text);
    return phrase;
}
