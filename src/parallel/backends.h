/* Chooses a back end by the options, the environment and the size of the work. */
#ifndef PICROM_BACKENDS_H
#define PICROM_BACKENDS_H

#include "base/text.h"
#include "cost.h"
#include "cpu/cpu.h"
#include "link.h"

/* Why --backend auto took or did not take the GPU. */
struct backend_choice {
    struct text reason;
    bool unusable; /* there may be a GPU, but it could not be opened */
};

/* Returns NULL on failure. Without `work`, "auto" takes any GPU that it can open. */
struct backend *backend_open(const picrom_options *options, const struct link *link,
                             const struct work *work, struct backend_choice *choice,
                             picrom_error *error);

/* Loads the CUDA plug-in and opens a device. Returns NULL on failure, whose status is
 * PICROM_BAD_INPUT if there is no such device. */
struct backend *cuda_open(int device, int threads, picrom_error *error);

/* Appends a description such as "cpu (avx2, 2 threads)". */
void backend_name(const struct backend *backend, struct text *text);

#endif
