/* The mistakes found in a case and its files, a line each. */
#ifndef PICROM_INPUT_ERRORS_H
#define PICROM_INPUT_ERRORS_H

#include "picrom.h"
#include "text.h"

/* Whether the list is as long as one error message can hold. */
bool input_errors_full(const struct text *input_errors);
void input_errors_add(struct text *input_errors, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Moves the listed mistakes into `error`. Returns true if `error` then holds no failure. */
bool input_errors_raise(struct text *input_errors, picrom_error *error);

#endif
