/* Where a GPU spends the time of a model's steps, for `picrom speedup --profile`. */
#ifndef PICROM_PROFILE_H
#define PICROM_PROFILE_H

#include "session.h"

/* Takes that many steps, and returns the profile of one, with the slowest kernel first. The model's
 * members stand for `scale` times as many. */
struct profile profile_steps(struct model *model, int64_t steps, double scale);

/* The bytes read and written in a second by a copy within so many bytes of the back end's. */
double copy_bandwidth(struct backend *backend, double bytes);

/* That a step's kernels read and write. */
double profile_bytes(const struct profile *profile);

/* As lines of text, and as the list `kernels` of a JSON object. */
void profile_report(const struct profile *profile, cJSON *object, picrom_report *report);

#endif
