/* From the settings of a case to the plain structs that the numerical code takes. */
#ifndef PICROM_SETUP_H
#define PICROM_SETUP_H

#include "models/model.h"
#include "settings.h"

/* It points into the settings. It has no back end yet, and its members no values. */
struct problem problem_of(const struct settings *settings, struct text *warnings);
/* What a row of MODELS says of itself under these settings. */
struct model_traits traits_of(const struct settings *settings, int64_t model);

#endif
