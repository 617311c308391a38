/* surrogate.h5: a surrogate's solves and recipes, from which its fits are built again on reading.
 */
#ifndef PICROM_SURROGATE_FILE_H
#define PICROM_SURROGATE_FILE_H

#include "fitting/surrogate.h"
#include "store.h"

#define SURROGATE_FILE "surrogate.h5"

/* `case_text` is the case that the surrogate was fitted to. */
void surrogate_write(const struct folder *folder, const struct surrogate *surrogate,
                     const char *case_text);
/* The surrogate must be zeros but for its arena's back end, whose failure must be the folder's
 * error. Returns the case, which the caller frees; NULL on failure. */
char *surrogate_read(const struct folder *folder, struct surrogate *surrogate);

#endif
