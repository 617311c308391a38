/* Growing strings, and the spelling of numbers and names in them. */
#ifndef PICROM_TEXT_H
#define PICROM_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as zeros. Running out of memory sticks in `failed`. */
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
/* Never NULL. */
const char *text_string(const struct text *text);
void text_free(struct text *text);

/* Returned by value, so that `exact(x).text` can be an argument of printf. */
struct spelling {
    char text[32];
};

/* The fewest digits, from 15, that read back as the same double. */
struct spelling exact(double value);
/* The number that all of `length` bytes spell, in decimal; else NaN. It may have a typographic
 * minus, or Fortran's D for the exponent. `point` is the decimal mark. */
double spelt_number(const char *start, size_t length, char point);
/* "1.6 GB" */
struct spelling byte_size(double bytes);

/* "2.5 min" */
struct spelling duration(double seconds);

/* Ignoring the case of letters. */
bool same_word(const char *start, size_t length, const char *word);

/* Finds, among the names offered, the one that a misspelt word most likely meant. */
struct suggestion {
    const char *word;
    const char *best; /* NULL until a name is offered that is near enough */
    size_t distance;
};

/* Measures the word against `spelt`, and remembers `name` if that is the nearest so far. */
void suggest(struct suggestion *suggestion, const char *spelt, const char *name);

/* The place of `word` among the '|'-separated `words`, or -1. */
int word_index(const char *words, const char *word);
struct spelling word_at(const char *words, int index);

#endif
