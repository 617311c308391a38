/* Reads each key's value into the settings. */
#include "stages.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* One key, where it was found, and where its value goes. */
struct entry {
    const struct key *key;
    const char *path;
    const cJSON *json;
    void *field;
};

static bool is_quoted_literal(const char *string)
{
    const size_t length = strlen(string);
    return !isnan(spelt_number(string, length, strchr(string, ',') ? ',' : '.')) ||
           same_word(string, length, "true") || same_word(string, length, "false");
}

static void complain_value(struct reader *reader, const struct entry *entry)
{
    enum { MOST_WORDS = 12 };
    struct text hint = {0};
    struct suggestion nearest = {.word = cJSON_GetStringValue(entry->json)};
    struct spelling words[MOST_WORDS];
    for (int i = 0; nearest.word && entry->key->words && i < MOST_WORDS; i++) {
        words[i] = word_at(entry->key->words, i);
        if (*words[i].text) suggest(&nearest, words[i].text, words[i].text);
    }
    if (nearest.best)
        text_add(&hint, "; did you mean \"%s\"?", nearest.best);
    else if (nearest.word && is_quoted_literal(nearest.word))
        text_add(&hint, "; write it without quotes%s",
                 strchr(nearest.word, ',') ? ", and with a decimal point" : "");
    char *given = cJSON_PrintUnformatted(entry->json);
    const bool overflowed = cJSON_IsNumber(entry->json) && !isfinite(entry->json->valuedouble);
    complain(reader, entry->path, "must be %s, not %.60s%s", key_accepts(entry->key).text,
             given && !overflowed ? given : "that", text_string(&hint));
    cJSON_free(given);
    text_free(&hint);
}

static int word_of(const struct entry *entry)
{
    const char *word = cJSON_GetStringValue(entry->json);
    return word && entry->key->words ? word_index(entry->key->words, word) : -1;
}

static bool read_number(const struct entry *entry, bool whole, double *value)
{
    if (word_of(entry) >= 0) {
        *value = strcmp(entry->json->valuestring, "all") == 0 ? ALL : AUTO;
        return true;
    }
    *value = cJSON_GetNumberValue(entry->json);
    return key_in_range(entry->key, *value) && (!whole || *value == floor(*value));
}

static bool read_count(const struct entry *entry)
{
    double value;
    if (!read_number(entry, true, &value)) return false;
    *(int64_t *)entry->field = (int64_t)value;
    return true;
}

static bool read_members(const struct entry *entry)
{
    struct member_counts *members = entry->field;
    struct entry item = {entry->key, entry->path, entry->json, members->count};
    if (!cJSON_IsArray(entry->json)) return read_count(&item);
    for (item.json = entry->json->child; item.json; item.json = item.json->next) {
        item.field = members->count + members->listed;
        if (members->listed == MAX_PARAMETERS || !read_count(&item)) return false;
        members->listed++;
    }
    return members->listed > 0;
}

static bool read_list(const struct entry *entry)
{
    struct number_list *list = entry->field;
    struct entry item = *entry;
    list->all = word_of(entry) >= 0;
    if (list->all) return true;
    if (!cJSON_IsArray(entry->json) || cJSON_GetArraySize(entry->json) > MAX_LISTED) return false;
    for (item.json = entry->json->child; item.json; item.json = item.json->next)
        if (word_of(&item) >= 0 ||
            !read_number(&item, entry->key->type == KEY_COUNTS, &list->value[list->count++]))
            return false;
    return true;
}

static bool read_range(const struct entry *entry)
{
    if (!cJSON_IsArray(entry->json)) return false;
    if (!entry->json->child) return true;
    const struct range range = {cJSON_GetNumberValue(entry->json->child),
                                cJSON_GetNumberValue(entry->json->child->next)};
    *(struct range *)entry->field = range;
    return cJSON_GetArraySize(entry->json) == 2 && range.low < range.high &&
           isfinite(range.high - range.low);
}

