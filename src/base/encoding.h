/* Text files as editors and spreadsheets save them. */
#ifndef PICROM_ENCODING_H
#define PICROM_ENCODING_H

#include "picrom.h"
#include "text.h"

/* Reads a whole file through text_accept(). `what` names it in messages, such as "case". */
bool text_read(struct text *text, const char *path, const char *what, size_t limit,
               picrom_error *error);

/* Takes the bytes as they are, less a byte-order mark, and with lines that end in \n.
 * `text` must have room for a zero after them. */
bool text_accept(struct text *text, const char *path, picrom_error *error);

/* The length in bytes of the blank character at `c`, or 0 if it is not one. A newline does not
 * count as blank. */
int blank_length(const char *c);

#endif
