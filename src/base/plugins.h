/* Plug-ins are loaded when they are needed and never unloaded, since neither the CUDA runtime nor
 * MPI survives unloading. */
#ifndef PICROM_PLUGINS_H
#define PICROM_PLUGINS_H

#include "picrom.h"

/* Loads a plug-in and returns the struct that it exports as `symbol`, whose first field must be its
 * version. On failure it returns NULL, and `remedy` ends the error message. */
const void *plugin_load(const char *file, const char *symbol, const char *remedy,
                        picrom_error *error);

#endif
