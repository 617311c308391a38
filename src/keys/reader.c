#include "reader.h"

#include "ensemble/design.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void complain(struct reader *reader, const char *path, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (input_errors_full(&reader->input_errors)) return;
    input_errors_add(&reader->input_errors, "%s: %s: %s", reader->source, path, message);
    text_add(&reader->faulted, "\n%s", path);
    reader->input_errors.failed |= reader->faulted.failed;
}

bool is_sound(const struct reader *reader, const char *prefixes)
{
    for (int i = 0; *word_at(prefixes, i).text; i++) {
        struct phrase line;
        snprintf(line.text, sizeof line.text, "\n%s", word_at(prefixes, i).text);
        if (strstr(text_string(&reader->faulted), line.text)) return false;
    }
    return !input_errors_full(&reader->input_errors);
}

bool checks_on(const struct reader *reader, int64_t done, int64_t count)
{
    enum { AT_ONCE = 64 };
    return done < count && (done % AT_ONCE || !reader->listener ||
                            listener_lets_go_on(reader->listener, "checks",
                                                (double)done / (double)count, reader->stop));
}

struct phrase item_path(const char *pattern, const char *item)
{
    struct phrase path = {""};
    for (size_t end = 0; *pattern && end < sizeof path.text; pattern++)
        end += (size_t)snprintf(path.text + end, sizeof path.text - end, "%s",
                                *pattern == '*' ? item : (char[]){*pattern, 0});
    return path;
}

bool is_given(const struct reader *reader, const char *path)
{
    const cJSON *item = json_find(reader->json, path);
    return item && !(cJSON_IsArray(item) && !item->child) &&
           !(cJSON_IsString(item) && !*item->valuestring);
}

int64_t checked_count(const struct reader *reader)
{
    return reader->members.count ? reader->members.count : ensemble_extremes(reader->design);
}

struct ensemble checked_member(const struct reader *reader, int64_t k, double *room)
{
    return reader->members.count ? ensemble_slice(reader->members, k, 1)
                                 : ensemble_extreme(reader->design, k, room);
}

struct phrase path_within(const char *list_path, const char *item, const char *rest)
{
    struct phrase path;
    snprintf(path.text, sizeof path.text, *list_path ? "%.60s.%.128s.%.60s" : "%.60s%.128s%.60s",
             list_path, item, rest);
    return path;
}

struct phrase species_path(const struct reader *reader, int k, const char *rest)
{
    return is_given(reader, "plasma.species") ? path_within("plasma.species", exact(k).text, rest)
                                              : path_within("", "plasma.", rest);
}

bool reader_list_members(struct reader *reader)
{
    const struct design *design = reader->design;
    if (reader->members.count) return true;
    if (!design->members || !is_sound(reader, "parameters|ensemble|seed|plasma")) return false;
    if (!design->listed) {
        reader->values =
            calloc((size_t)(design->members * design->parameter_count + 1), sizeof(double));
        reader->input_errors.failed |= !reader->values;
        if (!reader->values) return false;
        design_fill(design, reader->values, reader->listener, reader->stop);
    }
    reader->members = (struct ensemble){design, design->members,
                                        .values = design->listed ? design->listed : reader->values};
    return true;
}

bool has_word(const struct reader *reader, const char *path, const char *word)
{
    const char *given = cJSON_GetStringValue(json_find(reader->json, path));
    return given && strcmp(given, word) == 0;
}

bool is_stated_key(const struct reader *reader, const char *path)
{
    return is_given(reader, path) && !has_word(reader, path, "auto");
}

struct ensemble checked_sample(const struct reader *reader, double *room)
{
    const struct design *design = reader->design;
    const int64_t all = checked_count(reader), count = min64(all, SAMPLED_MEMBERS);
    int64_t members[SAMPLED_MEMBERS];
    if (reader->members.count)
        spread_members(reader->members, count, members);
    else
        for (int64_t k = 0; k < count; k++) members[k] = evenly_spaced(k, count, all);
    for (int64_t k = 0; k < count; k++) {
        double own[MAX_PARAMETERS];
        const struct ensemble member = checked_member(reader, members[k], own);
        for (int j = 0; j < design->parameter_count; j++)
            room[k * design->parameter_count + j] = ensemble_value(member, 0, j);
    }
    return (struct ensemble){design, count, .values = room};
}
