/* The full particle-in-cell model. */
#ifndef PICROM_FULL_H
#define PICROM_FULL_H

#include "models/model.h"
#include "plasma/particle_set.h"

extern const struct model_type fom_type;

const struct particle_set *fom_particle_set(const struct model *model);

#endif
