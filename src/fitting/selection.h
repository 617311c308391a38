/* Chooses the recipe of a fit: the one that best predicts each node from the others. */
#ifndef PICROM_SELECTION_H
#define PICROM_SELECTION_H

#include "fit.h"

/* Chooses the recipe for the solves at these points, and builds the fit. */
void fit_select(struct fit *fit, struct sample sample, struct matrix points);

#endif
