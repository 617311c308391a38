/* Gives the fit of a rate its mode, its noise and its times, and sets theory beside it. */
#ifndef PICROM_MODE_FITS_H
#define PICROM_MODE_FITS_H

#include "quantities.h"

/* Whether the fits read that column of the curves. */
bool fits_need(const struct meter *meter, int64_t column);

/* Fills in the rates of `found`, and the values of the quantities that are fits. */
void measure_fits(const struct meter *meter, struct ensemble members, struct curves curves);

#endif
