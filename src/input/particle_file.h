/* The user's own particles, from plain HDF5 arrays or from an openPMD file. */
#ifndef PICROM_PARTICLE_FILE_H
#define PICROM_PARTICLE_FILE_H

#include "reader.h"

/* Reads plasma.file into the given particles of each species. The settings own the arrays. */
void particle_file_read(struct reader *reader);

#endif
