/* Seeded properties of the parsers. */
#include "shared/philox.h"
#include "support.h"
#include "targets.h"

#include <glob.h>

static uint64_t draws;
static const char *scratch;

static int below(int count) { return (int)(uniform(9, STREAM_DESIGN, draws++) * count); }
#define ONE_OF(...) ((const char *[]){__VA_ARGS__}[below(COUNT(((const char *[]){__VA_ARGS__})))])

/* Changes, drops or repeats a few bytes. */
static size_t mutate(char *bytes, size_t size)
{
    static const char telling[] = "{}[]\",:;#/*\\-.e019 \t\n\r\xe2\xff";
    for (int changes = 1 + below(3); changes--;) {
        const size_t at = (size_t)below((int)size),
                     span = (size_t)min64(1 + below(8), (int64_t)(size - at) - 1);
        const int how = below(3);
        if (how == 0) bytes[at] = telling[below(sizeof telling)];
        if (how == 1) memmove(bytes + at, bytes + at + span, (size -= span) - at);
        if (how == 2) memmove(bytes + at + span, bytes + at, (size += span) - span - at);
    }
    return size;
}

static void assert_robust(bool (*target)(const char *, size_t), const char *pattern)
{
    enum { TRIES = 1000 };
    glob_t seeds;
    assert_int_equal(glob(pattern, 0, NULL, &seeds), 0);
    for (size_t i = 0; i < seeds.gl_pathc; i++) {
        char seed[2000], bytes[2100];
        FILE *file = open_file(seeds.gl_pathv[i], "rb");
        const size_t size = fread(seed, 1, sizeof seed, file);
        fclose(file);
        assert_true(target(seed, size));
        int accepted = 0;
        for (int try = 0; try < TRIES; try++)
            accepted += target(bytes, mutate(memcpy(bytes, seed, size), size));
        assert_between(accepted, 1, TRIES - 1);
    }
    globfree(&seeds);
}

TEST(damaged_input_breaks_no_promise)
{
    assert_robust(fuzz_case, "tests/fuzz/case/*");
    assert_robust(fuzz_case, "cases/eight_parameters.json");
    assert_robust(fuzz_members, "tests/fuzz/members/*");
    assert_robust(fuzz_settings, "tests/fuzz/settings/*");
    assert_robust(fuzz_arguments, "tests/fuzz/arguments/*");
}

/* With some line ends, and perhaps a byte-order mark. Frees the text. */
static void save_somehow(struct text *text)
{
    const char *end = ONE_OF("\n", "\r\n", "\r");
    FILE *file = open_file(scratch, "wb");
    fputs(ONE_OF("", "\ufeff"), file);
    for (const char *c = text_string(text); *c; c++)
        fprintf(file, "%.*s", *c == '\n' ? 2 : 1, *c == '\n' ? end : c);
    fclose(file);
    text_free(text);
}

static void resolve(picrom_case *document, struct settings *settings, picrom_error *error)
{
    struct text warnings = {0};
    if (!document || !case_resolve(document, settings, &warnings, NULL, error))
        stop_test("%s\n", error->message);
    text_free(&warnings);
    case_destroy(document);
}

TEST(a_case_means_the_same_however_it_is_saved)
{
    picrom_error error = {0};
    struct settings settings;
    resolve(load_case("eight_parameters", "name=né"), &settings, &error);
    char *clean = case_print(&settings, &error);
    for (int try = 0; try < 100; try++) {
        struct text text = {0};
        for (const char *c = clean; *c; c++) {
            if (*c == '\n' && c[1] && !strchr(",{[", c[-1])) text_add(&text, "%s", ONE_OF("", ","));
            if (*c == '\n')
                text_add(&text, "%s",
                         ONE_OF("", "\t", "\u00a0", " // \"a\": {", " # €", "/* \n ] */"));
            const bool is_count = strncmp(c, " 100000,", 8) == 0;
            text_add(&text, "%.*s", is_count ? 12 : 1,
                     is_count ? ONE_OF("1e5", "100000.0", "1.0E+05") : c);
            c += is_count ? 6 : 0;
        }
        save_somehow(&text);
        resolve(case_read(scratch, &error), &settings, &error);
        char *again = case_print(&settings, &error);
        assert_string_equal(again, clean);
        free(again);
    }
    free(clean);
}

struct dialect {
    const char *delimiter, *quote, *format;
    bool decimal_comma, indexed, swapped, noted;
};

static void add_row(struct text *text, struct dialect d, const char *index,
                    const char *const cells[2], const char *note)
{
    if (d.indexed) text_add(text, "%s%s", index, d.delimiter);
    for (int j = 0; j < 2; j++)
        text_add(text, "%s%s%s%s", j ? d.delimiter : "", d.quote, cells[j ^ d.swapped], d.quote);
    text_add(text, "%s%s\n", d.noted ? d.delimiter : "", d.noted ? note : "");
    if (!below(4)) text_add(text, "%s\n", ONE_OF("", d.delimiter, "# later"));
}

static struct spelling spell(struct dialect d, double value)
{
    struct spelling number;
    snprintf(number.text, sizeof number.text, d.format, value);
    char *point = strchr(number.text, '.');
    if (point && d.decimal_comma) *point = ',';
    return number;
}

TEST(members_read_back_exactly_in_any_dialect)
{
    for (int try = 0; try < 600; try++) {
        const bool has_header = below(4);
        struct dialect d = {ONE_OF(",", ", ", ";", "\t", " ", "   "),
                            ONE_OF("", "", "\""),
                            ONE_OF("%.17g", "%.18e", "%+.20f"),
                            below(2),
                            below(2),
                            below(2),
                            has_header && below(2)};
        d.decimal_comma &= *d.delimiter != ',' || *d.quote;
        struct text text = {0};
        if (has_header) {
            text_add(&text, "%s%s",
                     ONE_OF("", "Sweep of 2 x 3\n\n", "# over alpha and sigma\n",
                            "Scan: alpha sigma,,\n"),
                     ONE_OF("", "", "# "));
            add_row(&text, d, ONE_OF("member", "ID"),
                    (const char *[]){ONE_OF("alpha", "ALPHA"), ONE_OF("sigma", "Sigma")}, "notes");
        }
        double values[12];
        const int members = 1 + below(6), first = below(2);
        for (int i = 0; i < 2 * members; i += 2) {
            values[i] = 0.46 + 0.04 * below(1000003) / 1000003;
            values[i + 1] = 0.96 + 0.04 * below(1000003) / 1000003;
            add_row(&text, d, exact(first + i / 2.0).text,
                    (const char *[]){spell(d, values[i]).text, spell(d, values[i + 1]).text},
                    ONE_OF("é", "3", "\"a, b; \"\"c\"\"\nd\""));
        }
        save_somehow(&text);
        picrom_error error = {0};
        picrom_case *document = load_case("nlld", "ensemble={}");
        struct settings settings;
        case_set(document, "ensemble.file", scratch, &error);
        resolve(document, &settings, &error);
        assert_int_equal(settings.design.members, members);
        assert_memory_equal(settings.design.listed, values, 2 * sizeof *values * (size_t)members);
        settings_release(&settings);
    }
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(damaged_input_breaks_no_promise),
        cmocka_unit_test(a_case_means_the_same_however_it_is_saved),
        cmocka_unit_test(members_read_back_exactly_in_any_dialect),
    };
    scratch = scratch_path("saved");
    return run_program(tests, COUNT(tests), count, words);
}