static bool is_identifier(const char *name)
{
    if (!*name || isdigit((unsigned char)*name) || strlen(name) >= NAME_SIZE) return false;
    for (; *name; name++)
        if (!isalnum((unsigned char)*name) && *name != '_') return false;
    return true;
}

static struct parameter *add_parameter(struct reader *reader, const char *name)
{
    struct parameter *parameter =
        &settings_of(reader)->design.parameters[settings_of(reader)->design.parameter_count++];
    snprintf(parameter->name, sizeof parameter->name, "%s", name);
    parameter->min = parameter->max = NAN;
    if (!is_identifier(name) || word_index("member|time|auto", name) >= 0)
        complain(reader, item_path("parameters.*", parameter->name).text,
                 "rename it: a name has letters, digits and underscores, does not start with a "
                 "digit, and is not \"member\", \"time\" or \"auto\"");
    return parameter;
}

/* With a file of members, using a parameter is enough to declare it. */
static void read_reference(struct reader *reader, const struct entry *entry)
{
    const struct settings *settings = settings_of(reader);
    const bool negated = entry->json->valuestring[0] == '-';
    const char *name = entry->json->valuestring + negated;
    int j = 0;
    while (j < settings->design.parameter_count &&
           strcmp(settings->design.parameters[j].name, name) != 0)
        j++;
    if (j == settings->design.parameter_count && j < MAX_PARAMETERS &&
        case_reader_of(reader)->from_file)
        add_parameter(reader, name);
    if (j < settings->design.parameter_count) case_reader_of(reader)->used |= 1u << j;
    if (j < settings->design.parameter_count)
        *(struct expression *)entry->field =
            (struct expression){VARYING, j, negated ? -1 : 1, NULL};
    else
        complain(reader, entry->path, "no parameter is named \"%.60s\"; %s", name,
                 advice_on_unknown(&settings->design, name, NULL).text);
}

static void read_formula(struct reader *reader, const struct entry *entry)
{
    struct settings *settings = settings_of(reader);
    const char *text = entry->json->valuestring;
    struct formula_fault fault;
    struct formula *formula;
    while (!(formula = formula_create(text, &settings->design, entry->key->variable, &fault)) &&
           *fault.unknown && case_reader_of(reader)->from_file &&
           settings->design.parameter_count < MAX_PARAMETERS)
        add_parameter(reader, fault.unknown);
    if (formula) {
        formula->next = settings->derived.formulas;
        settings->derived.formulas = formula;
        case_reader_of(reader)->used |= formula->parameters;
        *(struct expression *)entry->field =
            (struct expression){.kind = FORMULAIC, .formula = formula};
    } else if (!fault.column) {
        reader->input_errors.failed = true;
    } else {
        const int skipped = fault.column > 60 ? fault.column - 40 : 0;
        complain(reader, entry->path, "at column %d of \"%s%.80s%s\": %s", fault.column,
                 skipped ? "..." : "", text + skipped, strlen(text + skipped) > 80 ? "..." : "",
                 fault.problem);
    }
}

/* A lone name is a parameter's, whatever else it could mean, as it was before there were formulas.
 */
static bool is_reference(const struct reader *reader, const struct entry *entry, const char *name)
{
    const struct design *design = &settings_of(reader)->design;
    bool declared = case_reader_of(reader)->from_file;
    for (int j = 0; j < design->parameter_count; j++)
        declared |= strcmp(design->parameters[j].name, name) == 0;
    return !entry->key->variable && is_identifier(name) && (declared || strcmp(name, "pi") != 0);
}

static bool read_expression(struct reader *reader, const struct entry *entry)
{
    struct expression *expression = entry->field;
    const char *text = cJSON_GetStringValue(entry->json);
    if (!text) return read_number(entry, false, &expression->value);
    if (word_of(entry) >= 0)
        expression->kind = KEYWORD;
    else if (is_reference(reader, entry, text + (*text == '-')))
        read_reference(reader, entry);
    else if (is_quoted_literal(text) || !*text ||
             (entry->key->words && is_identifier(text) && strlen(text) > 5))
        return false; /* the last is a misspelt keyword, and no formula */
    else
        read_formula(reader, entry);
    return true;
}

