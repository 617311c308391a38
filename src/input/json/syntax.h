/* JSON as people write it. cJSON's own parser stops at the first mistake, cannot name it, and keeps
 * no positions; it only decodes the strings here. */
#ifndef PICROM_SYNTAX_H
#define PICROM_SYNTAX_H

#include "base/input_errors.h"
#include "base/json.h"

enum { MAX_NESTING = 32 };

/* Takes comments and trailing commas. It notes other slips as errors but reads on, as far as the
 * meaning is plain; if it is not, the result is NULL. Items remember their places in the text,
 * unless `source`, its name in the errors, is NULL. */
cJSON *syntax_parse(const char *text, const char *source, struct text *input_errors);

/* Where the item, or its key, starts in that text; NULL if it came from elsewhere. */
const char *syntax_place(const char *text, const cJSON *item);

#endif
