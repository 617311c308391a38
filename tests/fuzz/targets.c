#include "targets.h"

#include "base/encoding.h"
#include "case/members.h"
#include "cli/arguments.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(promise) \
    ((promise) ? (void)0 : (fprintf(stderr, "broken: %s\n", #promise), abort()))
#define REST "\"particles\": 1000}, \"time\": {\"end\": 1, \"step\": 0.1}"
#define SOURCE "fuzzed"

static struct text copy_of(const char *bytes, size_t size)
{
    struct text text = {calloc(size + 1, 1), size, false};
    memcpy(text.data, bytes, size);
    return text;
}

/* A refusal must be bad input, and name the file. */
static bool is_accepted(const picrom_error *error)
{
    REQUIRE(!error->status || (error->status == PICROM_BAD_INPUT &&
                               strncmp(error->message, SOURCE, strlen(SOURCE)) == 0));
    return !error->status;
}

/* The case with its defaults written out. It reads no file that the bytes name. */
static char *resolved(picrom_case *document, picrom_error *error)
{
    if (!document) return NULL;
    cJSON *file = json_find(document->json, "ensemble.file");
    if (cJSON_IsString(file)) *file->valuestring = 0;
    struct settings settings;
    struct text warnings = {0};
    char *text = case_resolve(document, &settings, &warnings, NULL, error)
                     ? case_print(&settings, error)
                     : NULL;
    settings_release(&settings);
    text_free(&warnings);
    case_destroy(document);
    return text;
}

/* What is stored of a case repeats it. */
static void check_round_trip(picrom_case *document, picrom_error *error)
{
    char *first = resolved(document, error);
    char *second = first ? resolved(case_parse(first, SOURCE, error), error) : NULL;
    REQUIRE(!first || (second && strcmp(first, second) == 0));
    free(first);
    free(second);
}

bool fuzz_case(const char *bytes, size_t size)
{
    picrom_error error = {0};
    struct text text = copy_of(bytes, size);
    if (text_accept(&text, SOURCE, &error)) {
        check_round_trip(case_parse(text.data, SOURCE, &error), &error);
    }
    text_free(&text);
    return is_accepted(&error);
}

static bool try_members(const char *json, const char *text)
{
    picrom_error error = {0};
    picrom_case *document = case_parse(json, SOURCE, &error);
    struct settings s = {0};
    struct text warnings = {0};
    struct case_reader own = case_reader_open(document, &s, &warnings, &error);
    struct reader *reader = &own.reader;
    read_values(reader);
    REQUIRE(!reader->input_errors.length);
    members_parse(reader, text, SOURCE);
    if (!reader->input_errors.length) {
        REQUIRE(s.design.members > 0);
        for (int64_t i = 0; i < s.design.members * s.design.parameter_count; i++) {
            const struct parameter *p = &s.design.parameters[i % s.design.parameter_count];
            REQUIRE(isfinite(p->max - p->min) && s.design.listed[i] >= p->min &&
                    s.design.listed[i] <= p->max);
        }
        check_physics(reader);
    }
    input_errors_raise(&reader->input_errors, &error);
    text_free(&warnings);
    case_reader_close(&own);
    settings_release(&s);
    case_destroy(document);
    return is_accepted(&error);
}

bool fuzz_members(const char *bytes, size_t size)
{
#define CASE(plasma, parameters)                                          \
    "{\"ensemble\": {\"design\": \"file\"}, \"parameters\": {" parameters \
    "}, \"plasma\": {" plasma ", " REST "}"
    static const char *const cases[] = {
        CASE("\"wavenumber\": 0.5, \"amplitude\": \"a\"", ""),
        CASE("\"wavenumber\": \"k\", \"amplitude\": \"a\"",
             "\"a\": {\"min\": 0, \"max\": 0.5}, \"k\": {\"min\": 0.4}"),
        CASE("\"wavenumber\": \"k\", \"amplitude\": \"a\", \"beams\": [{\"fraction\": \"A\"}, {}]",
             ""),
    };
    picrom_error error = {0};
    struct text text = copy_of(bytes, size);
    bool accepted = false;
    text_accept(&text, SOURCE, &error);
    for (int i = 0; i < 3 && is_accepted(&error); i++) accepted |= try_members(cases[i], text.data);
    text_free(&text);
    return accepted;
}

bool fuzz_settings(const char *bytes, size_t size)
{
    picrom_error error = {0};
    struct text text = copy_of(bytes, size);
    picrom_case *document = case_parse(
        "{\"plasma\": {\"wavenumber\": 0.5, \"amplitude\": 0.1, " REST "}", SOURCE, &error);
    char *rest = NULL;
    for (char *key = strtok_r(text.data, "\n", &rest); key; key = strtok_r(NULL, "\n", &rest)) {
        char *equals = strchr(key, '=');
        if (!equals) continue;
        *equals = 0;
        case_set(document, key, equals + 1, &error);
    }
    check_round_trip(document, &error);
    text_free(&text);
    return is_accepted(&error);
}

bool fuzz_arguments(const char *bytes, size_t size)
{
    picrom_error error = {0};
    struct arguments a;
    struct text text = copy_of(bytes, size);
    char **words = calloc(size + 3, sizeof *words);
    int count = 1;
    words[0] = "picrom";
    for (char *rest = text.data; rest;) words[count++] = strsep(&rest, "\n");
    const bool accepted = arguments_read(&a, count, words, &error);
    REQUIRE(accepted == !error.status);
    REQUIRE(!accepted || (a.options.threads >= 0 && a.options.device >= 0 && a.sweep.steps >= 0));
    for (int i = 0; accepted && i < a.sweep.member_counts; i++) REQUIRE(a.sweep.members[i] > 0);
    free(words);
    text_free(&text);
    return accepted;
}
