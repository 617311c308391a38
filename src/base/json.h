/* Comments, dotted paths and exact numbers, on top of cJSON. */
#ifndef PICROM_JSON_H
#define PICROM_JSON_H

#include <cJSON.h>
#include <stdbool.h>

/* Parses JSON that may have comments and trailing commas. If the result is NULL, `mistake` is the
 * offset at which the text stops making sense, or -1 if memory ran out. */
cJSON *json_parse(const char *text, long *mistake);

/* The item at a path such as "plasma.beams.0.drift", or NULL. */
cJSON *json_find(const cJSON *root, const char *path);

/* Puts `item` at the path, making objects on the way, and owns it from then on. An index may be a
 * list's length, to append. False if the path leads through a value, or memory ran out. */
bool json_put(cJSON *root, const char *path, cJSON *item);

/* Appends `item` to a list and takes ownership of it, even on failure. */
bool json_append(cJSON *list, cJSON *item);

/* Prints indented JSON whose numbers read back exactly, unlike cJSON's own. The caller frees
 * the result. */
char *json_print(const cJSON *root);

#endif
