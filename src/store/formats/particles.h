/* particles.h5: the copy of given particles, with which the stored case repeats the run. */
#ifndef PICROM_PARTICLES_H
#define PICROM_PARTICLES_H

#include "plasma/plasma.h"
#include "store.h"

/* Writes a group for each species, in the form that plasma.file reads. */
void particles_store(const struct folder *folder, const struct plasma *plasma);
/* Its bytes; 0 if no particles are given. */
double particles_size(const struct plasma *plasma);

#endif
