/* Chooses the members on which a growing rank is verified. */
#ifndef PICROM_HELD_OUT_H
#define PICROM_HELD_OUT_H

#include "models/model.h"

/* The model is corrected by polynomials of the parameters, which can fail anywhere between its
 * samples. So one member is drawn from each of `count` strata, and none of them is a sample if the
 * stratum has others. Errors are relative, so a far weaker member than those takes the place of
 * one. The model must be at its start, and `table` is room for its diagnostics. */
void hold_out_evenly(struct model *model, struct matrix table, int64_t count, int64_t *members);
/* The host memory that this takes for a moment. */
double holding_out_bytes(const struct problem *problem);

#endif
