/* Growing strings, and the formatting and parsing of numbers and names. */
#ifndef PICROM_TEXT_H
#define PICROM_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* A growing string, to be initialised with zeros. If memory runs out, `failed` stays set. */
struct text {
    char *data;
    size_t length;
    bool failed;
};

void text_add(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds the line unless the text has it already. */
void text_add_once(struct text *text, const char *line);
/* Adds a path, with the home folder for a leading ~, which no shell expands in --out=~/x. */
void text_add_path(struct text *text, const char *path);
/* The text as a C string, which is never NULL. */
const char *text_string(const struct text *text);
void text_free(struct text *text);

/* A short string that is returned by value, so that `exact(x).text` can be passed to printf. */
struct spelling {
    char text[32];
};

/* Formats a number with the fewest digits, from 15 up, that read back as the same double. */
struct spelling exact(double value);
/* A double as "%.17g" spells it. */
struct spelling all_digits(double value);
/* Parses exactly `length` bytes as a decimal number, or returns NaN. The number may have a
 * typographic minus, or Fortran's D for the exponent. `point` is the decimal mark. */
double spelt_number(const char *start, size_t length, char point);
/* Formats a size, such as "1.6 GB". */
struct spelling byte_size(double bytes);

/* Formats a duration, such as "2.5 min". */
struct spelling duration(double seconds);

/* Whether the `length` bytes at `start` equal `word`, ignoring the case of letters. */
bool same_word(const char *start, size_t length, const char *word);

/* Finds, among the names offered, the one that a misspelt word most likely meant. */
struct suggestion {
    const char *word;
    const char *best; /* NULL until a name is offered that is near enough */
    size_t distance;
};

/* Compares the misspelt word with `spelt`, and remembers `name` if the match is close and the best
 * so far. */
void suggest(struct suggestion *suggestion, const char *spelt, const char *name);

/* The place of `word` among the '|'-separated `words`, or -1. */
int word_index(const char *words, const char *word);
struct spelling word_at(const char *words, int index);

#endif
