/* Chooses a back end by the options and the environment. */
#ifndef PICROM_BACKENDS_H
#define PICROM_BACKENDS_H

#include "backend.h"
#include "base/text.h"
#include "link.h"

/* NULL on failure. If "auto" takes the CPU, `passed_over` says why. */
struct backend *backend_open(const picrom_options *options, const struct link *link,
                             struct text *passed_over, picrom_error *error);

/* Loads the plug-in. NULL on failure, which is bad input only if there is no such device. */
struct backend *cuda_open(int device, int threads, picrom_error *error);

/* "cpu (avx2, 2 threads)" */
void backend_name(const struct backend *backend, struct text *text);

#endif
