#include "text.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void text_add(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *grown =
        text->failed || length < 0 ? NULL : realloc(text->data, text->length + (size_t)length + 1);
    if (!grown) {
        text->failed = true;
        return;
    }
    text->data = grown;
    va_start(arguments, format);
    vsnprintf(grown + text->length, (size_t)length + 1, format, arguments);
    va_end(arguments);
    text->length += (size_t)length;
}

void text_add_once(struct text *text, const char *line)
{
    if (!strstr(text_string(text), line)) text_add(text, "%s", line);
}

void text_add_path(struct text *text, const char *path)
{
    const char *home = path[0] == '~' && (!path[1] || path[1] == '/') ? getenv("HOME") : NULL;
    text_add(text, "%s%s", home ? home : "", path + (home != NULL));
}

const char *text_string(const struct text *text) { return text->data ? text->data : ""; }

void text_free(struct text *text)
{
    free(text->data);
    *text = (struct text){0};
}

double spelt_number(const char *start, size_t length, char point)
{
    char plain[1100], *end; /* a double written out in full has up to 1,077 characters */
    size_t count = 0;
    if (!length || length >= sizeof plain) return NAN;
    for (size_t i = 0; i < length; i++) {
        const char c = start[i];
        if (isdigit((unsigned char)c) || c == '+' || c == '-')
            plain[count++] = c;
        else if (c == point)
            plain[count++] = '.';
        else if (c == 'e' || c == 'E' || c == 'd' || c == 'D')
            plain[count++] = 'e';
        else if (length - i >= 3 && memcmp(start + i, "\u2212", 3) == 0)
            plain[count++] = '-';
        else
            return NAN;
        if (c & 0x80) i += 2;
    }
    plain[count] = 0;
    const double value = strtod(plain, &end);
    return *end ? NAN : value;
}

bool same_word(const char *start, size_t length, const char *word)
{
    return strlen(word) == length && strncasecmp(start, word, length) == 0;
}

struct spelling byte_size(double bytes)
{
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB"};
    size_t unit = 0;
    for (; bytes >= 999.5 && unit + 1 < sizeof units / sizeof *units; unit++) bytes /= 1000;
    struct spelling spelling;
    snprintf(spelling.text, sizeof spelling.text, "%.3g %s", bytes, units[unit]);
    return spelling;
}

struct spelling duration(double seconds)
{
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{1, "s"}, {60, "min"}, {3600, "h"}, {86400, "days"}};
    size_t unit = 0;
    while (unit + 1 < sizeof units / sizeof *units && seconds >= 1.5 * units[unit + 1].seconds)
        unit++;
    const double count = seconds / units[unit].seconds;
    struct spelling spelling;
    snprintf(spelling.text, sizeof spelling.text, count < 10 ? "%.*g %s" : "%.*f %s",
             count < 10 ? 2 : 0, count, units[unit].name);
    return spelling;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}
static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

/* The letters to add, drop, change or swap with a neighbour, ignoring case and all but the start of
 * a very long word. */
static size_t edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 64 };
    const size_t height = strnlen(a, LONGEST), width = strnlen(b, LONGEST);
    unsigned char table[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= height; i++)
        for (size_t j = 0; j <= width; j++) {
            size_t best = i + j;
            if (i && j) {
                best = table[i - 1][j - 1] + (size_t)!same_letter(a[i - 1], b[j - 1]);
                best = smaller(best, 1 + smaller(table[i - 1][j], table[i][j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = smaller(best, 1 + (size_t)table[i - 2][j - 2]);
            table[i][j] = (unsigned char)best;
        }
    return table[height][width];
}

void suggest(struct suggestion *suggestion, const char *spelt, const char *name)
{
    const size_t distance = edit_distance(suggestion->word, spelt);
    /* A word that needs more edits than this is another word, and no slip of the fingers. */
    const size_t slips = smaller(3, 1 + strlen(suggestion->word) / 6);
    if (distance > slips || distance >= strlen(suggestion->word) + !distance) return;
    if (suggestion->best && distance >= suggestion->distance) return;
    suggestion->best = name;
    suggestion->distance = distance;
}

struct spelling word_at(const char *words, int index)
{
    for (; index > 0 && *words; words++) index -= *words == '|';
    struct spelling word;
    snprintf(word.text, sizeof word.text, "%.*s", (int)strcspn(words, "|"), words);
    return word;
}

int word_index(const char *words, const char *word)
{
    for (int index = 0;; index++) {
        const struct spelling next = word_at(words, index);
        if (!*next.text) return -1;
        if (strcmp(next.text, word) == 0) return index;
    }
}
