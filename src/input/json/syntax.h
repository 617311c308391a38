/* A parser for hand-written JSON. cJSON's own parser stops at the first mistake, cannot name it,
 * and keeps no positions, so here it only decodes the strings. */
#ifndef PICROM_SYNTAX_H
#define PICROM_SYNTAX_H

#include "base/input_errors.h"
#include "base/json.h"

enum { MAX_NESTING = 32 };

/* Accepts comments and trailing commas. Other mistakes are added to `input_errors`, and parsing
 * goes on while the meaning is plain; otherwise the result is NULL. `source` names the text in the
 * errors. Unless it is NULL, items remember their places in the text. */
cJSON *syntax_parse(const char *text, const char *source, struct text *input_errors);

/* Where the item, or its key, starts in that text; NULL if it came from elsewhere. */
const char *syntax_place(const char *text, const cJSON *item);

#endif
