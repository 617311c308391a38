/* surrogate.h5: a surrogate's solves and recipes, from which its fits are built again on reading.
 */
#ifndef PICROM_SURROGATE_FILE_H
#define PICROM_SURROGATE_FILE_H

#include "base/json.h"
#include "fitting/surrogate.h"
#include "store.h"

#define SURROGATE_FILE "surrogate.h5"

/* `case_text` is the case that the surrogate was fitted to, and `left_empty` has the reasons of the
 * outputs that it must not give. */
void surrogate_write(const struct folder *folder, const struct surrogate *surrogate,
                     const char *case_text, const cJSON *left_empty);
/* The surrogate must be zeros but for its arena's back end, whose failure must be the folder's
 * error. Returns the case, which the caller frees like `left_empty`; NULL on failure. */
char *surrogate_read(const struct folder *folder, struct surrogate *surrogate, cJSON **left_empty);

#endif
