/* All keys of a case: its own, and those of the solvers and the models. */
#ifndef PICROM_KEYS_H
#define PICROM_KEYS_H

#include "settings.h"

/* Their offsets are into the settings. The table ends with a NULL path. */
const struct key *all_keys(void);

const struct key *key_find(const char *path);

/* The place of a key's value. `item` is the beam, parameter or the like that its last "*" stands
 * for, and `index` its place in its list; for any other key, `item` is the settings. */
void *key_field(const struct key *key, const struct settings *settings, const void *item,
                int index);

/* Whether it is no key of a solver that the case has not chosen. */
bool key_is_of_solver(const struct key *key, const struct settings *settings);

/* Whether the key has a meaning in these settings. */
bool key_applies(const struct key *key, const struct settings *settings, const void *item);

/* Visits every key that applies, each list before its items, with its place in the settings. */
typedef void key_visitor(void *context, const struct key *key, const char *path, const void *field);
void keys_visit(const struct settings *settings, key_visitor *visit, void *context);

/* The case's own table, which all_keys() joins with the others. */
extern const struct key own_keys[];

#endif
