/* The outputs that a run leaves empty, because an approximation that picrom chose has them wrong.
 */
#ifndef PICROM_OMISSIONS_H
#define PICROM_OMISSIONS_H

#include "base/json.h"
#include "diagnostics.h"

/* Starts as zeros, and then omits nothing. */
struct omissions {
    cJSON *reasons; /* an object, with a sentence for the name of each */
    /* If set, the members that have 0 or more here are solved in full, and keep their values. */
    const int *solve_of;
    /* Those of the reasons that lie in the resolution, for which no member keeps its values. */
    cJSON *unresolved;
};

static inline bool is_omitted(const struct omissions *omissions, const char *name)
{
    return cJSON_GetObjectItemCaseSensitive(omissions->reasons, name) != NULL;
}

static inline bool omits_any(const struct omissions *omissions)
{
    return cJSON_GetArraySize(omissions->reasons) > 0;
}

static inline bool is_unresolved(const struct omissions *omissions, const char *name)
{
    return cJSON_GetObjectItemCaseSensitive(omissions->unresolved, name) != NULL;
}

static inline bool is_solved(const struct omissions *omissions, int64_t member)
{
    return omissions->solve_of && omissions->solve_of[member] >= 0;
}

/* Puts NaN in the omitted columns of a table of all members. */
void omit_columns(const struct omissions *omissions, const struct columns *columns,
                  struct matrix table);

#endif
