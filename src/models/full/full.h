/* The full particle-in-cell model. */
#ifndef PICROM_FULL_H
#define PICROM_FULL_H

#include "models/model.h"
#include "plasma/particle_set.h"

model_description fom_describe;
/* Enough of the traits to create it with. */
extern const struct model_traits fom_traits;

/* Of one member in a checkpoint. */
double fom_member_bytes(const struct problem *problem);

const struct particle_set *fom_particle_set(const struct model *model);

#endif
