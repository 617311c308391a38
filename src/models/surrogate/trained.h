/* What a run takes from a trained model, beyond the functions of its type. */
#ifndef PICROM_TRAINED_H
#define PICROM_TRAINED_H

#include "fitting/surrogate.h"

/* The model's surrogate; NULL if it has none. `solve_of` gets each member's solve in it, or -1. */
struct surrogate *model_surrogate(struct model *model, const int **solve_of);

#endif