static void read_key(struct reader *reader, const struct key *key, const char *path,
                     const cJSON *json, void *field);

static const char *why_not(const struct key *key)
{
    switch (key->only) {
    case IF_NORMAL:
        return "needs \"distribution\": \"normal\"; add that, or give min and max alone";
    case IF_RANGED: return "does not go with a normal distribution; give mean and std alone";
    case IF_LOADED: return "does not go with given particles; remove it";
    default:
        return "does not go with plasma.species; give each species its own beams, perturbations "
               "and collisions";
    }
}

/* Reads the keys of one item of a list, or of the case itself if there is no list. */
static void read_item(struct reader *reader, const struct key *list, const char *list_path,
                      const char *name, const cJSON *json, void *item, int index)
{
    const bool is_short = list && list->shorthand && cJSON_IsString(json);
    for (const struct key *key = all_keys(); key->path && (is_short || cJSON_IsObject(json));
         key++) {
        const char *rest = key_within(key, list);
        if (!rest) continue;
        const struct phrase path = path_within(list_path, name, rest);
        const cJSON *value = !is_short                            ? json_find(json, rest)
                             : strcmp(rest, list->shorthand) == 0 ? json
                                                                  : NULL;
        if (key->solver && is_stated_key(reader, path.text))
            case_reader_of(reader)->solver_keys[word_index(SOLVER_WORDS, key->solver)] = path;
        if (!value && key->only == IF_RANGED && case_reader_of(reader)->from_file) continue;
        if (key_applies(key, settings_of(reader), item))
            read_key(reader, key, path.text, value,
                     key_field(key, settings_of(reader), item, index));
        else if (value)
            complain(reader, path.text, "%s", why_not(key));
    }
}

static bool read_items(struct reader *reader, const struct entry *entry)
{
    const struct key *key = entry->key;
    const int count = cJSON_GetArraySize(entry->json);
    if (!cJSON_IsArray(entry->json) || !key_in_range(key, count)) return false;
    *(int *)((char *)entry->field - key->offset + key->count_offset) = count;
    for (int i = 0; i < count; i++)
        read_item(reader, key, entry->path, exact(i).text, cJSON_GetArrayItem(entry->json, i),
                  (char *)entry->field + (size_t)i * key->item_size, i);
    return true;
}

static bool read_parameters(struct reader *reader, const struct entry *entry)
{
    if (!cJSON_IsObject(entry->json) || cJSON_GetArraySize(entry->json) > MAX_PARAMETERS)
        return false;
    for (const cJSON *item = entry->json->child; item; item = item->next) {
        struct parameter *parameter = add_parameter(reader, item->string);
        read_item(reader, entry->key, entry->path, parameter->name, item, parameter, 0);
        if (parameter->distribution != NORMAL) continue;
        parameter->min = parameter->mean - NORMAL_CUT * parameter->std;
        parameter->max = parameter->mean + NORMAL_CUT * parameter->std;
    }
    return true;
}

static bool read_tolerances(struct reader *reader, const struct entry *entry)
{
    struct tolerances *all = entry->field;
    if (word_of(entry) >= 0) return true;
    all->form = cJSON_IsObject(entry->json) ? TOLERANCE_OBJECT : TOLERANCE_NUMBER;
    if (all->form == TOLERANCE_NUMBER) {
        tolerances_set(all, cJSON_GetNumberValue(entry->json));
        return key_in_range(entry->key, all->list[0].value);
    }
    if (!entry->json->child || cJSON_GetArraySize(entry->json) > MAX_TOLERANCES) return false;
    for (const cJSON *item = entry->json->child; item; item = item->next) {
        struct tolerance own = {.value = cJSON_GetNumberValue(item)};
        snprintf(own.name, sizeof own.name, "%s", item->string);
        const struct phrase path = item_path("tolerance.*", own.name);
        if (isfinite(tolerance_of(all, own.name)))
            complain(reader, path.text, "given twice; keep one");
        else if (!key_in_range(entry->key, own.value))
            complain(reader, path.text, "must be a number above 0, such as 0.01 for 1%%");
        all->list[all->count++] = own;
    }
    return true;
}

