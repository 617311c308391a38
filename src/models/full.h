/* The full particle-in-cell model. */
#ifndef PICROM_FULL_H
#define PICROM_FULL_H

#include "model.h"
#include "solvers/pic/particle_set.h"

model_description fom_describe;
/* The traits that are needed to create the full model, without those that depend on a problem. */
extern const struct model_traits fom_traits;

/* The bytes that one member takes in a checkpoint. */
double fom_member_bytes(const struct problem *problem);

const struct particle_set *fom_particle_set(const struct model *model);

#endif
