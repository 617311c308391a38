/* The mistakes found in a case and its files, a line each. */
#ifndef PICROM_COMPLAINTS_H
#define PICROM_COMPLAINTS_H

#include "base/text.h"
#include "picrom.h"

/* Whether one error message holds no more. */
bool complaints_full(const struct text *complaints);
void complaints_add(struct text *complaints, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Moves them to `error`, and returns whether that then holds no failure. */
bool complaints_raise(struct text *complaints, picrom_error *error);

/* ":LINE:COLUMN" of a byte of the text. Both count from 1, and columns in characters. */
struct spelling position_in(const char *text, const char *byte);

#endif
