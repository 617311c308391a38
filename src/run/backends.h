/* Chooses a back end by the options, the environment and the size of the work. */
#ifndef PICROM_BACKENDS_H
#define PICROM_BACKENDS_H

#include "base/text.h"
#include "cost.h"
#include "cpu/cpu.h"
#include "link.h"

/* What "auto" has to say of its choice. */
struct backend_choice {
    struct text reason;
    bool unusable; /* there may be a GPU, but it could not be opened */
};

/* NULL on failure. Without `work`, "auto" takes any GPU. */
struct backend *backend_open(const picrom_options *options, const struct link *link,
                             const struct work *work, struct backend_choice *choice,
                             picrom_error *error);

/* Loads the plug-in. NULL on failure, which is bad input only if there is no such device. */
struct backend *cuda_open(int device, int threads, picrom_error *error);

/* "cpu (avx2, 2 threads)" */
void backend_name(const struct backend *backend, struct text *text);

#endif
