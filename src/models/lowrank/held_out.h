/* Chooses the members on which a low rank is verified. */
#ifndef PICROM_HELD_OUT_H
#define PICROM_HELD_OUT_H

#include "method.h"

/* The `hold_out` of rom and hrom. */
int64_t lowrank_hold_out(struct model *model, struct matrix table, int64_t count, int64_t *members);

/* The host memory that this takes for a moment, if the rank grows. */
double holding_out_bytes(const struct problem *problem);

#endif
