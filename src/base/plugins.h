/* Optional parts, which are loaded when they are needed and never unloaded: neither the CUDA
 * runtime nor MPI survives that. */
#ifndef PICROM_PLUGINS_H
#define PICROM_PLUGINS_H

#include "picrom.h"

/* The struct that the file exports, which starts with its version. NULL on failure. */
const void *plugin_load(const char *file, const char *symbol, const char *remedy,
                        picrom_error *error);

#endif
