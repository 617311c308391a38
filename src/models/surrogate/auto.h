/* The model auto: full solves are added until held-out members confirm a surrogate, or until all
 * members are solved. The choices depend on the solves alone, so a resumed run retraces its path
 * through the stored ones. */
#ifndef PICROM_AUTO_H
#define PICROM_AUTO_H

#include "models/model.h"

extern const struct model_type auto_type;

/* The solves that a smooth response takes, and the bytes of their records. */
int64_t auto_usual_solves(const struct problem *problem);
double auto_usual_bytes(const struct problem *problem);

#endif
