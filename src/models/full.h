/* The full particle-in-cell model. */
#ifndef PICROM_FULL_H
#define PICROM_FULL_H

#include "model.h"
#include "pic/swarm.h"

extern const struct model_type fom_type;

const struct swarm *fom_swarm(const struct model *model);

#endif
