/* From the settings of a case to the plain structs that the numerical code takes. */
#ifndef PICROM_CATALOGUE_H
#define PICROM_CATALOGUE_H

#include "models/model.h"
#include "settings.h"

/* The problem points into the settings. It has no back end yet, and its members have no parameter
 * values. */
struct problem problem_of(const struct settings *settings, struct text *warnings);
/* The traits of a model, given as MODEL_FOM or the like, under these settings. */
struct model_traits traits_of(const struct settings *settings, int64_t model);

#endif
