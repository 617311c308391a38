/* rom or hrom with local bases: neighbouring members form groups, and each group is a model. */
#ifndef PICROM_GROUPED_H
#define PICROM_GROUPED_H

#include "method.h"

extern const struct model_type grouped_type;

#endif
