/* The model of `predict`: a finished run's surrogate gives every member. */
#ifndef PICROM_STORED_H
#define PICROM_STORED_H

#include "models/model.h"

/* All must outlive the traits. `unfitted` has the reasons for the outputs that the surrogate never
 * gives, and `reasons` those for all that this run leaves empty. */
struct model_traits stored_surrogate_traits(const struct surrogate *surrogate,
                                            const char *case_text, const cJSON *unfitted,
                                            const cJSON *reasons);

#endif
