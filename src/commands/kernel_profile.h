/* Where a GPU spends the time of a model's steps, for `picrom speedup --profile`. */
#ifndef PICROM_KERNEL_PROFILE_H
#define PICROM_KERNEL_PROFILE_H

#include "run/context.h"

/* Advances the model by `steps`, and returns the profile of an average step, with the slowest
 * kernel first. Its times and bytes are scaled to `scale` times as many members as the model
 * has. */
struct profile profile_steps(struct model *model, int64_t steps, double scale);

/* The bytes read and written per second by a copy within a buffer of `bytes` bytes in the back
 * end's memory. */
double copy_bandwidth(struct backend *backend, double bytes);

/* The bytes that a step's kernels read and write. */
double profile_bytes(const struct profile *profile);

/* Adds the profile to the report's text, and to `object` as the list `kernels`. */
void profile_report(const struct profile *profile, cJSON *object, picrom_report *report);

#endif
