/* Chooses a back end by the options and the environment. */
#ifndef PICROM_BACKENDS_H
#define PICROM_BACKENDS_H

#include "backend.h"

/* NULL on failure. */
struct backend *backend_open(const picrom_options *options, picrom_error *error);

#endif
