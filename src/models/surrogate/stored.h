/* The model of `predict`: a finished run's surrogate gives every member. */
#ifndef PICROM_STORED_H
#define PICROM_STORED_H

#include "models/model.h"

/* All three must outlive the traits. `reasons` are those of the outputs to leave empty. */
struct model_traits stored_surrogate_traits(const struct surrogate *surrogate,
                                            const char *case_text, const cJSON *reasons);

#endif
