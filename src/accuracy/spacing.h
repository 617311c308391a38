/* The error that quantities have from the spacing of the output times. */
#ifndef PICROM_SPACING_H
#define PICROM_SPACING_H

#include "search.h"

/* Fills in that of each quantity, for a search that is measured. */
void find_spacing_errors(const struct search *search, double *errors);

#endif
