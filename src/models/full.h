/* The full model: the solver takes every member. */
#ifndef PICROM_FULL_H
#define PICROM_FULL_H

#include "model.h"

/* The traits that are needed to create it, without those that depend on a problem. */
extern const struct model_traits full_traits;

/* The batch of this process. */
const struct batch *full_batch(const struct model *full);

#endif
