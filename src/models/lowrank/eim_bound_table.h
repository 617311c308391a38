/* eim_bound.csv: at each time of comparison, a fresh EIM's error beside the paper's bound. */
#ifndef PICROM_EIM_BOUND_TABLE_H
#define PICROM_EIM_BOUND_TABLE_H

#include "models/model.h"
#include "store/folder/files.h"

struct file bound_table_open(const struct folder *folder);
/* Works on a copy of the state on the host, and so leaves the run as it is. */
void bound_table_add(const struct file *file, const struct model *model);
/* The bytes of host memory that bound_table_add() takes. */
double bound_table_bytes(const struct problem *divided, const struct method *method);

#endif
