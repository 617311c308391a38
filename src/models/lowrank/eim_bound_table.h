/* eim_bound.csv: at each time of comparison, a fresh EIM's error beside the paper's bound. */
#ifndef PICROM_EIM_BOUND_TABLE_H
#define PICROM_EIM_BOUND_TABLE_H

#include "method.h"

/* Works on a copy of the state on the host, and so leaves the run as it is. */
void bound_table_add(const struct model *model, struct text *rows);
/* The bytes of host memory that bound_table_add() takes. */
double bound_table_bytes(const struct problem *divided, const struct method *method);

#endif