static bool read_text(const struct entry *entry, int size)
{
    return cJSON_IsString(entry->json) &&
           snprintf(entry->field, (size_t)size, "%s", entry->json->valuestring) < size;
}

static bool read_entry(struct reader *reader, const struct entry *entry)
{
    switch (entry->key->type) {
    case KEY_NAME: return read_text(entry, NAME_SIZE);
    case KEY_PATH: return read_text(entry, PATH_SIZE);
    case KEY_FORMULA: return read_text(entry, LONGEST_FORMULA + 1);
    case KEY_FLAG:
        *(bool *)entry->field = cJSON_IsTrue(entry->json);
        return cJSON_IsBool(entry->json);
    case KEY_CHOICE: *(int64_t *)entry->field = word_of(entry); return word_of(entry) >= 0;
    case KEY_COUNT: return read_count(entry);
    case KEY_REAL: return read_number(entry, false, entry->field);
    case KEY_EXPRESSION: return read_expression(reader, entry);
    case KEY_REALS:
    case KEY_COUNTS: return read_list(entry);
    case KEY_RANGE: return read_range(entry);
    case KEY_MEMBERS: return read_members(entry);
    case KEY_TOLERANCES: return read_tolerances(reader, entry);
    case KEY_LIST: return read_items(reader, entry);
    case KEY_PARAMETERS: return read_parameters(reader, entry);
    }
    return false;
}

static const char *default_of(const struct reader *reader, const struct key *key)
{
    if (key->paper && reader->is_papers) return key->paper;
    if (!key->choose_default) return key->fallback;
    return key->choose_default(key, reader, (const char *)settings_of(reader) + key->options);
}

static void read_key(struct reader *reader, const struct key *key, const char *path,
                     const cJSON *json, void *field)
{
    for (int i = 0; !json && key->excused_by && *word_at(key->excused_by, i).text; i++)
        if (is_given(reader, word_at(key->excused_by, i).text)) return;
    const cJSON *choices = key->is_chosen ? case_reader_of(reader)->document->choices : NULL;
    if (choices && json_find(choices, path) && (!json || has_word(reader, path, "auto")))
        json = json_find(choices, path);
    cJSON *fallback = json || !key->fallback ? NULL : cJSON_Parse(default_of(reader, key));
    const struct entry entry = {key, path, json ? json : fallback, field};
    if (!json && !key->fallback)
        complain(reader, path, "missing; give %s", key_accepts(key).text);
    else if (!entry.json)
        reader->input_errors.failed = true;
    else if (!read_entry(reader, &entry))
        complain_value(reader, &entry);
    cJSON_Delete(fallback);
}

void read_values(struct reader *reader)
{
    const cJSON *root = reader->json;
    case_reader_of(reader)->from_file =
        is_given(reader, "ensemble.file") || has_word(reader, "ensemble.design", "file");
    /* These decide which other keys apply. */
    struct settings *s = settings_of(reader);
    const cJSON *species = json_find(root, "plasma.species");
    s->plasma_keys.species_count =
        cJSON_IsArray(species) ? (int)min64(MAX_SPECIES, cJSON_GetArraySize(species)) : 0;
    s->plasma.is_given =
        is_given(reader, "plasma.file") || has_word(reader, "plasma.loading", "given");
    reader->is_papers = has_word(reader, "preset", "paper");
    s->plasma.has_boltzmann = cJSON_IsObject(json_find(root, "plasma.boltzmann"));
    s->plasma_keys.has_units = cJSON_IsObject(json_find(root, "plasma.units"));
    read_item(reader, NULL, "", "", root, s, 0);
}
